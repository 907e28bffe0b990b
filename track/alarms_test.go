package track

import (
	"encoding/json"
	"math"
	"slices"
	"testing"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
)

var watchful = Settings{Window: Length{Rows: 600}, Every: Length{Rows: 250}}

// eventfulBatches records overlapping faults, a gap and a sensor that joins, in batches of random length.
func eventfulBatches(seed uint64) (batches []*ingest.Batch) {
	random := simulate.Rand(seed)
	weights := simulate.Graph(8, random)
	plant := simulate.Diffusion(weights, random)
	a, b, _ := simulate.Pick(weights, true, random)
	for row := 0; row < 4200; {
		if row > 2700 {
			simulate.Link(weights, a, b, 0)
			plant.Rewire(weights)
		}
		batch := plant.Record(1 + random.IntN(120))
		for k := range batch.Times {
			values := batch.Row(k)
			if row < 900 {
				values[7] = math.NaN()
			}
			if row > 1500 && row < 1900 {
				values[1], values[4] = values[4], values[1]
			}
			if row > 1700 && row < 2100 {
				values[6] = math.NaN()
			}
			if row > 3400 {
				values[0] = 0.25
			}
			row++
		}
		if row < 2300 || row > 2430 {
			batches = append(batches, batch)
		}
	}
	return batches
}

// news is an alarm, or what an update says of alarms, as JSON.
type news struct {
	text       string
	checkpoint *Checkpoint
	Output
}

func hearNews(t *testing.T, c *Checkpoint, batches []*ingest.Batch) (all []news) {
	t.Helper()
	tracker, err := New("test", watchful)
	first := uint64(1)
	if c != nil {
		first = c.Sequence
		tracker, err = Resume("test", watchful, c)
	}
	hear := func(o Output) error {
		var said any = o.Alarm
		var stored *Checkpoint
		if o.Update != nil {
			said, stored = []any{o.Update.Window.Position, o.Update.Alarms, o.Update.Standing, o.Update.Changes}, new(Checkpoint)
			encoded, err := o.Checkpoint.MarshalBinary()
			if err != nil || stored.UnmarshalBinary(encoded) != nil || len(encoded) > 8<<10 {
				t.Fatalf("a checkpoint of %d bytes: %v", len(encoded), err)
			}
		}
		text, err := json.Marshal(said)
		all = append(all, news{string(text), stored, o})
		return err
	}
	for sequence := first; err == nil && sequence <= uint64(len(batches)); sequence++ {
		err = tracker.Add(sequence, batches[sequence-1], hear)
	}
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func wantSameNewsFromEveryCheckpoint(t *testing.T, whole []news, batches []*ingest.Batch) {
	t.Helper()
	for i, n := range whole {
		if n.checkpoint == nil {
			continue
		}
		got, want := hearNews(t, n.checkpoint, batches), whole[i+1:]
		for len(got) > 0 && len(want) > 0 && got[0].text == want[0].text {
			got, want = got[1:], want[1:]
		}
		if got, want = append(got, news{}), append(slices.Clip(want), news{}); got[0].text != want[0].text {
			t.Fatalf("from the checkpoint at %d:\n got %s\nwant %s", n.Update.Window.Position, got[0].text, want[0].text)
		}
	}
}

func alarmKinds(all []news) (kinds []publish.AlarmKind) {
	for _, n := range all {
		if n.Alarm != nil {
			kinds = append(kinds, n.Alarm.Kind)
		}
	}
	return kinds
}

func TestANewUnitIsOneAlarmAtItsSensorAndHidesNoCut(t *testing.T) {
	random := simulate.Rand(3)
	weights := simulate.Graph(8, random)
	plant := simulate.Diffusion(weights, random)
	a, b, _ := simulate.Pick(weights, true, random)
	batches := []*ingest.Batch{plant.Record(1400), plant.Record(350)}
	simulate.Link(weights, a, b, 0)
	plant.Rewire(weights)
	batches = append(batches, plant.Record(250))
	for i, batch := range batches {
		for k := range batch.Times {
			if row := batch.Row(k); i > 0 {
				row[a] = 1.8*(row[a]+20) + 32
			} else {
				row[a] += 20
			}
		}
	}
	whole := hearNews(t, nil, batches)
	named := slices.DeleteFunc(alarmKinds(whole), func(kind publish.AlarmKind) bool { return kind == publish.Anomaly })
	if !slices.Equal(named, []publish.AlarmKind{publish.Restored, publish.LinkRemoved}) {
		t.Fatalf("alarms %v", alarmKinds(whole))
	}
	if first := whole[slices.IndexFunc(whole, func(n news) bool { return n.Alarm != nil })].Alarm; first.Nodes[0] != simulate.NodeName(a) || first.Position > 1420 {
		t.Errorf("the anomaly names %v", first.Nodes)
	}
	wantSameNewsFromEveryCheckpoint(t, whole, batches)
}

func TestTheSameAlarmsFollowFromEveryCheckpoint(t *testing.T) {
	for seed := range uint64(2) {
		batches := eventfulBatches(seed)
		whole := hearNews(t, nil, batches)
		for _, kind := range []publish.AlarmKind{publish.Swapped, publish.Silent, publish.Restored, publish.LinkRemoved, publish.Stuck} {
			if !slices.Contains(alarmKinds(whole), kind) {
				t.Errorf("seed %d: no %s among %v", seed, kind, alarmKinds(whole))
			}
		}
		wantSameNewsFromEveryCheckpoint(t, whole, batches)
	}
}

func TestACheckpointWithoutAMonitorStartsOne(t *testing.T) {
	batches := eventfulBatches(2)
	whole := hearNews(t, nil, batches)
	old := whole[slices.IndexFunc(whole, func(n news) bool { return n.Update != nil && n.Update.Window.Position == 1250 })].checkpoint
	old.state.Memory.alarmMemory = alarmMemory{}
	resumed := hearNews(t, old, batches)
	if !slices.Contains(alarmKinds(resumed), publish.Swapped) {
		t.Errorf("alarms %v", alarmKinds(resumed))
	}
	wantSameNewsFromEveryCheckpoint(t, resumed, batches)
}
