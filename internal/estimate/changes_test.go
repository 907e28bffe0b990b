package estimate_test

import (
	"math"
	"testing"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
)

func TestEachChangeIsReportedOnceWithinHalfAWindow(t *testing.T) {
	for seed := range uint64(3) {
		weights, plant := tracktest.Diffusion(16, 20+seed)
		batches, rows := []*ingest.Batch{plant.Record(3100)}, int64(3100)
		var want []tracktest.Event
		for _, step := range []struct {
			kind   publish.ChangeKind
			factor float64
		}{{publish.Removed, 0}, {publish.Added, 0}, {publish.Strengthened, 2.2}, {publish.Weakened, 0.4}} {
			a, b, _ := simulate.Pick(weights, step.kind != publish.Added, plant.Random)
			for step.kind == publish.Weakened && weights.At(a, b) < 1 {
				a, b, _ = simulate.Pick(weights, true, plant.Random)
			}
			change := publish.Change{Kind: step.kind, Source: simulate.NodeName(a), Target: simulate.NodeName(b), Before: weights.At(a, b)}
			if change.After = step.factor * change.Before; step.kind == publish.Added {
				change.After = 1
			}
			simulate.Link(weights, a, b, change.After)
			plant.Rewire(weights)
			want, batches, rows = append(want, tracktest.Event{Change: change, Position: rows}), append(batches, plant.Record(2600)), rows+2600
		}
		updates := tracktest.Follow(t, tracktest.Sliding, batches...)
		tracktest.WantGraph(t, updates[len(updates)-1], weights, 0.05)
		got := tracktest.Events(updates)
		if len(got) != len(want) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
		for i, e := range got {
			w := want[i]
			if delay := e.Position - w.Position; e.Kind != w.Kind || e.Source != w.Source || e.Target != w.Target ||
				math.Abs(e.Before-w.Before) > 0.1 || math.Abs(e.After-w.After) > 0.25 || delay <= 0 || delay > 1000 {
				t.Errorf("seed %d: got %v, want %v", seed, e, w)
			}
			listed := 0.0
			for _, edge := range updates[e.Position/250-1].Edges {
				if edge.Source == e.Source && edge.Target == e.Target {
					listed = edge.Weight
				}
			}
			if listed != e.After {
				t.Errorf("seed %d: the update of %v lists the edge with weight %v", seed, e, listed)
			}
		}
	}
}

func TestACutIsConfirmedInAWideDisturbedNetwork(t *testing.T) {
	weights, plant := disturbed(70, 26)
	a, b, _ := simulate.Pick(weights, true, plant.Random)
	for weights.At(a, b) < 1.3 {
		a, b, _ = simulate.Pick(weights, true, plant.Random)
	}
	before := plant.Record(4000)
	simulate.Link(weights, a, b, 0)
	plant.RewireDisturbed(weights, 0.2)
	got := tracktest.Events(tracktest.Follow(t, tracktest.Sliding, before, plant.Record(3000)))
	if len(got) != 1 || got[0].Kind != publish.Removed || got[0].Source != simulate.NodeName(a) || got[0].Target != simulate.NodeName(b) {
		t.Errorf("got %v, want the removal of %d-%d", got, a, b)
	}
}

func TestQuietDataDoNotDelayAnAlarm(t *testing.T) {
	for _, noise := range []float64{0, 0.001} {
		weights, plant := tracktest.Diffusion(8, 26)
		plant.StateNoise, plant.SensorNoise = noise, noise
		before := plant.Record(3100)
		a, b, _ := simulate.Pick(weights, true, plant.Random)
		simulate.Link(weights, a, b, 0)
		plant.Rewire(weights)
		if got := tracktest.Events(tracktest.Follow(t, tracktest.Sliding, before, plant.Record(3000))); len(got) != 1 || got[0].Kind != publish.Removed || got[0].Position > 4100 {
			t.Errorf("noise %v: got %v", noise, got)
		}
	}
}

func TestAnEdgeThatReturnsWithinAWindowIsReportedBothTimes(t *testing.T) {
	weights, plant := tracktest.Diffusion(12, 24)
	a, b, _ := simulate.Pick(weights, true, plant.Random)
	batches := []*ingest.Batch{plant.Record(3000)}
	for _, phase := range [][2]int{{0, 1000}, {1, 3000}} {
		simulate.Link(weights, a, b, float64(phase[0]))
		plant.Rewire(weights)
		batches = append(batches, plant.Record(phase[1]))
	}
	if got := tracktest.Events(tracktest.Follow(t, tracktest.Sliding, batches...)); len(got) != 2 || got[0].Kind != publish.Removed || got[1].Kind != publish.Added {
		t.Errorf("got %v", got)
	}
}

func TestEdgesAtTheLimitOfDetectionRaiseNoAlarm(t *testing.T) {
	weights, plant := tracktest.Diffusion(12, 25)
	for _, weight := range []float64{0.06, 0.09, 0.12, 0.15} {
		a, b, _ := simulate.Pick(weights, false, plant.Random)
		simulate.Link(weights, a, b, weight)
	}
	plant.Rewire(weights)
	if got := tracktest.Events(tracktest.Follow(t, tracktest.Sliding, plant.Record(40000))); len(got) > 0 {
		t.Errorf("false alarms: %v", got)
	}
}

func TestAnAlarmsOnsetGivesTheNewWeightByTheNextUpdate(t *testing.T) {
	weights, plant := tracktest.Diffusion(10, 27)
	a, b, _ := simulate.Pick(weights, true, plant.Random)
	before := plant.Record(3010)
	simulate.Link(weights, a, b, 0)
	plant.Rewire(weights)
	updates := tracktest.Follow(t, config.Model{Window: config.Rows(2000), Every: config.Rows(500)}, before, plant.Record(500))
	if got := tracktest.Events(updates); len(got) != 1 || got[0].Kind != publish.Removed || got[0].Position != 3500 {
		t.Errorf("got %v after the alarms %v", got, updates[len(updates)-1].Standing)
	}
}

func TestASwapIsNoChangeOfTheWiring(t *testing.T) {
	for _, until := range []int{4000, 9000} {
		weights, plant := tracktest.Diffusion(10, 28)
		a, b, _ := simulate.Pick(weights, false, plant.Random)
		batch := plant.Record(9000)
		for k := 3000; k < until; k++ {
			batch.Row(k)[a], batch.Row(k)[b] = batch.Row(k)[b], batch.Row(k)[a]
		}
		updates := tracktest.Follow(t, tracktest.Sliding, batch)
		if got, last := tracktest.Events(updates), updates[len(updates)-1]; len(got) > 0 || last.Status != publish.StatusOK {
			t.Errorf("swapped until %d: changes %v, and at last the status %s", until, got, last.Status)
		}
	}
}
