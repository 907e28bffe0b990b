package latent

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// mostExchanges bounds how often the weights held at zero are chosen anew for one step.
const mostExchanges = 12

// solveBounded is like solve for a step that leaves none of the first parameters, whose values
// are given, below zero. It holds those that would cross, and frees those that pull away from the bound.
func (q *quadratic) solveBounded(damping float64, values []float64) (step []float64, promise float64, err error) {
	size := len(q.unit)
	step, held := make([]float64, size), make([]bool, size)
	pull := func(k int) float64 {
		return q.gradient.At(k, 0) - linalg.Dot(q.information.RawRowView(k), step) - damping*step[k]
	}
	for k, value := range values {
		held[k] = value <= 0 && pull(k) <= 0
	}
	for exchange, moved := 0, true; moved && exchange < mostExchanges; exchange++ {
		clear(step)
		for k, value := range values {
			if held[k] {
				step[k] = -value / q.unit[k]
			}
		}
		free := slices.DeleteFunc(linalg.Span(0, size), func(k int) bool { return held[k] })
		side := mat.NewDense(len(free), 1, nil)
		for at, k := range free {
			side.Set(at, 0, pull(k))
		}
		factor, err := linalg.FactorLoaded(linalg.AddToDiagonal(linalg.Pick(q.information, free, free), damping), 0)
		if err != nil {
			return nil, 0, err
		}
		for at, value := range factor.Solve(side).RawMatrix().Data {
			step[free[at]] = value
		}
		moved = false
		for k, value := range values {
			// Late in the exchange nothing is freed, which would let it cycle.
			if held[k] && 2*exchange < mostExchanges && pull(k) > 0 || !held[k] && value+step[k]*q.unit[k] < 0 {
				held[k], moved = !held[k], true
			}
		}
	}
	for k, value := range values {
		step[k] = max(step[k], -value/q.unit[k])
	}
	for k := range step {
		promise += step[k] * (q.gradient.At(k, 0) + pull(k) + damping*step[k])
	}
	for k := range step {
		step[k] *= q.unit[k]
	}
	return step, promise, nil
}
