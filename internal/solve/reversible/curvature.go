package reversible

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// curvature approximates the Hessian: tr(E·X·E·Y) for a change E of P, and a
// separate block for θ. The first is exact for slow networks, where X is the
// sensors' covariance and Y = D⁻²/2, and for fast ones, where 2·X = Y = P⁻¹.
type curvature struct {
	x, y   *mat.Dense
	scales *linalg.Cholesky
}

func (p *point) curvature() (*curvature, error) {
	shrink := apply(p.rates, func(rate float64) float64 { return math.Sqrt(1 - math.Tanh(max(rate, 0)/2)/2) })
	unscale := apply(p.scales, inverse)
	c := &curvature{
		x: rescale(toNodes(p.vectors, rescale(mat.DenseCopyOf(p.modeCov), shrink)), unscale),
		y: rescale(linalg.FromEigen(p.vectors, apply(p.rates, func(rate float64) float64 { return 0.25 / differenceWeight(rate) })), unscale),
	}
	// The block for θ has the exact diagonal, and the correlations that hold beside a slow mode.
	block := linalg.FromEigen(p.vectors, apply(p.rates, func(rate float64) float64 { return spread(max(rate, 0) / 2) }))
	block.MulElem(block, block)
	norms := p.scaleInformation()
	for i := range norms {
		norms[i] = math.Sqrt(norms[i] / block.At(i, i))
	}
	rescale(block, norms)
	// The data say little about a fast node's scale. Adding the gradient keeps its step below 1.
	_, byScale := p.gradient.split(len(norms))
	for i, slope := range byScale {
		block.Set(i, i, block.At(i, i)+1/p.moments.rows+math.Abs(slope))
	}
	var err error
	c.scales, err = linalg.Factor(block)
	return c, err
}

// scaleInformation returns the Fisher information that one row holds on each θ_i.
func (p *point) scaleInformation() []float64 {
	rates := apply(p.rates, func(rate float64) float64 { return max(rate, 0) })
	decays, spreads := sampleDecay(rates), apply(rates, spread)
	// λ²·variance is λ under the model; a mode that varies more says more.
	drifts := diagonal(p.modeCov)
	for a, rate := range rates {
		drifts[a] = rate * max(rate*drifts[a], 1)
	}
	byModes := tabulate(len(rates), func(a, b int) float64 {
		slope, both := decays.divided(a, b), decays.values[a]+decays.values[b]
		return 2 * slope * slope * (drifts[a]*spreads[a] + drifts[b]*spreads[b] + both*both) / (spreads[a] * spreads[b])
	})
	shares := p.shares()
	weighted := linalg.Mul(shares, byModes)
	information := make([]float64, len(rates))
	for i := range information {
		information[i] = linalg.Dot(weighted.RawRowView(i), shares.RawRowView(i))
	}
	return information
}

// rateInformation returns the Fisher information that one row holds on each
// entry of K, in the basis of the modes, where the entries are independent.
func (p *point) rateInformation() *mat.Dense {
	decays, spreads := sampleDecay(p.rates), sample(p.rates, spread, spreadSlope)
	variances := diagonal(p.modeCov)
	return tabulate(len(p.rates), func(a, b int) float64 {
		drift, noise := decays.divided(a, b), spreads.divided(a, b)
		left, right := spreads.values[a], spreads.values[b]
		return (drift*drift*(max(variances[a], 0)*left+max(variances[b], 0)*right) + noise*noise) / (2 * left * right)
	})
}

// shares returns V∘V: the share of each mode in each node.
func (p *point) shares() *mat.Dense {
	var shares mat.Dense
	shares.MulElem(p.vectors, p.vectors)
	return &shares
}
