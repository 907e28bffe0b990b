package track_test

import (
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

// rooms returns a reading a minute of three heated rooms in a row. The door between kitchen and hall shuts at a row.
func rooms(rows, shut int) *ingest.Batch {
	b := &ingest.Batch{Channels: []string{"kitchen", "hall", "study", "u.kitchen", "u.hall", "u.study"}}
	random := rand.New(rand.NewPCG(1, 2))
	var kitchen, hall, study float64
	for row := range rows {
		u := [3]float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
		noisy := func(value float64) float64 { return value + 0.02*random.NormFloat64() }
		b.Times = append(b.Times, int64(row)*int64(time.Minute))
		b.Values = append(b.Values, noisy(kitchen), noisy(hall), noisy(study), u[0], u[1], u[2])
		first, second := 0.05*(kitchen-hall), 0.05*(hall-study)
		if row >= shut {
			first = 0
		}
		kitchen, hall, study = 0.99*kitchen-first+0.1*u[0], 0.99*hall+first-second+0.1*u[1], 0.99*study+second+0.1*u[2]
	}
	return b
}

// save writes a batch to a temporary file.
func save(b *ingest.Batch) (path string, remove func()) {
	dir, err := os.MkdirTemp("", "rooms")
	if err != nil {
		log.Fatal(err)
	}
	path = filepath.Join(dir, "rooms.arrows")
	payload, err := ingest.EncodeArrow(b)
	if err := errors.Join(err, os.WriteFile(path, payload, 0o600)); err != nil {
		log.Fatal(err)
	}
	return path, func() { os.RemoveAll(dir) }
}

// A file in any layout that package ingest reads gives alarms at once, and an update every day.
func Example() {
	path, remove := save(rooms(4400, 2880))
	defer remove()

	day := track.Length{Time: 24 * time.Hour}
	settings := track.Settings{Window: day, Every: day}
	tracker, err := track.New("house", settings)
	if err != nil {
		panic(err)
	}
	show := func(out track.Output) error {
		if out.Update != nil {
			fmt.Println(out.Update.Window.Position, out.Update.Status, len(out.Update.Edges))
		} else if out.Alarm.Kind != publish.Anomaly { // An anomaly may precede the alarm that names the cause.
			fmt.Println(out.Alarm.Kind, slices.Sorted(slices.Values(out.Alarm.Nodes)))
		}
		return nil
	}
	if err := errors.Join(ingest.ReadFile(path, settings.Read, tracker.Sink(show)), tracker.Finish(show)); err != nil {
		panic(err)
	}
	// Output:
	// 1440 ok 2
	// 2880 ok 2
	// removed [hall kitchen]
	// 4320 ok 1
}

// Without a window, Finish gives one graph for all rows. Here it is compared with a drawing.
func ExampleTracker_Finish() {
	tracker, err := track.New("house", track.Settings{
		Drawn: []publish.Link{{Source: "kitchen", Target: "hall"}, {Source: "kitchen", Target: "study"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	show := func(out track.Output) error {
		fmt.Printf("%+v\n", *out.Update.Expected)
		return nil
	}
	if err := errors.Join(tracker.Add(1, rooms(3000, 3000), show), tracker.Finish(show)); err != nil {
		log.Fatal(err)
	}
	// Output: {Missing:[{Source:kitchen Target:study}] Unexpected:[{Source:hall Target:study}] Undecided:[]}
}

// A stored checkpoint and the batches from its Sequence on give the updates that follow it.
func ExampleResume() {
	settings, batch := track.Settings{Window: track.Length{Rows: 1000}, Every: track.Length{Rows: 1000}}, rooms(3100, 3100)
	crash := errors.New("crash")
	var stored []byte
	tracker, err := track.New("house", settings)
	if err != nil {
		log.Fatal(err)
	}
	err = tracker.Add(1, batch, func(out track.Output) (err error) {
		stored, err = out.Checkpoint.MarshalBinary()
		return errors.Join(err, crash)
	})
	fmt.Println(err)

	var checkpoint track.Checkpoint
	if err := checkpoint.UnmarshalBinary(stored); err != nil {
		log.Fatal(err)
	}
	if tracker, err = track.Resume("house", settings, &checkpoint); err != nil {
		log.Fatal(err)
	}
	err = tracker.Add(checkpoint.Sequence, batch, func(out track.Output) error {
		fmt.Println(out.Update.Window.Position, out.Update.Status)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// crash
	// 2000 ok
	// 3000 ok
}

func ExampleSettings_Validate() {
	err := track.Settings{Model: track.Model{Estimator: "best"}}.Validate()
	fmt.Println(errors.Is(err, track.ErrBadSettings), err)
	// Output: true --estimator must be auto, iv or likelihood
}
