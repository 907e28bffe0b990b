package monitor

import (
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
)

const roomCount = 8

func heated(seed uint64) *simulate.Plant {
	random := simulate.Rand(seed)
	weights := simulate.Graph(roomCount, random)
	weights.Scale(0.5, weights)
	return simulate.RoomsWithValves(weights, random)
}

func TestControlledRoomsAreQuietUntilAHeaterFails(t *testing.T) {
	const runs, windows = 8, 12
	falseAlarms := 0
	for seed := range uint64(runs) {
		plant := heated(seed)
		r := watch(t, plant.Record((windows+1)*testWindow))
		falseAlarms += len(slices.DeleteFunc(r.alarms, func(a publish.Alarm) bool { return a.Kind == publish.Restored }))
		r.alarms = nil
		plant.B.Set(3, 3, plant.B.At(3, 3)/3)
		r.feed(plant.Record(200))
		if !slices.ContainsFunc(r.alarms, func(a publish.Alarm) bool { return a.Nodes[0] == "n3" }) {
			t.Errorf("seed %d: a weak heater in n3 gave %q", seed, r.story())
		}
	}
	if falseAlarms > runs*windows/10 {
		t.Errorf("%d false alarms in %d windows", falseAlarms, runs*windows)
	}
}

func TestARecordedColdSpellIsSeldomAFault(t *testing.T) {
	const runs, onset = 24, 2200
	alarmed := 0
	for seed := range uint64(runs) {
		plant := heated(seed)
		control := plant.Control
		plant.Control = func(row int, y, u []float64) {
			control(row, y, u)
			u[roomCount] -= min(max(float64(row-onset)/5, 0), 12)
		}
		if r := watch(t, plant.Record(onset+400)); slices.ContainsFunc(r.alarms, func(a publish.Alarm) bool { return a.Position > onset }) {
			alarmed++
		}
	}
	if alarmed > runs/3 {
		t.Errorf("%d of %d buildings raise an alarm", alarmed, runs)
	}
}

func TestAnInputThatActsWithinTheRowPredicts(t *testing.T) {
	const nodes = 10
	weights, plant := driven(nodes, 1)
	held := make([]float64, nodes)
	// This logger writes down the inputs of the interval that has just ended.
	late := func(b *ingest.Batch) *ingest.Batch {
		return spoil(b, 0, len(b.Times), func(_ int, row []float64) {
			for i := range held {
				row[nodes+i], held[i] = held[i], row[nodes+i]
			}
		})
	}
	r := watch(t, late(plant.Record(2100)))
	a, b, _ := simulate.Pick(weights, true, plant.Random)
	simulate.Link(weights, a, b, 0)
	plant.Rewire(weights)
	r.feed(late(plant.Record(48)))
	r.wantStory(t, fmt.Sprintf("removed[n%d n%d]", a, b))
}

func TestAReplayOfControlledRoomsGivesTheSameAlarms(t *testing.T) {
	// So many false alarms put many tests in doubt.
	settings := Settings{Window: testWindow, FalseAlarmEvery: 100}
	b := heated(1).Record(12 * testWindow)
	rows := func(from, to int64) *ingest.Batch {
		width := int64(len(b.Channels))
		return &ingest.Batch{Channels: b.Channels, Times: b.Times[from:to], Values: b.Values[from*width : to*width]}
	}
	whole := newRig(settings, nil)
	whole.feed(rows(0, 4500))
	saved, from := whole.State()
	whole.feed(rows(4500, int64(len(b.Times))))

	var state State
	stored, err := json.Marshal(saved)
	if err == nil {
		err = json.Unmarshal(stored, &state)
	}
	if err != nil {
		t.Fatal(err)
	}
	resumed := newRig(settings, &state)
	resumed.next = from
	resumed.feed(rows(from, int64(len(b.Times))))
	want := slices.DeleteFunc(whole.alarms, func(a publish.Alarm) bool { return a.Position <= state.Position })
	if len(want) == 0 || !reflect.DeepEqual(resumed.alarms, want) {
		t.Errorf("%d alarms after the replay, and %d without it", len(resumed.alarms), len(want))
	}
}
