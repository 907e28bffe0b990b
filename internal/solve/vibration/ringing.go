package vibration

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/solve/series"
)

const (
	// leastSwing is how far the autocorrelation must fall below zero, or rise again, to count as ringing.
	leastSwing = 0.05
	// fewestSwings is the number of half periods that the rows must span.
	fewestSwings = 24
)

// HalfPeriod returns the rows in which the sensors typically swing to the other side, or 0 if they do not ring.
//
// It follows the autocorrelation, averaged over independent combinations of the sensors. In a diffusion that
// only decays. A daily cycle moves one or two combinations, and the resonances of a structure move them all.
func HalfPeriod(s *series.Series) int {
	if s.Len() < fewestSwings {
		return 0
	}
	width := s.Width()
	s = s.Standardized().Filled()
	factor, err := linalg.FactorLoaded(linalg.AddToDiagonal(mat.NewDense(width, width, s.Products(0)), 1e-6), 1e-6)
	if err != nil {
		return 0
	}
	whitened := linalg.Mul(mat.NewDense(s.Len(), width, s.Values), factor.Whiten(linalg.Identity(width)).T()).RawMatrix().Data
	dip, lowest := 0, math.Inf(1)
	for lag := 1; fewestSwings*lag <= s.Len(); lag += 1 + lag/4 {
		correlation := linalg.Dot(whitened[lag*width:], whitened) / float64(width)
		byChance := 4 * math.Sqrt(float64(lag)/float64(len(whitened)))
		if correlation < lowest {
			dip, lowest = lag, correlation
		} else if max(correlation, 0)-lowest > max(leastSwing, byChance) {
			return dip
		}
	}
	return 0
}
