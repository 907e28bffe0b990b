package estimate_test

import (
	"reflect"
	"slices"
	"strconv"
	"strings"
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

// partlyHidden returns a plant whose first nodes have sensors, and whose first driven nodes have an input each.
func partlyHidden(nodes, sensors, driven int, noise float64, seed uint64) (*mat.Dense, *simulate.Plant) {
	weights, plant := tracktest.Diffusion(nodes, seed)
	plant.Observed, plant.StateNoise, plant.SensorNoise = linalg.Span(0, sensors), noise, noise
	if driven < nodes {
		plant.Hold(simulate.Laplacian(weights, -1, 0), linalg.Pick(linalg.Identity(nodes), linalg.Span(0, nodes), linalg.Span(0, driven)))
	}
	return weights, plant
}

func TestACutAtAHiddenNodeIsReportedOnce(t *testing.T) {
	weights, plant := partlyHidden(10, 6, 10, 0.01, 1)
	before := plant.Record(3000)
	other := slices.IndexFunc(weights.RawRowView(9), func(w float64) bool { return w > 0 })
	simulate.Link(weights, 9, other, 0)
	plant.Hold(simulate.Laplacian(weights, -1, 0), simulate.Laplacian(inputGraph(10, 1), 1, 1))
	updates := tracktest.Follow(t, tracktest.Sliding, before, plant.Record(2600))
	last := updates[len(updates)-1]
	if tracktest.WantGraph(t, last, weights, 0.05); last.Identifiability != publish.Unique || last.Estimator != publish.PredictionError {
		t.Errorf("got %s by %s", last.Identifiability, last.Estimator)
	}
	got := tracktest.Events(updates)
	if len(got) != 1 || got[0].Kind != publish.Removed || got[0].Source != simulate.NodeName(other) || got[0].Target != "n9" || got[0].Position > 4000 {
		t.Errorf("got %v, want n%d–n9 removed within half a window", got, other)
	}
}

// inputGraph returns the graph over which diffusion spreads the inputs.
func inputGraph(nodes int, seed uint64) *mat.Dense {
	random := simulate.Rand(seed)
	simulate.Graph(nodes, random)
	return simulate.Graph(nodes, random)
}

func TestHiddenAutoCountsTheNodes(t *testing.T) {
	for _, hidden := range []int{0, 3} {
		_, plant := partlyHidden(9, 9-hidden, 9-hidden, 1e-4, 1)
		model := tracktest.Sliding
		model.Hidden = config.Names{"auto"}
		u := tracktest.Fit(t, model, plant.Record(2600))
		if len(u.Nodes) != 9 || u.Status != publish.StatusOK || (u.Identifiability == publish.UpToHiddenNames) != (hidden > 0) {
			t.Errorf("%d hidden: got %d nodes, %s, %s, %v", hidden, len(u.Nodes), u.Status, u.Identifiability, u.Diagnostics)
		}
	}
}

func TestANodeIsFoundWhereNoiseCoversItsMode(t *testing.T) {
	for _, nodes := range []int{9, 10} {
		weights, plant := partlyHidden(nodes, 9, 9, 0.05, 1)
		batch := plant.Record(5000)
		// So faint a node leaves doubt that it is the only one, unless the count is given.
		u := tracktest.Fit(t, config.Model{Hidden: config.Names{"auto"}}, batch)
		if len(u.Nodes) != nodes || (u.Status == publish.StatusOK) != (nodes == 9) {
			t.Errorf("got %d nodes and the status %s for %d nodes", len(u.Nodes), u.Status, nodes)
		}
		u = tracktest.Fit(t, config.Model{Hidden: config.Names{strconv.Itoa(nodes - 9)}}, batch)
		tracktest.WantGraph(t, renamed(u, "hidden1", "n9"), weights, 0.2)
	}
}

// renamed gives a node another name in the edges.
func renamed(u *publish.Update, from, to string) *publish.Update {
	for i, edge := range u.Edges {
		if edge.Target == from {
			u.Edges[i].Target = to
		}
	}
	return u
}

func TestAnonymousNodesKeepTheirNamesAcrossARestart(t *testing.T) {
	_, plant := partlyHidden(9, 6, 6, 1e-3, 1)
	var batches []*ingest.Batch
	for range 30 {
		batches = append(batches, plant.Record(100))
	}
	model := tracktest.Sliding
	model.Hidden = config.Names{"3"}
	want := tracktest.Feed(t, tracktest.Start(t, model), batches, 1)
	first := slices.IndexFunc(want, func(o track.Output) bool { return o.Update.Status == publish.StatusOK })
	checkpoint := tracktest.Stored(t, want[first].Checkpoint)
	got := tracktest.Resume(t, model, checkpoint, batches)
	if len(got) == 0 || len(got) != len(want)-first-1 {
		t.Fatalf("got %d updates after the restart, want %d", len(got), len(want)-first-1)
	}
	sameEnds := func(a, b publish.Edge) bool { return a.Source == b.Source && a.Target == b.Target }
	for i, output := range got {
		u := output.Update
		if !u.Convergence.Warm || !reflect.DeepEqual(u, want[first+1+i].Update) || !slices.EqualFunc(u.Edges, want[first].Update.Edges, sameEnds) {
			t.Errorf("position %d: got %+v, want a warm update with the edges %v", u.Window.Position, u, want[first].Update.Edges)
		}
	}
}

func TestAnInputMapMayGiveTheOneStepMatrix(t *testing.T) {
	weights, plant := partlyHidden(8, 6, 8, 1e-3, 1)
	plant.B = simulate.Laplacian(inputGraph(8, 1), 1, 1)
	model := tracktest.Sliding
	model.Graph, model.InputMap = "laplacian", []float64{1, 1}
	u := tracktest.Fit(t, model, plant.Record(2600))
	tracktest.WantGraph(t, u, weights, 0.01)
	if tracktest.WantDiagnostic(t, u, publish.ModelMismatch); !u.Convergence.Warm {
		t.Error("a later update searched afresh")
	}
}

func TestHiddenAutoDoesNotTakeACutForANode(t *testing.T) {
	weights, plant := partlyHidden(6, 6, 6, 1e-3, 1)
	before := plant.Record(2000)
	a, b, _ := simulate.Pick(weights, true, plant.Random)
	simulate.Link(weights, a, b, 0)
	plant.Hold(simulate.Laplacian(weights, -1, 0), simulate.Laplacian(inputGraph(6, 1), 1, 1))
	model := tracktest.Sliding
	model.Hidden = config.Names{"auto"}
	for _, u := range tracktest.Follow(t, model, before, plant.Record(1300)) {
		if len(u.Nodes) != 6 {
			t.Errorf("position %d: got the nodes %v, want 6", u.Window.Position, u.Nodes)
		}
	}
}

func TestAWrongCountOfHiddenNodesIsExplained(t *testing.T) {
	_, plant := partlyHidden(9, 6, 6, 1e-4, 1)
	batch := plant.Record(3000)
	for count, code := range map[string]publish.Code{"1": publish.ModelMismatch, "5": publish.Unobservable} {
		u := tracktest.Fit(t, config.Model{Hidden: config.Names{count}}, batch)
		tracktest.WantDiagnostic(t, u, code)
		if len(u.Diagnostics) != 2 {
			t.Errorf("--hidden %s: got %v, want each diagnostic once", count, u.Diagnostics)
		}
		if tracktest.WantDiagnostic(t, u, publish.HiddenNodes); u.Status != publish.StatusUnreliable || u.Identifiability != publish.Ambiguous {
			t.Errorf("--hidden %s: got %s, %s", count, u.Status, u.Identifiability)
		}
	}
}

func TestWithoutInputsADirectedGraphLeavesHiddenNodesOut(t *testing.T) {
	weights, plant := partlyHidden(6, 5, 6, 1, 1)
	plant.Hold(simulate.Laplacian(weights, -1, -0.2), nil)
	u := tracktest.Fit(t, config.Model{Graph: "directed", Hidden: config.Names{"1"}}, plant.Record(3000))
	if tracktest.WantDiagnostic(t, u, publish.HiddenNodes); len(u.Nodes) != 5 || u.Identifiability != publish.Ambiguous {
		t.Errorf("got %d nodes, %s", len(u.Nodes), u.Identifiability)
	}
}

func TestTheLikelihoodIsNotSilentlyReplaced(t *testing.T) {
	weights, plant := partlyHidden(8, 6, 8, 1e-3, 1)
	u := tracktest.Fit(t, config.Model{Estimator: "likelihood"}, plant.Record(2600))
	tracktest.WantGraph(t, u, weights, 0.01)
	if d := tracktest.WantDiagnostic(t, u, publish.HiddenNodes); !strings.Contains(d.Message, "--estimator likelihood") {
		t.Errorf("got %q", d.Message)
	}
}

// BenchmarkHiddenUpdate measures whole updates of 14 nodes, 7 of them hidden: a tracker's first, and its later ones.
func BenchmarkHiddenUpdate(b *testing.B) {
	weights, plant := partlyHidden(14, 7, 14, 0.01, 0)
	model := tracktest.Sliding
	model.Graph, model.InputMap = "laplacian", []float64{1, 1}
	b.Run("cold", func(b *testing.B) {
		batches := []*ingest.Batch{plant.Record(2000), plant.Record(2000), plant.Record(2000)}
		for k := 0; b.Loop(); k++ {
			tracktest.WantGraph(b, tracktest.Fit(b, model, batches[k%len(batches)]), weights, 0.1)
		}
	})
	b.Run("warm", func(b *testing.B) { tracktest.BenchUpdates(b, model, plant) })
}
