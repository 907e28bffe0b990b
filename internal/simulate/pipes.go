package simulate

import (
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/mat"
)

// Pipe carries the level of one node to another.
type Pipe struct {
	Source, Target int
	// Gain is the lasting change of the target for a unit change of the source.
	Gain float64
	// Delay is the number of rows, at least 1, after which a change begins to arrive.
	Delay int
	// Mixing is the share of the outflow that lingers for another row.
	Mixing float64
}

// PipeTree feeds each node but the first from an earlier one, with a delay between the given rows.
func PipeTree(nodes, shortest, longest int, random *rand.Rand) []Pipe {
	var pipes []Pipe
	for target := 1; target < nodes; target++ {
		pipes = append(pipes, Pipe{
			Source: random.IntN(target), Target: target, Gain: 0.7 + 0.3*random.Float64(),
			Delay: shortest + random.IntN(longest-shortest+1), Mixing: 0.4 + 0.4*random.Float64(),
		})
	}
	return pipes
}

// PipeGains returns the pipes' gains, at [target, source].
func PipeGains(nodes int, pipes []Pipe) *mat.Dense {
	gains := mat.NewDense(nodes, nodes, nil)
	for _, pipe := range pipes {
		gains.Set(pipe.Target, pipe.Source, pipe.Gain)
	}
	return gains
}

// Pipes returns a plant with a period of a minute and a sensor noise of 0.05. Each node adds
// to its inflow a disturbance of its own, of deviation 0.5, that lasts about 15 rows.
// The plant keeps the slice, so a pipe that is changed in it changes from the next row on.
func Pipes(nodes int, pipes []Pipe, random *rand.Rand) *Plant {
	const memory, deviation = 0.935, 0.5
	plant := &Plant{A: mat.NewDense(nodes, nodes, nil), Period: time.Minute, SensorNoise: 0.05, Random: random}
	own, outflow := make([]float64, nodes), make([]float64, len(pipes))
	levels := make([]float64, nodes) // of every row so far
	plant.Disturb = func(row int, next []float64) {
		for i := range own {
			own[i] = memory*own[i] + deviation*math.Sqrt(1-memory*memory)*random.NormFloat64()
			next[i] += own[i]
		}
		for k, pipe := range pipes {
			outflow[k] *= pipe.Mixing
			if left := row + 1 - pipe.Delay; left >= 0 {
				outflow[k] += (1 - pipe.Mixing) * pipe.Gain * levels[left*nodes+pipe.Source]
			}
			next[pipe.Target] += outflow[k]
		}
		levels = append(levels, next...)
	}
	return plant
}
