// Package reversible fits a reversible diffusion that unmeasured disturbances drive.
//
// With x = D·y for a positive diagonal D, the model is
//
//	x(k+1) = e^{−K}·x(k) + B·u(k) + w(k),    w(k) = φ·w(k−1) + e(k),
//
// where K is symmetric with no positive entry off its diagonal, and e is white
// with covariance g(K), g(λ) = (1 − e^{−2λ})/λ. One matrix thus shapes both the
// drift and the correlation of the disturbances. See docs/likelihood.md.
package reversible

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	// span is the number of consecutive rows that one innovation e(k) involves.
	span = 3
	// ridge keeps covariances definite when channels, at unit variance, are collinear.
	ridge = 1e-10
	// spareRows is how many rows must be left once the inputs are regressed out.
	spareRows = 16
)

// Moments holds what the likelihood needs of the data. With the inputs
// regressed out and v(k) = y(k) − φ·y(k−1), these are the covariances of
// v(k+1) − v(k) and of v(k+1) + v(k), and their symmetrised cross-covariance.
type Moments struct {
	difference, sum, cross quadratic
	// lagged is the covariance of (y(k−1), y(k), y(k+1)) given the inputs.
	lagged *mat.Dense
	// response is the coefficient of u(k) in their regression on the inputs, or nil.
	response *mat.Dense
	sensors  int
	rows     float64
}

// NewMoments takes the newest three rows of the Hankel column.
func NewMoments(d *identify.Data) (*Moments, error) {
	if d.Depth < span {
		return nil, fmt.Errorf("%w: the likelihood needs a Hankel depth of %d, not %d", identify.ErrTooFewRows, span, d.Depth)
	}
	outputs, inputs := d.Y(d.Depth-span, d.Depth), d.U(d.Depth-span, d.Depth-1)
	if needed := len(inputs) + spareRows; d.Columns < needed {
		return nil, fmt.Errorf("%w: found %d, and the likelihood needs %d", identify.ErrTooFewRows, d.Columns, needed)
	}
	m := &Moments{lagged: linalg.Pick(d.Cov, outputs, outputs), sensors: d.Sensors, rows: float64(d.Columns - len(inputs))}
	if d.Inputs > 0 {
		factor, err := linalg.Factor(linalg.AddToDiagonal(linalg.Pick(d.Cov, inputs, inputs), ridge))
		if err != nil {
			return nil, fmt.Errorf("%w: covariance of the inputs: %w", identify.ErrDegenerate, err)
		}
		shared := linalg.Pick(d.Cov, inputs, outputs)
		coefficients := factor.Solve(shared)
		m.lagged.Sub(m.lagged, linalg.Mul(shared.T(), coefficients))
		m.response = mat.DenseCopyOf(coefficients.Slice(d.Inputs, 2*d.Inputs, 0, len(outputs)).T())
	}
	linalg.AddToDiagonal(m.lagged, ridge)
	m.filter()
	return m, nil
}

func (m *Moments) filter() {
	m.difference, m.sum, m.cross = m.filtered(-1, -1), m.filtered(1, 1), m.filtered(-1, 1)
}

// filtered returns the symmetrised covariance of v(k+1) + a·v(k) with v(k+1) + b·v(k).
func (m *Moments) filtered(a, b float64) quadratic {
	n := m.sensors
	q := quadratic{square(n), square(n), square(n)}
	for s, left := range [2]float64{a, 1} {
		for t, right := range [2]float64{b, 1} {
			weight := left * right
			m.addBlock(q[0], weight, s+1, t+1)
			m.addBlock(q[1], -weight, s, t+1)
			m.addBlock(q[1], -weight, s+1, t)
			m.addBlock(q[2], weight, s, t)
		}
	}
	for _, coefficient := range q {
		linalg.Symmetrize(coefficient)
	}
	return q
}

// addBlock adds a multiple of the covariance between rows s and t of the span to dst.
func (m *Moments) addBlock(dst *mat.Dense, weight float64, s, t int) {
	n := m.sensors
	for i := range n {
		addScaled(dst.RawRowView(i), weight, m.lagged.RawRowView(s*n + i)[t*n:])
	}
}

// quadratic is the matrix polynomial q₀ + q₁·φ + q₂·φ².
type quadratic [3]*mat.Dense

// at returns D·q(φ)·D.
func (q quadratic) at(colour float64, scales []float64) *mat.Dense {
	value := mat.DenseCopyOf(q[0])
	addScaled(entries(value), colour, entries(q[1]))
	addScaled(entries(value), colour*colour, entries(q[2]))
	return rescale(value, scales)
}
