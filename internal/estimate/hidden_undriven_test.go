package estimate_test

import (
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

// twoHubs returns a chain of seven sensors. The hidden n7 joins the first, third and fifth, and the hidden n8 the other four.
func twoHubs(seed uint64) (*mat.Dense, *simulate.Plant) {
	weights := mat.NewDense(9, 9, nil)
	for node := range 6 {
		simulate.Link(weights, node, node+1, 0.8)
	}
	for node, hub := range []int{7, 8, 7, 8, 7, 8, 8} {
		simulate.Link(weights, node, hub, 1.3)
	}
	plant := simulate.Disturbed(weights, 0.3, simulate.Rand(seed))
	plant.Observed, plant.SensorNoise = linalg.Span(0, 7), 0.1
	return weights, plant
}

// hubAt returns the hidden neighbour of a sensor.
func hubAt(u *publish.Update, sensor string) string {
	at := slices.IndexFunc(u.Edges, func(e publish.Edge) bool { return e.Source == sensor && e.Target[0] == 'h' })
	if at < 0 {
		return ""
	}
	return u.Edges[at].Target
}

func TestHiddenNodesAreFoundWithoutInputs(t *testing.T) {
	weights, plant := twoHubs(1)
	batch := plant.Record(40000)
	u := tracktest.Fit(t, config.Model{Hidden: config.Names{"2"}}, batch)
	first, second := hubAt(u, "n0"), hubAt(u, "n1")
	if tracktest.WantGraph(t, renamed(renamed(u, first, "n7"), second, "n8"), weights, 0.2); u.Identifiability != publish.UpToHiddenNames {
		t.Errorf("got %s", u.Identifiability)
	}
	if u = tracktest.Fit(t, config.Model{Hidden: config.Names{"auto"}}, batch); len(u.Nodes) != 9 {
		t.Errorf("--hidden auto finds %d nodes, want 9", len(u.Nodes))
	}
	for count, code := range map[string]publish.Code{"1": publish.HiddenNodes, "3": publish.Unobservable} {
		u := tracktest.Fit(t, config.Model{Hidden: config.Names{count}}, batch)
		if tracktest.WantDiagnostic(t, u, code); u.Status != publish.StatusUnreliable || u.Identifiability != publish.Ambiguous {
			t.Errorf("--hidden %s: got %s, %s", count, u.Status, u.Identifiability)
		}
	}
}

func TestUndrivenHiddenNodesKeepTheirNamesThroughACutAndARestart(t *testing.T) {
	weights, plant := twoHubs(2)
	batches := recordBatches(plant, 8, 5000)
	simulate.Link(weights, 6, 8, 0)
	plant.RewireDisturbed(weights, 0.3)
	model := config.Model{Window: config.Rows(30000), Every: config.Rows(5000), Hidden: config.Names{"2"}}
	updates := followWithRestart(t, model, append(batches, recordBatches(plant, 8, 5000)...))
	updates = slices.DeleteFunc(updates, func(u *publish.Update) bool { return u.Status == publish.StatusWarmingUp })
	hub := hubAt(updates[0], "n1")
	for _, u := range updates {
		if hubAt(u, "n1") != hub {
			t.Errorf("position %d: n1 is linked to %q, and was to %q", u.Window.Position, hubAt(u, "n1"), hub)
		}
	}
	wantOnlyCut(t, updates, "n6", hub, 40000, 70000)
}

func recordBatches(plant *simulate.Plant, count, rows int) (batches []*ingest.Batch) {
	for range count {
		batches = append(batches, plant.Record(rows))
	}
	return batches
}

// followWithRestart returns a stream's updates, and requires the same from a tracker that resumes for the last three.
func followWithRestart(t *testing.T, model config.Model, batches []*ingest.Batch) (updates []*publish.Update) {
	t.Helper()
	want := tracktest.Feed(t, tracktest.Start(t, model), batches, 1)
	stop := len(want) - 4
	got := tracktest.Resume(t, model, tracktest.Stored(t, want[stop].Checkpoint), batches)
	if !slices.EqualFunc(got, want[stop+1:], func(a, b track.Output) bool { return reflect.DeepEqual(a.Update, b.Update) }) {
		t.Errorf("the updates after a restart at position %d differ", want[stop].Update.Window.Position)
	}
	for _, output := range want {
		updates = append(updates, output.Update)
	}
	return updates
}

// wantOnlyCut requires one change: the edge's removal, confirmed between two positions.
func wantOnlyCut(t *testing.T, updates []*publish.Update, source, target string, after, until int64) {
	t.Helper()
	got := tracktest.Events(updates)
	if len(got) != 1 || got[0].Kind != publish.Removed || got[0].Source != source || got[0].Target != target || got[0].Position <= after || got[0].Position > until {
		t.Errorf("got %v, want %s–%s removed between %d and %d", got, source, target, after, until)
	}
}
