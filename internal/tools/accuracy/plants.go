package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
)

const (
	plantNodes = 12
	// rightF1 is the F1 from which a graph counts as right.
	rightF1 = 0.9
)

// plantRows are the lengths of the recordings: too few for most plants, a usual window, and plenty.
var plantRows = []int{300, 2000, 20_000}

// plantKind makes a plant from random weights, which it may change to be the plant's true ones.
type plantKind struct {
	name  string
	model config.Model
	build func(weights *mat.Dense, random *rand.Rand) *simulate.Plant
}

func noisy(plant *simulate.Plant, noise float64) *simulate.Plant {
	plant.SensorNoise = noise
	return plant
}

func kicked(weights *mat.Dense, random *rand.Rand) *simulate.Plant {
	return noisy(simulate.Kicked(weights, 0.5, random), 0.15)
}

// uneven disturbs some nodes up to four times as much as others, although their capacities are equal.
func uneven(plant *simulate.Plant) *simulate.Plant {
	sizes := make([]float64, plant.A.RawMatrix().Rows)
	for i := range sizes {
		sizes[i] = math.Pow(4, plant.Random.Float64()-0.5)
	}
	return plant.ShapeDisturbances(func(_ int, pushes []float64) {
		for i, size := range sizes {
			pushes[i] *= size
		}
	})
}

var plantKinds = []plantKind{
	{name: "known inputs", build: simulate.Diffusion},
	{name: "known inputs, noisy sensors", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant { return noisy(simulate.Diffusion(w, r), 0.3) }},
	{name: "known inputs and a common driver", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		return simulate.Diffusion(w, r).Expose(0.3, simulate.Lasting(0.95, r))
	}},
	{name: "disturbances", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant { return simulate.Disturbed(w, 0.2, r) }},
	{name: "disturbances at the rows", build: kicked},
	{name: "disturbances, very noisy sensors", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant { return noisy(kicked(w, r), 1.5) }},
	{name: "disturbances of unequal size", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant { return uneven(kicked(w, r)) }},
	{name: "disturbances that last", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant { return noisy(kicked(w, r).Prolong(0.9), 0.02) }},
	{name: "unlinked sensors", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		w.Zero()
		return simulate.Disturbed(w, 3, r)
	}},
	{name: "unlinked sensors under weather", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		w.Zero()
		return kicked(w, r).Expose(6, simulate.Weather(r))
	}},
	{name: "a network under weather", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant { return kicked(w, r).Expose(6, simulate.Weather(r)) }},
	{name: "a network under a weak, slow driver", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		return kicked(w, r).Expose(0.3, simulate.Lasting(0.98, r))
	}},
	{name: "two drivers; unequal disturbances that last", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		return uneven(kicked(w, r)).Prolong(0.7).Expose(3, simulate.Weather(r)).Expose(1, simulate.Lasting(0.9, r))
	}},
	{name: "rooms with thermostats", model: config.Model{Inputs: config.Names{simulate.Outdoor}}, build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		w.Scale(0.5, w)
		return simulate.Rooms(w, r)
	}},
	{name: "disturbances that each last differently", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		signals := make([]simulate.Signal, plantNodes)
		for i := range signals {
			signals[i] = simulate.Lasting(0.95*r.Float64(), r)
		}
		return kicked(w, r).ShapeDisturbances(func(_ int, pushes []float64) {
			for i, signal := range signals {
				pushes[i] = signal()
			}
		})
	}},
	{name: "a quarter of the nodes without a sensor, undeclared", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		const sensors = plantNodes * 3 / 4
		plant := kicked(w, r)
		plant.Observed = linalg.Span(0, sensors)
		w.Apply(func(i, j int, weight float64) float64 { return weight * float64(1-min(max(i, j)/sensors, 1)) }, w)
		return plant
	}},
	{name: "masses on springs", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		w.Scale(20, w)
		return noisy(simulate.Springs(w, simulate.Structure{Ground: 10, Damping: 0.6, Period: 50 * time.Millisecond}, r), 3e-4)
	}},
	{name: "pipes with travel times", model: config.Model{Graph: "directed"}, build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		pipes := simulate.PipeTree(plantNodes, 2, 12, r)
		w.Copy(simulate.PipeGains(plantNodes, pipes))
		return simulate.Pipes(plantNodes, pipes, r)
	}},
}

// outcome is what became of one recording. Its update is nil if the rows were refused as too few.
type outcome struct {
	update  *publish.Update
	score   simulate.Score
	covered int
}

func (k plantKind) run(seed, rows int) (outcome, error) {
	random := simulate.Rand(uint64(seed))
	weights := simulate.Graph(plantNodes, random)
	updates, err := follow(k.model, k.build(weights, random).Record(rows))
	if errors.Is(err, identify.ErrTooFewRows) {
		return outcome{score: simulate.Compare(nil, weights, false)}, nil
	} else if err != nil {
		return outcome{}, fmt.Errorf("%s: %w", k.name, err)
	}
	u := updates[0]
	return outcome{u, simulate.Compare(u.Edges, weights, u.Directed), countCovered(u.Edges, simulate.Edges(weights, u.Directed))}, nil
}

// verdicts adds up outcomes.
type verdicts struct {
	runs, ok, right, okAndRight, edges, covered int
	f1, weightError                             float64
}

func (t *verdicts) add(o outcome) {
	t.runs, t.f1, t.weightError = t.runs+1, t.f1+o.score.F1(), t.weightError+o.score.Error
	right := o.score.F1() >= rightF1
	if right {
		t.right++
	}
	if o.update == nil || o.update.Status != publish.StatusOK {
		return
	}
	t.ok, t.edges, t.covered = t.ok+1, t.edges+len(o.update.Edges), t.covered+o.covered
	if right {
		t.okAndRight++
	}
}

func (t verdicts) cells() []string {
	return []string{
		fmt.Sprintf("%.2f", t.f1/float64(t.runs)), fmt.Sprintf("%.2f", t.weightError/float64(t.runs)), percent(t.ok, t.runs),
		percent(t.okAndRight, t.ok), percent(t.right-t.okAndRight, t.right), percent(t.covered, t.edges),
	}
}

// plantTable says for each kind of plant how right the graphs are, and how well the status tells.
func plantTable(runs int) (table, error) {
	t := newTable("Ordinary plants", "Plant", "Rows", "F1", "Weight error", "Called ok", "Of those, right", "Right, but not ok", "95% intervals cover, if ok")
	var all verdicts
	for _, kind := range plantKinds {
		for _, rows := range plantRows {
			var own verdicts
			for seed := range runs {
				o, err := kind.run(seed, rows)
				if err != nil {
					return t, err
				}
				own.add(o)
				all.add(o)
			}
			t.add(append([]string{kind.name, fmt.Sprint(rows)}, own.cells()...)...)
		}
	}
	t.add(append([]string{"all", "all"}, all.cells()...)...)
	return t, nil
}
