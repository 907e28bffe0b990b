package transport

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/linalg"
)

const (
	// settlingSpans is the time, in multiples of the lags, after which a change counts as lasting.
	// It is finite so that a target which only accumulates, like a tank, has a gain too.
	settlingSpans = 8
	// frontShare is the share of its peak at which a response has arrived.
	frontShare = 0.6
	// clearGain is the number of standard errors from which a gain counts.
	clearGain = 2
	// unknowable is the standard error of a gain on which the data say nothing.
	unknowable = 1e12
	// shapeRate is the chance that a pipe's response is taken for something else.
	shapeRate = 0.01
)

// response is the effect of a source on the target.
type response struct {
	// gain is the lasting change, for channels at unit variance.
	gain, stdErr float64
	// delay is the number of rows until the change arrives, of which front lie within the regression's lags.
	delay, front int
	// own and passed answer a pulse at the target itself and at the source, row by row.
	own, passed []float64
}

func (r response) clear() bool { return math.Abs(r.gain) > clearGain*r.stdErr }

// response presumes no shape.
func (r *regression) response(source int) response {
	coefficients, horizon := r.coefficients(), settlingSpans*max(r.Lags, 4)
	own, passed := make([]float64, horizon+1), make([]float64, horizon+1)
	own[0] = 1
	copy(passed[1:], coefficients[r.firstOf(source):][:r.Lags])
	for k := range own {
		for lag := 1; lag <= min(k, r.Lags); lag++ {
			own[k] += coefficients[lag-1] * own[k-lag]
			passed[k] += coefficients[lag-1] * passed[k-lag]
		}
	}
	gain := floats.CumSum(slices.Clone(passed), passed)[horizon]
	// The sum of a pulse's answer up to the horizon is a step's answer there.
	stdErr := mat.Norm(r.errorsOf(source, floats.CumSum(slices.Clone(own), own), passed, []int{horizon}), 2)
	if !(math.Abs(gain)+stdErr < unknowable) { // the regression is unstable
		gain, stdErr = 0, unknowable
	}
	early := passed[:r.Lags+1]
	peak := early[1]
	for _, value := range early {
		if math.Abs(value) > math.Abs(peak) {
			peak = value
		}
	}
	front := max(slices.IndexFunc(early, func(value float64) bool { return value/peak >= frontShare }), 1)
	_, shift := r.column(r.target, source)
	return response{gain, stdErr, shift + front, front, own, passed}
}

// firstOf returns the place of a source's first coefficient.
func (r *regression) firstOf(source int) int { return (slices.Index(r.sources, source) + 1) * r.Lags }

// errorsOf returns a root E of the covariance EᵀE of the target's answer at the given
// rows, to a change of the source whose answer would be own if it entered at the target.
func (r *regression) errorsOf(source int, own, passed []float64, rows []int) *mat.Dense {
	gradient, deviation := mat.NewDense(len(r.places), len(rows), nil), math.Sqrt(r.variance/r.freedom())
	for column, row := range rows {
		for lag := 1; lag <= min(r.Lags, row); lag++ {
			sum := 0.0
			for k := 0; k+lag <= row; k++ {
				sum += own[k] * passed[row-lag-k]
			}
			gradient.Set(lag-1, column, deviation*sum)
			gradient.Set(r.firstOf(source)+lag-1, column, deviation*own[row-lag])
		}
	}
	return r.factor.Whiten(gradient)
}

// pipeResponse sharpens the gain if the answer to a pulse has a pipe's shape: nothing, then
// a front, then a geometric tail. That spares it the noise of all the other lags.
func (r *regression) pipeResponse(source int) response {
	free := r.response(source)
	const unknowns = 4
	if r.Lags < max(free.front+unknowns, 2*unknowns) || free.stdErr == unknowable {
		return free
	}
	root := r.errorsOf(source, free.own, free.passed, linalg.Span(1, r.Lags+1))
	errors, err := linalg.FactorLoaded(linalg.Mul(root.T(), root), 0)
	if err != nil {
		return free
	}
	seen := errors.Whiten(mat.NewDense(r.Lags, 1, free.passed[1:r.Lags+1]))
	best, least := free, math.Inf(1)
	for leaving := 1.0; leaving*float64(len(free.passed)) > 1; leaving *= 0.8 {
		// The last shape is the tail's derivative. It makes up for the grid, and brings in the doubt about the tail's length.
		shapes, sums := mat.NewDense(r.Lags, unknowns, nil), mat.NewDense(unknowns, 1, []float64{1, 1, 0, 0})
		shapes.Set(max(free.front-2, 0), 0, 1)
		shapes.Set(free.front-1, 1, 1)
		for k, tail, slope := free.front, 1.0, 0.0; k+1 < len(free.passed); k, tail, slope = k+1, tail*(1-leaving), slope*(1-leaving)+tail {
			if sums.RawRowView(2)[0], sums.RawRowView(3)[0] = sums.At(2, 0)+tail, sums.At(3, 0)+slope; k < r.Lags {
				shapes.Set(k, 2, tail)
				shapes.Set(k, 3, slope)
			}
		}
		shapes = errors.Whiten(shapes)
		normal, err := linalg.FactorLoaded(linalg.Mul(shapes.T(), shapes), noiseFloor)
		if err != nil {
			continue
		}
		fitted, sums := normal.Whiten(linalg.Mul(shapes.T(), seen)).RawMatrix().Data, normal.Whiten(sums)
		if misfit := linalg.Dot(seen.RawMatrix().Data, seen.RawMatrix().Data) - linalg.Dot(fitted[:unknowns-1], fitted); misfit < least {
			least, best.gain, best.stdErr = misfit, linalg.Dot(fitted, sums.RawMatrix().Data), mat.Norm(sums, 2)
		}
	}
	// A true shape only takes noise away, so the gain may move by no more than that noise (Hausman's test).
	spared := free.stdErr*free.stdErr - best.stdErr*best.stdErr
	if freedom := r.Lags - unknowns; least > float64(freedom)*chance.MeanSquare(shapeRate, 1, freedom) ||
		(best.gain-free.gain)*(best.gain-free.gain) > spared*chance.MeanSquare(shapeRate, 1, 1) {
		return free
	}
	return best
}
