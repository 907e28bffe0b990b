package estimate

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
)

// hedgeScores adds evidence that needs no model to the scores of an undersampled network that fits badly.
// Its links show only in how the steps from row to row are correlated, and the worse the
// model fits, the more their partial correlation counts: up to twice as much as the coupling.
func (p *problem) hedgeScores(s *solution) {
	g, d := s.graph, p.data
	if !p.model.AllPairs || s.estimator != publish.Likelihood || g.Misfit <= notableMisfit || !p.isUndersampled(g) {
		return
	}
	before, after := d.Y(0, 1), d.Y(1, 2)
	var steps mat.Dense
	steps.Apply(func(i, j int, value float64) float64 {
		return value + d.Cov.At(after[i], after[j]) - d.Cov.At(before[i], after[j]) - d.Cov.At(after[i], before[j])
	}, linalg.Pick(d.Cov, before, before))
	factor, err := linalg.FactorLoaded(&steps, 0)
	if err != nil {
		return
	}
	precision, share := factor.Inverse(), 2*(1-notableMisfit/g.Misfit)
	g.Score.Apply(func(i, j int, score float64) float64 {
		if i == j {
			return score
		}
		return score - share*precision.At(i, j)/math.Sqrt(precision.At(i, i)*precision.At(j, j))
	}, g.Score)
}
