package track_test

import (
	"errors"
	"math"
	"os"
	"testing"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

// eventful returns batches of uneven length with gaps, a cut edge, a pause and a clock that is reset.
func eventful() []*ingest.Batch {
	weights, plant := tracktest.Diffusion(6, 30)
	plant.Start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC).UnixNano()
	var batches []*ingest.Batch
	for i := range 70 {
		switch i {
		case 20:
			a, b, _ := simulate.Pick(weights, true, plant.Random)
			simulate.Link(weights, a, b, 0)
			plant.Rewire(weights)
		case 40:
			plant.Start += int64(time.Hour)
		case 55:
			plant.Start = 0
		}
		batches = append(batches, tracktest.Edit(plant.Record(1+plant.Random.IntN(250)), func(_, _ int, value float64) float64 {
			if plant.Random.IntN(40) == 0 {
				return math.NaN()
			}
			return value
		}))
	}
	return batches
}

var short = config.Model{Window: config.Rows(800), Every: config.Rows(200)}

func TestResumingFromAnyUpdateGivesTheSameUpdates(t *testing.T) {
	batches := eventful()
	want := tracktest.Feed(t, tracktest.Start(t, short), batches, 1)
	runs, changes := map[string]bool{}, 0
	for i, output := range want {
		runs[output.Update.Window.Run], changes = true, changes+len(output.Update.Changes)
		checkpoint := tracktest.Stored(t, output.Checkpoint)
		got := tracktest.Resume(t, short, checkpoint, batches)
		if len(got) != len(want)-i-1 {
			t.Fatalf("from update %d: %d further updates, want %d", i, len(got), len(want)-i-1)
		}
		for j, next := range got {
			if a, b := asJSON(t, next.Update), asJSON(t, want[i+1+j].Update); a != b {
				t.Fatalf("from update %d:\n got %s\nwant %s", i, a, b)
			}
		}
	}
	if last := want[len(want)-1].Checkpoint; len(runs) != 2 || changes != 1 || last.Sequence < 55 {
		t.Errorf("%d runs, %d changes and a replay from %d; want 2, 1 and a recent batch", len(runs), changes, last.Sequence)
	}
}

func TestResumingUnderChangedSettings(t *testing.T) {
	batches := eventful()[:40]
	last := tracktest.Feed(t, tracktest.Start(t, short), batches[:15], 1)
	before, checkpoint := last[len(last)-1].Update.Window, tracktest.Stored(t, last[len(last)-1].Checkpoint)
	resume := func(model config.Model) []track.Output {
		return tracktest.Resume(t, model, checkpoint, batches)
	}

	longer := resume(config.Model{Window: config.Rows(2400), Every: config.Rows(200), Graph: "laplacian"})
	first, final := longer[0].Update, longer[len(longer)-1].Update
	if first.Window.Run != before.Run || first.Window.Position != before.Position+200 || first.Status != publish.StatusWarmingUp || final.Status != publish.StatusOK {
		t.Errorf("a longer window goes on with %+v, %s, and ends %s", first.Window, first.Status, final.Status)
	}
	coarser := short
	coarser.Period = config.Duration(200 * time.Millisecond)
	if w := resume(coarser)[0].Update.Window; w.Run == before.Run || w.Position != 200 {
		t.Errorf("a new period goes on with %+v", w)
	}
}

func TestLostSamplesAreReportedUntilTheyLeaveTheWindow(t *testing.T) {
	batches := eventful()[:40]
	early := tracktest.Feed(t, tracktest.Start(t, short), batches[:12], 1)
	tracker, err := track.Resume("test", tracktest.Resolve(t, short), early[len(early)-1].Checkpoint)
	if err != nil {
		t.Fatal(err)
	}
	tracker.NoteLoss()
	outputs := tracktest.Feed(t, tracker, batches, 24)
	tracktest.WantDiagnostic(t, outputs[0].Update, publish.SamplesLost)
	if last := outputs[len(outputs)-1].Update; last.Status != publish.StatusOK || len(last.Diagnostics) > 0 {
		t.Errorf("the network does not recover: %s, %v", last.Status, last.Diagnostics)
	}
}

func TestADamagedCheckpointIsRefused(t *testing.T) {
	for _, data := range [][]byte{nil, {2, 0}, {1, 0xff, 0xff}} {
		if err := new(track.Checkpoint).UnmarshalBinary(data); !errors.Is(err, track.ErrBadCheckpoint) {
			t.Errorf("%v: got %v", data, err)
		}
	}
}

// The file was written after the 19th of the eventful batches. Every release must go on from it.
func TestAStoredCheckpointStillOpens(t *testing.T) {
	data, err := os.ReadFile("testdata/checkpoint-format-1.bin")
	checkpoint := new(track.Checkpoint)
	if err := errors.Join(err, checkpoint.UnmarshalBinary(data)); err != nil {
		t.Fatal(err)
	}
	var updates []*publish.Update
	for _, output := range tracktest.Resume(t, short, checkpoint, eventful()[:40]) {
		updates = append(updates, output.Update)
	}
	if first, got := updates[0], tracktest.Events(updates); first.Window.Position != 2200 || !first.Convergence.Warm || len(got) != 1 || got[0].Kind != publish.Removed {
		t.Errorf("goes on at %d with %+v and the changes %v", first.Window.Position, first.Convergence, got)
	}
}
