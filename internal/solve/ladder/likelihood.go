package ladder

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
)

// ridge keeps the moments definite when channels, at unit variance, are collinear.
const ridge = 1e-11

// leastDepth leaves two values of v in a column.
const leastDepth = 3

// Record holds a Hankel column as signals.
type Record struct {
	data *identify.Data
	best Best
	// readings has a block for each row of the column, and inputs for each but the newest.
	readings, inputs stack
}

// NewRecord factors the moments.
func NewRecord(d *identify.Data) (*Record, error) {
	root, err := rootOf(d)
	if err != nil {
		return nil, err
	}
	places := linalg.Span(0, root.RawMatrix().Cols)
	r := &Record{data: d, best: bestOf(d, root), readings: stackOf(linalg.Pick(root, d.Y(0, d.Depth), places), d.Depth)}
	if d.Inputs > 0 {
		r.inputs = stackOf(linalg.Pick(root, d.U(0, d.Depth-1), places), d.Depth-1)
	}
	return r, nil
}

// rootOf returns the Cholesky factor of the moments without the newest inputs.
func rootOf(d *identify.Data) (*mat.Dense, error) {
	size := d.Depth*(d.Sensors+d.Inputs) - d.Inputs
	if d.Depth < leastDepth || d.Columns < RowsNeeded(d.Depth, d.Sensors+d.Inputs) {
		return nil, fmt.Errorf("%w: found %d of depth %d, and need %d of depth %d",
			identify.ErrTooFewRows, d.Columns, d.Depth, RowsNeeded(d.Depth, d.Sensors+d.Inputs), max(d.Depth, leastDepth))
	}
	factor, err := linalg.FactorLoaded(d.Cov.Slice(0, size, 0, size).(*mat.Dense), ridge)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", identify.ErrDegenerate, err)
	}
	return factor.Lower(), nil
}

// RowsNeeded returns the fewest Hankel columns at which a model can be judged.
func RowsNeeded(depth, channels int) int { return 2*depth*channels + 20 }

// point is the likelihood at a model.
type point struct {
	*Parameters
	record *Record
	// loss is the negative log-likelihood per row, without its constant.
	loss float64
	// rates and modes decompose K.
	rates []float64
	modes *mat.Dense
	// scales is D, and sizes turns disturbances of the scaled nodes into those of the sensors.
	scales, sizes []float64
	// step is A. The disturbances are lasts[i]·e_i at node i, where e has the covariance pushes. cov factors that of v.
	step, pushes *mat.Dense
	lasts        []*mat.Dense
	cov          *linalg.Cholesky
	// filter is Wᵀ, where errors = W·v is the prediction error, at unit covariance if the model holds.
	filter, v stack
	errors    *mat.Dense
	// The rows of driven are the drivers' directions among the errors, and toDrivers is its pseudo-inverse.
	// foreseen is the prediction of the drivers' newest values.
	driven, toDrivers, foreseen *mat.Dense
}

func (r *Record) evaluate(m *Parameters) (*point, error) {
	p := &point{Parameters: m, record: r, scales: apply(m.LogScales, math.Exp), sizes: apply(m.LogSizes, math.Exp)}
	var err error
	if p.rates, p.modes, err = linalg.EigenSym(m.K()); err != nil {
		return nil, err
	}
	n, lags := m.sensors(), r.readings.lags-1
	for i, scale := range p.scales {
		p.sizes[i] /= scale
	}
	p.step = linalg.Rescaled(linalg.Reciprocals(p.scales), p.ofK(decay), p.scales)
	p.pushes = linalg.Rescaled(p.sizes, p.ofK(func(rate float64) float64 { return spreadOver(m.Spread[0] * rate) }), p.sizes)
	if p.lasts, err = m.memories(lags, 0, 0); err != nil {
		return nil, err
	}
	if p.cov, err = linalg.Factor(p.covariance(lags)); err != nil {
		return nil, err
	}

	// The last block column of the inverse covariance is Wᵀ·W_last.
	last := newStack(lags, n, n)
	copy(last.span(lags-1, lags).data, entries(linalg.Identity(n)))
	last = stackOf(p.cov.Solve(last.matrix()), lags)
	precision, err := linalg.Factor(last.block(lags - 1))
	if err != nil {
		return nil, err
	}
	filter := precision.Whiten(mat.DenseCopyOf(last.matrix().T()))
	p.filter, p.v = stackOf(mat.DenseCopyOf(filter.T()), lags), r.readings.span(1, lags+1).clone()
	p.v.addTurned(-1, p.step, false, r.readings.span(0, lags))
	if m.inputs() > 0 {
		p.v.addTurned(-1, mat.NewDense(n, m.inputs(), m.Input), false, r.inputs)
	}
	p.errors = linalg.Mul(filter, p.v.matrix())
	if err := p.predictDrivers(); err != nil {
		return nil, err
	}
	p.loss = (linalg.Dot(entries(p.errors), entries(p.errors)) - precision.LogDet()) / 2
	if math.IsNaN(p.loss - p.loss) {
		return nil, linalg.ErrNotFinite
	}
	return p, nil
}

