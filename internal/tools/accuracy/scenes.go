package main

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/simulate"
)

const (
	simulatedNodes = 20
	// leak is the rate, per second, at which a disturbed node drains.
	leak = 0.2
)

// scene is a kind of simulated network. Without shape, it is driven by a known input at every node.
type scene struct {
	name        string
	sensorNoise float64
	// shape returns what turns the white disturbances of a row into the scene's own, in place.
	shape func(random *rand.Rand) func(pushes []float64)
}

var scenes = []scene{
	{name: "known inputs", sensorNoise: 0.05},
	{name: "known inputs, noisy sensors", sensorNoise: 0.3},
	{name: "disturbances", shape: white},
	{name: "disturbances, noisy sensors", sensorNoise: 0.5, shape: white},
	{name: "coloured, heavy-tailed disturbances", shape: colouredAndHeavy},
	{name: "disturbances of unequal size", shape: unequal},
	{name: "disturbances and a common driver", shape: commonDriver},
}

func white(*rand.Rand) func([]float64) { return func([]float64) {} }

// colouredAndHeavy gives each push a log-normal size, and lets 0.4 of it last into the next row.
func colouredAndHeavy(random *rand.Rand) func([]float64) {
	last := make([]float64, simulatedNodes)
	return func(pushes []float64) {
		for i, push := range pushes {
			last[i] = 0.4*last[i] + push*math.Exp(random.NormFloat64()/2)
		}
		copy(pushes, last)
	}
}

// unequal disturbs some nodes up to four times as much as others, although their capacities are equal.
func unequal(random *rand.Rand) func([]float64) {
	sizes := make([]float64, simulatedNodes)
	for i := range sizes {
		sizes[i] = math.Pow(4, random.Float64()-0.5)
	}
	return func(pushes []float64) {
		for i, size := range sizes {
			pushes[i] *= size
		}
	}
}

// commonDriver adds a smooth signal, about as large as the disturbances, to every node.
func commonDriver(random *rand.Rand) func([]float64) {
	const memory = 0.95
	gains, driver := make([]float64, simulatedNodes), 0.0
	for i := range gains {
		gains[i] = 0.5 + random.Float64()
	}
	return func(pushes []float64) {
		driver = memory*driver + math.Sqrt(1-memory*memory)*random.NormFloat64()
		for i, gain := range gains {
			pushes[i] += gain * driver
		}
	}
}

// build returns a random network of the scene, and a function that makes the plant follow changed weights.
func (s scene) build(seed int) (weights *mat.Dense, plant *simulate.Plant, rewire func()) {
	random := simulate.Rand(uint64(seed))
	weights = simulate.Graph(simulatedNodes, random)
	if s.shape == nil {
		plant = simulate.Diffusion(weights, random)
		plant.SensorNoise = s.sensorNoise
		return weights, plant, func() { plant.Rewire(weights) }
	}
	plant = simulate.Disturbed(weights, leak, random)
	plant.SensorNoise = s.sensorNoise
	shape, pushes := s.shape(random), make([]float64, simulatedNodes)
	rewire = func() {
		plant.RewireDisturbed(weights, leak)
		disturb := plant.Disturb
		plant.Disturb = func(row int, x []float64) {
			clear(pushes)
			disturb(row, pushes)
			shape(pushes)
			for i, push := range pushes {
				x[i] += push
			}
		}
	}
	rewire()
	return weights, plant, rewire
}
