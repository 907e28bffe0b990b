package reversible

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// Pairs holds an estimate of −K_ij for every pair, with a zero diagonal.
type Pairs struct {
	// Rate is one step of Fisher scoring from the solution, without its bounds.
	// It may be negative, and is near normal whether or not the pair is linked.
	Rate *mat.Dense
	// StdErr is its standard error if the model holds.
	StdErr *mat.Dense
	// Z tests for a link. It leaves out the error of the nodes' scales, which cannot make one.
	Z *mat.Dense
}

// Pairs inverts the Fisher information, which is diagonal in the basis of the modes.
func (s *Solution) Pairs() Pairs {
	p, n := s.point, len(s.Scales)
	rows := p.moments.rows
	variances := p.rateInformation()
	for k, information := range entries(variances) {
		entries(variances)[k] = 1 / information
	}
	correction := toModes(p.vectors, p.slope)
	correction.MulElem(correction, variances)
	correction = toNodes(p.vectors, correction)

	// Var K_ij = Σ_ab (V_ia²·V_jb² + V_ia·V_ja·V_ib·V_jb)·variances_ab/(2·rows).
	// The second term is small, and is summed as if variances had rank one.
	direct := toNodes(p.shares(), variances)
	crossed := linalg.FromEigen(p.vectors, apply(diagonal(variances), math.Sqrt))
	scaleVariances := apply(p.scaleInformation(), func(information float64) float64 { return 1 / (1 + rows*information) })

	pairs := Pairs{square(n), square(n), square(n)}
	for i := range n {
		for j := range i {
			rate := correction.At(i, j) - p.k.At(i, j)
			variance := (direct.At(i, j) + crossed.At(i, j)*crossed.At(i, j)) / (2 * rows)
			setPair(pairs.Rate, i, j, rate)
			setPair(pairs.StdErr, i, j, math.Sqrt(variance+rate*rate*(scaleVariances[i]+scaleVariances[j])))
			setPair(pairs.Z, i, j, rate/math.Sqrt(variance))
		}
	}
	return pairs
}

func setPair(m *mat.Dense, i, j int, value float64) {
	m.Set(i, j, value)
	m.Set(j, i, value)
}

// Misfit is the factor by which the pairs scatter more than the model allows,
// at least 1. No link is negative, so the negative Z show the scatter alone.
func (p Pairs) Misfit() float64 {
	// The model counts as a few observations, which steadies small networks.
	const prior = 4
	sum, count := float64(prior), float64(prior)
	for i := range p.Z.RawMatrix().Rows {
		for _, z := range p.Z.RawRowView(i)[:i] {
			if z < 0 {
				sum += z * z
				count++
			}
		}
	}
	return math.Sqrt(max(sum/count, 1))
}

// norms returns 1/√K_ii. A diagonal that the rows cannot tell from zero is raised to that level.
func (s *Solution) norms() []float64 {
	return apply(diagonal(s.K), func(rate float64) float64 { return 1 / math.Sqrt(max(rate, 1/s.point.moments.rows)) })
}

// Coupling returns −K_ij/√(K_ii·K_jj), with a zero diagonal: the share of the
// two nodes' exchange that passes between them.
func (s *Solution) Coupling() *mat.Dense {
	return rescale(tabulate(len(s.Scales), func(i, j int) float64 {
		if i == j {
			return 0
		}
		return -s.K.At(i, j)
	}), s.norms())
}

// Score ranks the pairs by coupling. Most couplings are zero, so it adds a
// little of two weaker signs of a link: shared neighbours, and the unbounded rate.
func (s *Solution) Score(pairs Pairs) *mat.Dense {
	const neighbourWeight, rateWeight = 0.1, 0.025
	coupling := s.Coupling()
	shared, rate := linalg.Mul(coupling, coupling), rescale(mat.DenseCopyOf(pairs.Rate), s.norms())
	return tabulate(len(s.Scales), func(i, j int) float64 {
		if i == j {
			return 0
		}
		return coupling.At(i, j) + neighbourWeight*shared.At(i, j) + rateWeight*rate.At(i, j)
	})
}
