package main

import (
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/simulate"
)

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
	{name: "unlinked sensors that only follow the weather", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		w.Zero()
		plant := noisy(&simulate.Plant{A: mat.NewDense(plantNodes, plantNodes, nil), Period: 100 * time.Millisecond, Random: r}, 0.01)
		for node := range plantNodes {
			plant.A.Set(node, node, 1-0.01*math.Pow(30, r.Float64()))
		}
		weather := simulate.Weather(r)
		return plant.ShapeDisturbances(func(_ int, pushes []float64) {
			outdoor := weather()
			for node := range pushes {
				pushes[node] = (1 - plant.A.At(node, node)) * outdoor
			}
		})
	}},
	{name: "a network under weather", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant { return kicked(w, r).Expose(6, simulate.Weather(r)) }},
	{name: "a network under a weak, slow driver", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		return kicked(w, r).Expose(0.3, simulate.Lasting(0.98, r))
	}},
	{name: "a chain with weather at one end", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		w.Zero()
		for node := range plantNodes - 1 {
			simulate.Link(w, node, node+1, 1+r.Float64())
		}
		weather := simulate.Weather(r)
		return kicked(w, r).ShapeDisturbances(func(_ int, pushes []float64) { pushes[0] += 15 * weather() })
	}},
	{name: "two drivers; unequal disturbances that last", build: func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		return uneven(kicked(w, r)).Prolong(0.7).Expose(3, simulate.Weather(r)).Expose(1, simulate.Lasting(0.9, r))
	}},
	{name: "rooms with thermostats", model: config.Model{Inputs: config.Names{simulate.Outdoor}}, build: withWalls(simulate.Rooms)},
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

// withWalls builds rooms whose links have half of the graph's weights.
func withWalls(rooms func(*mat.Dense, *rand.Rand) *simulate.Plant) func(*mat.Dense, *rand.Rand) *simulate.Plant {
	return func(w *mat.Dense, r *rand.Rand) *simulate.Plant {
		w.Scale(0.5, w)
		return rooms(w, r)
	}
}