// predictDrivers takes out of the errors what the past rows predict of the drivers.
func (p *point) predictDrivers() error {
	if len(p.Drivers) == 0 {
		return nil
	}
	exposures := mat.NewDense(len(p.Drivers), p.sensors(), nil)
	for k, d := range p.Drivers {
		exposures.SetRow(k, d.Exposure)
	}
	p.driven = linalg.Mul(exposures, p.filter.block(p.filter.lags-1))
	factor, err := linalg.Factor(linalg.Mul(p.driven, p.driven.T()))
	if err != nil {
		return err
	}
	p.toDrivers = factor.Solve(p.driven)
	p.foreseen = p.removeDriven(entries(p.errors))
	p.v.span(p.v.lags-1, p.v.lags).addTurned(-1, exposures, true, stackOf(p.foreseen, 1))
	return nil
}

// removeDriven takes the drivers' directions out of the part of some errors that
// the past rows predict. It returns the signals of the drivers that account for it.
func (p *point) removeDriven(errors []float64) *mat.Dense {
	n, width := p.errors.Dims()
	signals := mat.NewDense(len(p.Drivers), width, nil)
	linalg.Gemm(false, false, len(p.Drivers), width-n, n, 1, entries(p.toDrivers), n, errors, width, 0, entries(signals), width)
	linalg.Gemm(true, false, n, width-n, len(p.Drivers), -1, entries(p.driven), n, entries(signals), width, 1, errors, width)
	return signals
}

// gap compares the point with the best prediction, given the number of parameters besides the drivers' predictions.
func (p *point) gap(parameters int) Gap {
	return p.record.best.Gap(p.loss, parameters+len(p.Drivers)*(p.v.columns-p.sensors()), 0)
}

func decay(rate float64) float64 { return math.Exp(-rate) }

// ofK returns f(K).
func (p *point) ofK(f func(rate float64) float64) *mat.Dense {
	return linalg.FromEigen(p.modes, apply(p.rates, f))
}

// covariance returns the lower triangle of the covariance of so many successive v.
func (p *point) covariance(lags int) *mat.Dense {
	n := p.sensors()
	factors := mat.NewDense(lags*n, lags, nil)
	for k := range lags * n {
		factors.SetRow(k, p.lasts[k%n].RawRowView(k/n))
	}
	cov := linalg.Mul(factors, factors.T())
	// Sensor noise enters as r(k+1) − A·r(k).
	carried := linalg.Rescaled(slices.Repeat([]float64{1}, n), p.step, p.Noise)
	noise := linalg.Mul(carried, p.step.T())
	for k := range lags * n {
		row, lag, i := cov.RawRowView(k), k/n, k%n
		for earlier := range lag + 1 {
			floats.Mul(row[earlier*n:][:n], p.pushes.RawRowView(i))
		}
		addScaled(row[lag*n:][:n], 1, noise.RawRowView(i))
		if row[k] += p.Noise[i]; lag > 0 {
			addScaled(row[(lag-1)*n:][:n], -1, carried.RawRowView(i))
		}
	}
	for _, d := range p.Drivers {
		variances := d.memory(lags)
		for k := range lags * n {
			addScaled(cov.RawRowView(k)[k/n*n:][:n], variances.At(k/n, k/n)*d.Exposure[k%n], d.Exposure)
		}
	}
	return cov
}
