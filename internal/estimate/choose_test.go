package estimate_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
)

func disturbed(nodes int, seed uint64) (*mat.Dense, *simulate.Plant) {
	random := simulate.Rand(seed)
	weights := simulate.Graph(nodes, random)
	return weights, simulate.Disturbed(weights, 0.2, random)
}

// unlinked returns sensors that share nothing and settle at different speeds.
func unlinked(nodes int, seed uint64) *simulate.Plant {
	plant := simulate.Disturbed(mat.NewDense(nodes, nodes, nil), 1, simulate.Rand(seed))
	for i := range nodes {
		plant.A.Set(i, i, 0.5+0.45*plant.Random.Float64())
	}
	return plant
}

// addDriver pushes every node with one signal of this size and memory, from the given row on.
func addDriver(plant *simulate.Plant, size, memory float64, from int) {
	disturb, driver := plant.Disturb, 0.0
	plant.Disturb = func(row int, x []float64) {
		if disturb != nil {
			disturb(row, x)
		}
		driver = memory*driver + size*math.Sqrt(1-memory*memory)*plant.Random.NormFloat64()
		for i := 0; i < len(x) && row >= from; i++ {
			x[i] += driver * (0.5 + float64(i)/float64(len(x)))
		}
	}
}

func TestTheDataChooseTheEstimator(t *testing.T) {
	fast := func(nodes int, seed uint64) (*mat.Dense, *simulate.Plant) {
		weights, plant := disturbed(nodes, seed)
		weights.Scale(8, weights)
		plant.RewireDisturbed(weights, 2)
		return weights, plant
	}
	for name, c := range map[string]struct {
		build     func(int, uint64) (*mat.Dense, *simulate.Plant)
		rows      int
		noise     float64
		want      publish.Estimator
		tolerance float64
	}{
		"known inputs":               {tracktest.Diffusion, 3000, 0.05, publish.InstrumentalVariables, 0.03},
		"known inputs, noisy":        {tracktest.Diffusion, 8000, 0.3, publish.InstrumentalVariables, 0.06},
		"disturbances, many rows":    {disturbed, 30000, 0.5, publish.Likelihood, 0.08},
		"disturbances, few rows":     {disturbed, 3500, 0.5, publish.Likelihood, 0.2},
		"disturbances, fast network": {fast, 5000, 0, publish.Likelihood, 0.2},
	} {
		t.Run(name, func(t *testing.T) {
			weights, plant := c.build(14, 31)
			plant.SensorNoise = c.noise
			u := tracktest.Fit(t, config.Model{}, plant.Record(c.rows))
			if tracktest.WantGraph(t, u, weights, c.tolerance); u.Estimator != c.want || len(u.Diagnostics) > 0 {
				t.Errorf("got %s with %v, want %s", u.Estimator, u.Diagnostics, c.want)
			}
		})
	}
}

func TestTheSettingsOverruleTheChoice(t *testing.T) {
	_, plant := disturbed(10, 32)
	batch := plant.Record(1500)
	for want, model := range map[publish.Estimator]config.Model{
		publish.InstrumentalVariables: {Estimator: "iv"}, publish.Likelihood: {Estimator: "likelihood"},
	} {
		if u := tracktest.Fit(t, model, batch); u.Estimator != want {
			t.Errorf("got %s, want %s", u.Estimator, want)
		}
	}
}

func TestAStreamKeepsItsEstimator(t *testing.T) {
	_, plant := disturbed(14, 33)
	updates := tracktest.Follow(t, tracktest.Sliding, plant.Record(10000))
	for _, u := range updates[8:] {
		if u.Status != publish.StatusOK || u.Estimator != publish.Likelihood || !u.Convergence.Warm || len(u.Changes) > 0 {
			t.Errorf("position %d: %s by %s, %+v, changes %v", u.Window.Position, u.Status, u.Estimator, u.Convergence, u.Changes)
		}
	}
}

