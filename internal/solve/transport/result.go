package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

func (g *graph) result() (result *Result, err error) {
	n := g.sensors
	result = &Result{Layout: g.Layout, Gain: mat.NewDense(n, n, nil), StdErr: mat.NewDense(n, n, nil), Delay: mat.NewDense(n, n, nil), Score: mat.NewDense(n, n, nil)}
	if result.Links, err = g.links(); err != nil {
		return nil, err
	}
	left := 0.0
	for target, r := range g.chosen {
		left += r.variance / float64(n)
		result.Rounds = max(result.Rounds, len(g.full[target].sources))
		for source := range n {
			if source != target {
				if err := g.measure(result, r, source); err != nil {
					return nil, err
				}
			}
		}
	}
	result.Fit = 1 - math.Sqrt(left)
	return result, g.addSimultaneous(result.Score)
}

// measure enters a source of the regression into the result, or one that it lacks as if that were added.
func (g *graph) measure(result *Result, r *regression, source int) (err error) {
	larger, smaller, chosen := r, r, slices.Contains(r.sources, source)
	if chosen {
		smaller, err = r.without(source)
	} else {
		larger, err = r.with(source)
	}
	if err != nil {
		return err
	}
	response := larger.response(source)
	if chosen {
		response = larger.pipeResponse(source)
		response.gain = math.Abs(response.gain)
	}
	channel, _ := g.column(r.target, source)
	unit := g.data.Scale[r.target] / g.data.Scale[channel]
	result.Gain.Set(r.target, source, unit*response.gain)
	result.StdErr.Set(r.target, source, unit*response.stdErr)
	result.Delay.Set(r.target, source, float64(response.delay)*g.data.Period)
	result.Score.Set(r.target, source, larger.score(larger.share(smaller)))
	return nil
}

// surpriseCorrelation factors the correlation of the regressions' errors, shrunk as far as the rows are few.
func (g *graph) surpriseCorrelation() (*linalg.Cholesky, error) {
	filters := mat.NewDense(g.sensors, g.data.Cov.RawMatrix().Rows, nil)
	for target, r := range g.full {
		filter, scale := filters.RawRowView(target), 1/math.Sqrt(r.variance)
		filter[g.place(target, 0)] = scale
		for k, coefficient := range r.coefficients() {
			filter[r.places[k]] = -coefficient * scale
		}
	}
	correlation, shrinkage := linalg.Mul(filters, g.data.Cov, filters.T()), float64(g.sensors)/float64(g.data.Columns)
	correlation.Scale(1/(1+shrinkage), correlation)
	for i := range g.sensors {
		correlation.Set(i, i, 1)
	}
	return linalg.FactorLoaded(correlation, 0)
}

// addSimultaneous raises the scores of pairs whose surprises come together, which a link faster
// than one row makes them do. The two directions share that evidence as they share the lagged one.
func (g *graph) addSimultaneous(scores *mat.Dense) error {
	factor, err := g.surpriseCorrelation()
	if err != nil {
		return err
	}
	precision := factor.Inverse()
	squared := func(x float64) float64 { return x * x }
	for i := range g.sensors {
		for j := range i {
			partial := min(squared(precision.At(i, j))/(precision.At(i, i)*precision.At(j, j)), 1-noiseFloor)
			evidence := -float64(g.data.Columns)*math.Log1p(-partial) - squared(g.threshold)
			if evidence <= 0 {
				continue
			}
			down, up := squared(max(scores.At(i, j), 0))+1, squared(max(scores.At(j, i), 0))+1
			boost := 1 + 2*evidence/(down+up)
			scores.Set(i, j, math.Sqrt(down*boost-1))
			scores.Set(j, i, math.Sqrt(up*boost-1))
		}
	}
	return nil
}
