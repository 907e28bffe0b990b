package ladder

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// roughScore bounds the standard errors of a pair whose error is only borrowed.
const roughScore = 2

// Pairs returns the rate that each pair has, or would have as a link, and its standard error.
// A pair that the last step did not consider takes its error from the other pairs of its two nodes.
func (s *Solution) Pairs() (rates, stdErrs *mat.Dense) {
	n, last := s.sensors(), s.last
	rates, stdErrs = mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	totals, counts := make([]float64, n), make([]float64, n)
	for k, pair := range last.pairs {
		rate, variance := last.estimate(last.links[k].members[0])
		rates.Set(pair.I, pair.J, rate)
		stdErrs.Set(pair.I, pair.J, math.Sqrt(variance))
		for _, node := range [2]int{pair.I, pair.J} {
			totals[node], counts[node] = totals[node]+variance, counts[node]+1
		}
	}
	last.apply()
	residual := last.linearChange()
	residual.Add(residual, last.residual)
	gradient := last.rateGradient(residual)
	for i := range n {
		for j := range i {
			if stdErrs.At(i, j) == 0 {
				variance := math.Sqrt(totals[i] / counts[i] * totals[j] / counts[j])
				score := -s.Gap.rows * gradient.At(i, j) * math.Sqrt(variance)
				rates.Set(i, j, min(max(score, -roughScore), roughScore)*math.Sqrt(variance))
				stdErrs.Set(i, j, math.Sqrt(variance))
			}
			rates.Set(j, i, rates.At(i, j))
			stdErrs.Set(j, i, stdErrs.At(i, j))
		}
	}
	return rates, stdErrs
}

// Prediction describes a model with channels at unit variance and time in rows.
type Prediction struct {
	// State and Input are the matrices of dy/dt = State·y + Input·u. Input is nil without inputs.
	State, Input *mat.Dense
	// Error is the root mean square error of the prediction of a row.
	Error float64
}

// Predict runs the model on the data.
func (s *Solution) Predict() (Prediction, error) {
	p := s.point
	onSensors := func(f *mat.Dense) *mat.Dense { return linalg.Rescaled(linalg.Reciprocals(p.scales), f, p.scales) }
	prediction := Prediction{State: onSensors(s.K())}
	prediction.State.Scale(-1, prediction.State)
	if s.inputs() > 0 {
		// An input held for one row moves a mode by h(λ/2).
		unhold := p.ofK(func(rate float64) float64 { return 1 / spreadOver(rate/2) })
		prediction.Input = linalg.Mul(onSensors(unhold), mat.NewDense(s.sensors(), s.inputs(), s.Input))
	}
	lags := p.filter.lags
	unwhiten, err := linalg.Inverse(p.filter.block(lags - 1))
	if err != nil {
		return prediction, err
	}
	prediction.Error = mat.Norm(linalg.Mul(unwhiten.T(), p.errors), 2) / math.Sqrt(float64(s.sensors()))
	return prediction, nil
}