func TestADriverIsNamedSoonAfterALongCalm(t *testing.T) {
	const calm = 16000
	_, plant := disturbed(12, 36)
	addDriver(plant, 1, 0.95, calm)
	updates := tracktest.Follow(t, tracktest.Sliding, plant.Record(calm+2000))
	tracktest.WantDiagnostic(t, updates[len(updates)-1], publish.CommonDriver)
}

func TestIndependentSensorsHaveNoEdges(t *testing.T) {
	for seed := range uint64(10) {
		if u := tracktest.Fit(t, config.Model{}, unlinked(16, seed).Record(3000)); u.Status != publish.StatusOK || len(u.Edges) > 0 {
			t.Errorf("seed %d: %s with edges %v", seed, u.Status, u.Edges)
		}
	}
}

func TestACommonDriverIsNotTakenForANetwork(t *testing.T) {
	pushed := func(size, memory float64) *ingest.Batch {
		plant := unlinked(12, 34)
		addDriver(plant, size, memory, 0)
		return plant.Record(4000)
	}
	for name, batch := range map[string]*ingest.Batch{
		"white": pushed(1.5, 0), "smooth": pushed(1, 0.9), "weak and slow": pushed(0.5, 0.98),
		"daily cycle in the readings": tracktest.Edit(unlinked(12, 35).Record(4000), func(row, channel int, value float64) float64 {
			return value + float64(4+channel%5)*math.Sin(float64(row)/30)
		}),
	} {
		t.Run(name, func(t *testing.T) {
			u := tracktest.Fit(t, config.Model{}, batch)
			if tracktest.WantDiagnostic(t, u, publish.CommonDriver); len(u.Edges) > 0 {
				t.Errorf("status %s with %d edges", u.Status, len(u.Edges))
			}
		})
	}
}

func TestADriverThatSetsInRaisesNoAlarm(t *testing.T) {
	plant := unlinked(12, 37)
	addDriver(plant, 1, 0.9, 3000)
	updates := tracktest.Follow(t, tracktest.Sliding, plant.Record(7000))
	if tracktest.WantDiagnostic(t, updates[len(updates)-1], publish.CommonDriver); len(tracktest.Events(updates)) > 0 {
		t.Errorf("alarms %v", tracktest.Events(updates))
	}
}

func TestAHubIsNoCommonDriver(t *testing.T) {
	star := mat.NewDense(8, 8, nil)
	for leaf := 1; leaf < 8; leaf++ {
		simulate.Link(star, 0, leaf, 1)
	}
	tracktest.WantGraph(t, tracktest.Fit(t, config.Model{Estimator: "likelihood"}, simulate.Disturbed(star, 0.2, simulate.Rand(38)).Record(8000)), star, 0.15)
}

func TestTheLikelihoodLeavesDriftOut(t *testing.T) {
	weights, plant := disturbed(16, 39)
	for _, c := range []struct {
		weights *mat.Dense
		plant   *simulate.Plant
	}{{weights, plant}, {mat.NewDense(16, 16, nil), unlinked(16, 39)}} {
		u := tracktest.Fit(t, config.Model{}, tracktest.Edit(c.plant.Record(6000), func(row, channel int, value float64) float64 {
			return value + float64(row)/200*math.Sin(float64(1+channel*channel))
		}))
		tracktest.WantGraph(t, u, c.weights, 0.2)
		tracktest.WantDiagnostic(t, u, publish.Drift)
	}
}

// BenchmarkDisturbed measures a network of 200 sensors without inputs: the first 2,000 rows, and each update after them.
func BenchmarkDisturbed(b *testing.B) {
	_, plant := disturbed(200, 1)
	b.Run("first", func(b *testing.B) { benchFirst(b, plant.Record(2000)) })
	b.Run("update", func(b *testing.B) { tracktest.BenchUpdates(b, tracktest.Sliding, plant) })
}
