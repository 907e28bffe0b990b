package estimate_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
)

var asFlow = config.Model{Graph: "directed"}

func wantPipes(t *testing.T, u *publish.Update, nodes int, pipes []simulate.Pipe) {
	t.Helper()
	gains := simulate.PipeGains(nodes, pipes)
	gains.Apply(func(_, _ int, gain float64) float64 { return math.Abs(gain) }, gains)
	if tracktest.WantGraph(t, u, gains, 0.15); u.Dynamics != publish.Transport || u.WeightUnit != publish.Gain {
		t.Errorf("got %s in %s", u.Dynamics, u.WeightUnit)
	}
	for _, pipe := range pipes {
		for _, e := range u.Edges {
			if e.Source == simulate.NodeName(pipe.Source) && e.Target == simulate.NodeName(pipe.Target) && math.Abs(e.Delay/60-float64(pipe.Delay)) > 1 {
				t.Errorf("%+v has a delay of %g s", pipe, e.Delay)
			}
		}
	}
}

func TestPipesAreFoundWithTheirTravelTimes(t *testing.T) {
	for _, delays := range [][2]int{{1, 12}, {20, 300}} {
		random := simulate.Rand(1)
		pipes := simulate.PipeTree(8, delays[0], delays[1], random)
		wantPipes(t, tracktest.Fit(t, asFlow, simulate.Pipes(8, pipes, random).Record(8000)), 8, pipes)
	}
}

func TestBranchesThatRejoinAndAnInversePipe(t *testing.T) {
	pipes := []simulate.Pipe{
		{Source: 0, Target: 1, Gain: 1, Delay: 3, Mixing: 0.5}, {Source: 0, Target: 2, Gain: 1, Delay: 8, Mixing: 0.5},
		{Source: 1, Target: 3, Gain: 0.7, Delay: 5, Mixing: 0.5}, {Source: 2, Target: 3, Gain: 0.4, Delay: 30, Mixing: 0.5},
		{Source: 3, Target: 4, Gain: -0.8, Delay: 2, Mixing: 0.5},
	}
	u := tracktest.Fit(t, asFlow, simulate.Pipes(5, pipes, simulate.Rand(1)).Record(8000))
	wantPipes(t, u, 5, pipes)
	if d := tracktest.WantDiagnostic(t, u, publish.ModelMismatch); !strings.HasSuffix(d.Message, ": n3 → n4.") {
		t.Errorf("got %q", d.Message)
	}
}

func TestAnUndirectedFitOfPipesSuggestsTheFlag(t *testing.T) {
	for _, delays := range [][2]int{{3, 12}, {20, 100}} {
		random := simulate.Rand(1)
		u := tracktest.Fit(t, config.Model{}, simulate.Pipes(8, simulate.PipeTree(8, delays[0], delays[1], random), random).Record(4000))
		if tracktest.WantDiagnostic(t, u, publish.TravelTimes); u.Status != publish.StatusUnreliable {
			t.Errorf("delays of %v rows: got %s", delays, u.Status)
		}
	}
}

func TestAClosedPipeIsReportedOnce(t *testing.T) {
	random := simulate.Rand(2)
	pipes := simulate.PipeTree(6, 2, 30, random)
	plant := simulate.Pipes(6, pipes, random)
	batches := recordBatches(plant, 12, 250)
	pipes[2].Gain = 0
	model := tracktest.Sliding
	model.Graph = "directed"
	updates := followWithRestart(t, model, append(batches, recordBatches(plant, 12, 250)...))
	wantOnlyCut(t, updates, simulate.NodeName(pipes[2].Source), simulate.NodeName(pipes[2].Target), 3000, 5250)
	wantPipes(t, updates[len(updates)-1], 6, pipes)
}

// Each run is shorter than the regression's usual reach, and all together have fewer rows than a first-order model needs.
func TestManyShortRunsRankTheEdges(t *testing.T) {
	const nodes = 60
	random := simulate.Rand(1)
	pipes := simulate.PipeTree(nodes, 1, 1, random)
	plant := simulate.Pipes(nodes, pipes, random)
	var runs []*ingest.Batch
	for range 7 {
		plant.Record(100)
		runs = append(runs, plant.Record(20))
	}
	u := tracktest.Fit(t, config.Model{Graph: "directed", AllPairs: true}, runs...)
	slices.SortFunc(u.Pairs, func(a, b publish.Pair) int { return int(math.Copysign(1, b.Score-a.Score)) })
	var best []publish.Edge
	for _, pair := range u.Pairs[:len(pipes)] {
		best = append(best, publish.Edge{Source: pair.Source, Target: pair.Target})
	}
	if score := simulate.Compare(best, simulate.PipeGains(nodes, pipes), true); 2*score.Right < len(pipes) {
		t.Errorf("the best %d of %d pairs hold %d pipes", len(pipes), len(u.Pairs), score.Right)
	}
}

// Sunshine heats the top of a column of 24 layers, and every second one of the upper half has a sensor.
func TestASoilProfileIsNoTrustedFlow(t *testing.T) {
	for _, conduction := range []float64{0.2, 2} {
		layers := mat.NewDense(24, 24, nil)
		for layer := range 23 {
			simulate.Link(layers, layer, layer+1, conduction)
		}
		plant, clouds := &simulate.Plant{Period: time.Second, SensorNoise: 0.01, Observed: []int{1, 3, 5, 7, 9, 11}, Random: simulate.Rand(1)}, 0.0
		plant.Hold(simulate.Laplacian(layers, -1, -0.002), nil)
		plant.Disturb = func(row int, x []float64) {
			clouds = 0.8*clouds + 0.3*plant.Random.NormFloat64()
			x[0] += max(math.Sin(2*math.Pi*float64(row)/48), 0) + clouds
		}
		if u := tracktest.Fit(t, asFlow, plant.Record(6000)); u.Status != publish.StatusUnreliable || len(u.Diagnostics) == 0 {
			t.Errorf("conduction %g: got %s with the edges %v", conduction, u.Status, u.Edges)
		}
	}
}

// BenchmarkTransportUpdate measures the updates of a tree of 12 nodes.
func BenchmarkTransportUpdate(b *testing.B) {
	random, model := simulate.Rand(0), tracktest.Sliding
	model.Graph = "directed"
	tracktest.BenchUpdates(b, model, simulate.Pipes(12, simulate.PipeTree(12, 2, 12, random), random))
}
