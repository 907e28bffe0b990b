package reversible

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// maxColour bounds |φ|. A disturbance that outlasts a row or two cannot be told
// from a slow node, and a larger φ would filter the network's own dynamics away.
// A negative φ stands in for sensor noise, and removes most of its bias.
const maxColour = 0.5

// parameters holds P = D·K·D by rows, followed by θ = log diag(D). P is the
// inverse covariance of the sensors and θ sets their speeds; unlike K and θ,
// the two are almost uncorrelated however fast the network is.
type parameters []float64

func newParameters(n int) parameters { return make(parameters, n*n+n) }

func (p parameters) split(n int) (precision *mat.Dense, logScales []float64) {
	return mat.NewDense(n, n, p[:n*n:n*n]), p[n*n:]
}

// point is the negative log-likelihood per row at given parameters:
//
//	½·(log det g(K) + ⟨p(K), Δ⟩ + ⟨q(K), Σ⟩ + ⟨K, Ω⟩/2) − Σθ + ‖θ‖²/(2·rows),
//
// with Δ, Σ and Ω the difference, sum and cross moments of x, at the best φ.
// The last term is a prior that keeps the rates of white sensors finite.
type point struct {
	moments *Moments
	at      parameters
	value   float64
	colour  float64
	scales  []float64
	// rates and vectors decompose k.
	k, vectors *mat.Dense
	rates      []float64
	// weights holds p(K), q(K) and K/2, which multiply Δ, Σ and Ω.
	weights [3]*mat.Dense

	// The rest is set by differentiate.
	gradient parameters
	// slope is the gradient by K, and modeCov the covariance of the modes.
	slope, modeCov *mat.Dense
}

func (m *Moments) evaluate(at parameters) (*point, error) {
	precision, logScales := at.split(m.sensors)
	p := &point{moments: m, at: at, scales: apply(logScales, math.Exp)}
	p.k = rescale(mat.DenseCopyOf(precision), apply(logScales, decay))
	var err error
	if p.rates, p.vectors, err = linalg.EigenSym(p.k); err != nil {
		return nil, err
	}
	half := square(m.sensors)
	half.Scale(0.5, p.k)
	p.weights = [3]*mat.Dense{
		linalg.FromEigen(p.vectors, apply(p.rates, differenceWeight)),
		linalg.FromEigen(p.vectors, apply(p.rates, sumWeight)),
		half,
	}
	var misfit [3]float64 // a quadratic in φ
	weight := square(m.sensors)
	for term, moment := range [3]quadratic{m.difference, m.sum, m.cross} {
		weight.Copy(p.weights[term])
		rescale(weight, p.scales)
		for power := range misfit {
			misfit[power] += linalg.Dot(entries(weight), entries(moment[power]))
		}
	}
	p.colour = min(max(-misfit[1]/(2*misfit[2]), -maxColour), maxColour)
	p.value = (misfit[0] + p.colour*(misfit[1]+p.colour*misfit[2])) / 2
	for i, rate := range p.rates {
		p.value += math.Log(spread(rate))/2 - logScales[i] + logScales[i]*logScales[i]/(2*m.rows)
	}
	if math.IsNaN(p.value - p.value) {
		return nil, linalg.ErrNotFinite
	}
	return p, nil
}

// differentiate sets the gradient. As φ is at its best, its own change adds nothing.
func (p *point) differentiate() {
	m, n := p.moments, p.moments.sensors
	moments := [3]*mat.Dense{m.difference.at(p.colour, p.scales), m.sum.at(p.colour, p.scales), m.cross.at(p.colour, p.scales)}
	difference, sum := entries(toModes(p.vectors, moments[0])), entries(toModes(p.vectors, moments[1]))
	onDifference := sample(p.rates, differenceWeight, differenceWeightSlope)
	onSum := sample(p.rates, sumWeight, sumWeightSlope)
	slope := tabulate(n, func(a, b int) float64 {
		value := onDifference.divided(a, b)*difference[a*n+b] + onSum.divided(a, b)*sum[a*n+b]
		if a == b {
			value += logSpreadSlope(p.rates[a])
		}
		return value / 2
	})
	p.slope = toNodes(p.vectors, slope)
	addScaled(entries(p.slope), 0.25, entries(moments[2]))
	p.modeCov = tabulate(n, func(a, b int) float64 { return (difference[a*n+b] + sum[a*n+b]) / 4 })

	p.gradient = newParameters(n)
	byPrecision, byScale := p.gradient.split(n)
	byPrecision.Copy(p.slope)
	rescale(byPrecision, apply(p.scales, inverse))
	_, logScales := p.at.split(n)
	for i := range byScale {
		byScale[i] = logScales[i]/m.rows - 1 - 2*linalg.Dot(p.slope.RawRowView(i), p.k.RawRowView(i))
		for term, moment := range moments {
			byScale[i] += linalg.Dot(p.weights[term].RawRowView(i), moment.RawRowView(i))
		}
	}
}
