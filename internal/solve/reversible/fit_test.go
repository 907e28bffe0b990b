package reversible

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/simulate"
)

func TestAFitRespectsItsBoundsAndTakesFewSteps(t *testing.T) {
	for _, speed := range []float64{0.1, 1, 10} {
		_, m := network(t, 30, 4000, speed, 5)
		s := solve(t, m, nil)
		if s.Iterations > 15 {
			t.Errorf("speed %v: %d iterations", speed, s.Iterations)
		}
		if least := mat.Min(s.Coupling()); least < 0 {
			t.Errorf("speed %v: a coupling of %v", speed, least)
		}
		if again := solve(t, m, &s.Network); again.Iterations > 1 {
			t.Errorf("speed %v: %d iterations from the solution", speed, again.Iterations)
		}
	}
}

func TestTheStartDoesNotDecide(t *testing.T) {
	_, m := network(t, 16, 4000, 1, 6)
	_, other := network(t, 16, 4000, 3, 7)
	cold, warm := solve(t, m, nil).Pairs(), solve(t, m, &solve(t, other, nil).Network).Pairs()
	var gap mat.Dense
	gap.Sub(cold.Z, warm.Z)
	if worst := max(mat.Max(&gap), -mat.Min(&gap)); worst > 0.25 {
		t.Errorf("a pair differs by %.2f standard errors", worst)
	}
}

func TestErrorsAreCalibratedOnAndOffTheLinks(t *testing.T) {
	for _, speed := range []float64{0.5, 3, 8} {
		var squares, counts [2]float64
		for seed := range uint64(20) {
			weights, m := network(t, 12, 3000, speed, seed)
			pairs := solve(t, m, nil).Pairs()
			for i := range 12 {
				for j := range i {
					linked := int(min(math.Ceil(weights.At(i, j)), 1))
					z := (pairs.Rate.At(i, j) - 0.1*weights.At(i, j)) / pairs.StdErr.At(i, j)
					squares[linked], counts[linked] = squares[linked]+z*z, counts[linked]+1
				}
			}
		}
		for linked, sum := range squares {
			if scatter := math.Sqrt(sum / counts[linked]); scatter < 0.85 || scatter > 1.15 {
				t.Errorf("speed %v, linked %d: the pairs scatter by %.2f standard errors", speed, linked, scatter)
			}
		}
	}
}

func TestIndependentSensorsKeepTheSolutionSparse(t *testing.T) {
	const n = 120
	s := solve(t, momentsOf(t, simulate.Disturbed(square(n), 3, simulate.Rand(8)), 2000), nil)
	nonzero := 0
	for _, entry := range entries(s.K) {
		if entry != 0 {
			nonzero++
		}
	}
	if links := s.Links(s.Pairs(), 1e-3); len(links) > 0 || nonzero > 2*crowd*n {
		t.Errorf("%d nonzero entries, links %v", nonzero, links)
	}
}
