package vibration

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
)

// noiseFloor keeps the moments of noise-free readings definite.
const noiseFloor = 1e-10

// instruments are the oldest rows of the sensors, and every row of the inputs.
type instruments struct {
	data   *identify.Data
	places []int
	factor *linalg.Cholesky
	// shared is their whitened covariance with the whole Hankel column.
	shared *mat.Dense
}

func newInstruments(d *identify.Data, lags int) (*instruments, error) {
	places := slices.Concat(d.Y(0, lags), d.U(0, d.Depth))
	factor, err := linalg.FactorLoaded(linalg.Pick(d.Cov, places, places), noiseFloor)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnresolved, err)
	}
	return &instruments{d, places, factor, factor.Whiten(linalg.Pick(d.Cov, places, linalg.Span(0, d.Cov.RawMatrix().Rows)))}, nil
}

// regression is the two-stage least squares of the newest row.
type regression struct {
	*instruments
	// coefficients has a row for each sensor, which begins with A₂ and A₁.
	coefficients *mat.Dense
	// causes is the whitened covariance of the instruments with the regressors, and weights is its pseudo-inverse.
	causes, weights *mat.Dense
	// filter takes a Hankel column to e(k), whose covariance errors factors.
	filter *mat.Dense
	errors *linalg.Cholesky
}

// regress fits the readings less memory times those a row earlier. That whitens
// forces which keep this share from row to row, and needs a row more before the instruments.
func (in *instruments) regress(memory float64) (*regression, error) {
	d := in.data
	selector := func(places []int) *mat.Dense {
		m := mat.NewDense(len(places), d.Cov.RawMatrix().Rows, nil)
		for k, place := range places {
			m.Set(k, place, 1)
			m.Set(k, place-d.Sensors-d.Inputs, -memory)
		}
		return m
	}
	newest, causes := selector(d.Y(d.Depth-1, d.Depth)), selector(slices.Concat(d.Y(d.Depth-3, d.Depth-1), d.U(d.Depth-3, d.Depth)))
	r := &regression{instruments: in, causes: linalg.Mul(in.shared, causes.T())}
	normal, err := linalg.FactorLoaded(linalg.Mul(r.causes.T(), r.causes), noiseFloor)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnresolved, err)
	}
	r.weights = linalg.Mul(r.causes, normal.Inverse())
	r.coefficients = linalg.Mul(newest, in.shared.T(), r.weights)
	r.filter = linalg.Mul(r.coefficients, causes)
	r.filter.Sub(newest, r.filter)
	if r.errors, err = linalg.FactorLoaded(linalg.AddToDiagonal(linalg.Mul(r.filter, d.Cov, r.filter.T()), noiseFloor), 0); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnresolved, err)
	}
	return r, nil
}

// foretold is the share of the errors' variance that a whitened covariance with the instruments explains.
func (r *regression) foretold(shared *mat.Dense) float64 {
	norm := mat.Norm(r.errors.Whiten(shared), 2)
	return norm * norm / float64(r.data.Sensors)
}

func (r *regression) misfit() float64 { return r.foretold(linalg.Mul(r.filter, r.shared.T())) }

// regressLasting returns the regression for the memory that leaves the least misfit, by golden sections.
func (in *instruments) regressLasting() (*regression, error) {
	const sections, golden = 11, 0.381966
	misfit := func(memory float64) float64 {
		if r, err := in.regress(memory); err == nil {
			return r.misfit()
		}
		return math.Inf(1)
	}
	near, far, best := 1.0, 0.0, 1-golden
	least := misfit(best)
	for range sections {
		trial := best + golden*(far-best)
		if value := misfit(trial); value < least {
			near, best, least = best, trial, value
		} else {
			near, far = trial, near
		}
	}
	return in.regress(best)
}
