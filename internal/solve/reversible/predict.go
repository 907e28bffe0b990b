package reversible

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// Prediction describes a model on the data, with channels at unit variance and time in rows.
type Prediction struct {
	// State and Input are the matrices of dy/dt = State·y + Input·u. Input is nil without inputs.
	State, Input *mat.Dense
	// Error is the root mean square error of the one-step prediction.
	Error float64
}

// Predict runs the model, with disturbances of the given colour, on the data.
func (m *Moments) Predict(model Network, colour float64) (Prediction, error) {
	n := m.sensors
	rates, vectors, err := linalg.EigenSym(model.K)
	if err != nil {
		return Prediction{}, err
	}
	a := model.onSensors(linalg.FromEigen(vectors, apply(rates, decay)))
	// The innovation is v(k+1) − A·v(k).
	product := linalg.Mul(a, m.coloured(colour, 0, 0))
	addScaled(entries(product), -2, entries(m.coloured(colour, 1, 0)))
	squared := mat.Trace(m.coloured(colour, 1, 1)) + linalg.Dot(entries(product), entries(a))
	p := Prediction{State: model.onSensors(mat.DenseCopyOf(model.K)), Error: math.Sqrt(max(squared, 0) / float64(n))}
	p.State.Scale(-1, p.State)
	if m.response != nil {
		// An input held for one row moves a mode by (1 − e^{−λ})/λ = g(λ/2)/2.
		unhold := linalg.FromEigen(vectors, apply(rates, func(rate float64) float64 { return 2 / spread(rate/2) }))
		p.Input = linalg.Mul(model.onSensors(unhold), linalg.Mul(innovationFilter(a, colour), m.response))
	}
	return p, nil
}

// coloured returns the covariance of v(k+s) with v(k+t).
func (m *Moments) coloured(colour float64, s, t int) *mat.Dense {
	cov := square(m.sensors)
	m.addBlock(cov, 1, s+1, t+1)
	m.addBlock(cov, -colour, s, t+1)
	m.addBlock(cov, -colour, s+1, t)
	m.addBlock(cov, colour*colour, s, t)
	return cov
}

// innovationFilter takes three rows to y(k+1) − (A + φ)·y(k) + φ·A·y(k−1).
func innovationFilter(a *mat.Dense, colour float64) *mat.Dense {
	n, _ := a.Dims()
	filter := mat.NewDense(n, span*n, nil)
	for i := range n {
		row := filter.RawRowView(i)
		addScaled(row[:n], colour, a.RawRowView(i))
		addScaled(row[n:2*n], -1, a.RawRowView(i))
		row[n+i] -= colour
		row[2*n+i] = 1
	}
	return filter
}

// onSensors replaces a map of x by the same map of y: D⁻¹·f·D.
func (m Network) onSensors(f *mat.Dense) *mat.Dense {
	for i, left := range m.Scales {
		row := f.RawRowView(i)
		for j, right := range m.Scales {
			row[j] *= right / left
		}
	}
	return f
}
