// Package predict measures how well a state-space model predicts the last
// reading of a Hankel column from the rest, using the columns' moments alone.
//
// With T the inputs' Toeplitz matrix, Y − T·U holds what the inputs do not
// explain: noise, and the response O·x₀ to the first state. The prediction error
// is W·(Y − T·U) for the filter W of least variance. That is a finite-horizon
// Kalman filter whose gain comes from the data, so no model of the noise is
// needed. Asking for W·O = 0 as well would bias the faint modes.
//
// Without inputs the noise is all there is, and it does have a model: see disturbed.
//
// A signal here is a matrix with one row for each variable, such that the inner
// products of rows are covariances.
package predict

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
)

// noiseFloor is the variance of the white noise that every channel is taken to
// hold at least. It keeps the likelihood of noise-free data finite.
const noiseFloor = 1e-12

// ErrNotMoments means that the data's covariance is indefinite.
var ErrNotMoments = errors.New("the moments are not those of any data")

// Record holds a Hankel column as signals.
type Record struct {
	data *identify.Data
	// inputs holds u(0), …, u(T−2), and readings holds y(0), …, y(T−1).
	inputs, readings *mat.Dense
	inputMoments     *mat.Dense
	// Without inputs, a record is just the moments of depth rows.
	moments *mat.Dense
	depth   int
	// leastLogDet is log det of the error covariance of the best linear predictor.
	leastLogDet float64
}

// NewRecord factors the moments.
func NewRecord(d *identify.Data) (*Record, error) {
	depth := d.Depth
	if d.Inputs == 0 { // the future's half serves only to see the inputs' effect
		depth = d.Depth/2 + 1
	}
	places := slices.Concat(d.U(0, depth-1), d.Y(0, depth))
	moments, size, driven := linalg.Pick(d.Cov, places, places), len(places), (d.Depth-1)*d.Inputs
	factor, err := linalg.FactorLoaded(linalg.AddToDiagonal(moments, noiseFloor), 0)
	if err != nil {
		return nil, ErrNotMoments
	}
	root := factor.Lower()
	r := &Record{data: d, moments: moments, depth: depth}
	if d.Inputs > 0 {
		r.inputs, r.readings = block(root, 0, driven, driven), rows(root, driven, size)
		r.inputMoments = gram(r.inputs)
	}
	for i := size - d.Sensors; i < size; i++ {
		r.leastLogDet += 2 * math.Log(math.Abs(root.At(i, i)))
	}
	return r, nil
}

// Errors holds a model's prediction errors.
type Errors struct {
	// Deviance is twice the log-likelihood that the model loses against the best linear predictor.
	Deviance float64
	// Freedom is the Deviance that chance gives the true model, if no parameter is fitted,
	// and Spread is its standard deviation.
	Freedom, Spread float64
	// Samples is the number of Hankel columns, less the noise filter's coefficients for one sensor.
	Samples float64
	// Excess is the share by which a sensor's error variance typically exceeds the least, beyond chance.
	Excess float64
	// Fit is 1 − ‖y − ŷ‖/‖y − ȳ‖.
	Fit float64
	// Linearize returns the derivatives at the model that was evaluated.
	Linearize func() (Sensitivity, error)
}

// drivenErrors holds the errors of a system with inputs.
type drivenErrors struct {
	Errors
	record *Record
	model  System
	step   *sampled
	// past holds Y − T·U without its last reading.
	past     *mat.Dense
	pastGram *linalg.Cholesky
	// filter is W and errors is W·(Y − T·U), both whitened.
	filter, errors *mat.Dense
}

// Evaluate returns the model's prediction errors.
func (r *Record) Evaluate(m System) (*Errors, error) {
	if r.data.Inputs == 0 {
		return r.evaluateDisturbed(m)
	}
	step, err := m.sample(r.data)
	if err != nil {
		return nil, err
	}
	sensors, past := r.data.Sensors, (r.data.Depth-1)*r.data.Sensors
	unforced := r.unforced(step)
	e := &drivenErrors{record: r, model: m, step: step, past: rows(unforced, 0, past)}
	if e.pastGram, err = linalg.FactorLoaded(gram(e.past), 0); err != nil {
		return nil, fmt.Errorf("the model diverges: %w", err)
	}
	predictor := e.pastGram.Solve(linalg.Mul(e.past, rows(unforced, past, past+sensors).T()))
	filter := mat.NewDense(sensors, past+sensors, nil)
	for i := range sensors {
		for j := range past {
			filter.Set(i, j, -predictor.At(j, i))
		}
		filter.Set(i, past+i, 1)
	}
	e.Linearize = e.linearize
	return &e.Errors, e.whiten(filter, linalg.Mul(filter, unforced))
}

// whiten stores the errors at unit covariance, and the figures that follow from them.
func (e *drivenErrors) whiten(filter, raw *mat.Dense) error {
	covariance := gram(raw)
	factor, err := linalg.Factor(covariance)
	if err != nil {
		return fmt.Errorf("prediction errors: %w", err)
	}
	e.filter, e.errors = factor.Whiten(filter), factor.Whiten(raw)

	d := e.record.data
	sensors, own := float64(d.Sensors), float64(e.past.RawMatrix().Rows)
	all := float64((d.Depth - 1) * (d.Sensors + d.Inputs))
	e.Samples = float64(d.Columns) - own - 1
	e.Deviance = e.Samples * (factor.LogDet() - e.record.leastLogDet)
	// The mean of −log of Wilks's Λ, by the digamma function's expansion.
	for i := range d.Sensors {
		e.Freedom += e.Samples * math.Log((e.Samples-float64(i)-1)/(e.Samples+own-all-float64(i)-1))
	}
	e.Spread = e.Freedom * math.Sqrt(2/(sensors*float64(e.record.inputs.RawMatrix().Rows)))
	e.Excess = math.Expm1((e.Deviance - e.Freedom) / (e.Samples * sensors))
	e.Fit = 1 - math.Sqrt(mat.Trace(covariance)/sensors)
	return nil
}

// unforced returns Y − T·U: the readings less the inputs' effect from a state at rest.
func (r *Record) unforced(s *sampled) *mat.Dense {
	unforced := mat.DenseCopyOf(r.readings)
	sensors, inputs := r.data.Sensors, r.data.Inputs
	driven := r.inputs.RawMatrix().Rows
	state := mat.NewDense(s.a.RawMatrix().Rows, driven, nil)
	for t := 1; t < r.data.Depth; t++ {
		state = linalg.Mul(s.a, state)
		addProduct(state, 1, s.b, rows(r.inputs, (t-1)*inputs, t*inputs))
		addProduct(block(unforced, t*sensors, (t+1)*sensors, driven), -1, s.c, state)
	}
	return unforced
}
