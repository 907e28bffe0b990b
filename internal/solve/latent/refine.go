package latent

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/solve/latent/predict"
)

const (
	maxSteps = 40
	// leastDamping keeps steps out of the directions that the data cannot see.
	leastDamping = 1e-10
	// settledGain is the fall in deviance below which one more step is the last:
	// no parameter then moves by as much as its standard error.
	settledGain = 0.5
)

// fit is a network with its prediction errors.
type fit struct {
	*network
	dynamics predict.System
	errors   *predict.Errors
	progress
	// These are set by linearize and testParameters.
	local     *quadratic
	estimates []estimate
}

// progress counts the work behind a fit.
type progress struct {
	iterations int
	step       float64
	converged  bool
}

func evaluate(n *network) (*fit, error) {
	dynamics, err := n.system()
	if err != nil {
		return nil, err
	}
	errors, err := n.record.Evaluate(dynamics)
	if err != nil {
		return nil, fmt.Errorf("predicting the readings: %w", err)
	}
	return &fit{network: n, dynamics: dynamics, errors: errors}, nil
}

// quadratic is the Gauss-Newton model of the deviance around a fit.
type quadratic struct {
	parameters  []parameter
	sensitivity predict.Sensitivity
	jacobian    *predict.Jacobian
	// Each parameter is measured in its unit, which gives information a unit diagonal.
	unit                  []float64
	information, gradient *mat.Dense
}

// linearize sets f.local for the given parameters.
func (f *fit) linearize(parameters []parameter) error {
	directions, err := f.directions(f.dynamics, parameters)
	if err != nil {
		return err
	}
	q := &quadratic{parameters: parameters, unit: make([]float64, len(parameters))}
	if q.sensitivity, err = f.errors.Linearize(); err != nil {
		return fmt.Errorf("differentiating the prediction: %w", err)
	}
	if len(parameters) == 0 { // a direction without effect spares the algebra an empty case
		directions, q.unit = make([]predict.Direction, 1), make([]float64, 1)
	}
	q.jacobian = q.sensitivity.Jacobian(directions)
	q.information, q.gradient = q.jacobian.Gram(), mat.NewDense(len(q.unit), 1, q.jacobian.Gradient())
	for k := range q.unit {
		q.unit[k] = 1 / math.Sqrt(max(q.information.At(k, k), 1e-100))
		q.gradient.Set(k, 0, q.gradient.At(k, 0)*q.unit[k])
	}
	for k, unit := range q.unit {
		row := q.information.RawRowView(k)
		for l := range row {
			row[l] *= unit * q.unit[l]
		}
	}
	f.local = q
	return nil
}

// factor returns the factor of the information plus at least the given damping.
func (q *quadratic) factor(damping float64) (factor *linalg.Cholesky, err error) {
	damped := mat.DenseCopyOf(q.information)
	for k := range q.unit {
		damped.Set(k, k, 1)
	}
	if factor, err = linalg.FactorLoaded(damped, damping); err != nil {
		return nil, fmt.Errorf("information matrix: %w", err)
	}
	return factor, nil
}

// solve returns the damped Gauss-Newton step, and the fall in deviance for each sample that it promises.
func (q *quadratic) solve(damping float64) (step []float64, promise float64, err error) {
	factor, err := q.factor(damping)
	if err != nil {
		return nil, 0, err
	}
	step = factor.Solve(q.gradient).RawMatrix().Data
	for k := range step {
		promise += step[k] * (q.gradient.At(k, 0) + damping*step[k])
		step[k] *= q.unit[k]
	}
	return step, promise, nil
}

// refine minimises the deviance over the fit's parameters by Levenberg-Marquardt. The result is linearized.
func (f *fit) refine() (*fit, error) {
	damping, parameters := leastDamping, f.parameters()
	f.converged = false
	if err := f.linearize(parameters); err != nil {
		return nil, err
	}
	for steps := 0; !f.converged && steps < maxSteps; steps++ {
		next := f.descend(&damping)
		// A step to a model so unstable that rounding swamps its derivatives is not taken.
		if next == nil || next.linearize(parameters) != nil {
			f.converged = next == nil
			break
		}
		// A model that is far from fitting needs no precise minimum.
		next.converged = f.errors.Deviance-next.errors.Deviance < max(settledGain, 1e-3*(next.errors.Deviance-next.errors.Freedom))
		f = next
	}
	return f, nil
}

func (f *fit) nextStep(damping float64) (step []float64, promise float64, err error) {
	if !f.nonnegative {
		return f.local.solve(damping)
	}
	weights := make([]float64, len(f.edges))
	for k, e := range f.edges {
		weights[k] = f.at(e)
	}
	return f.local.solveBounded(damping, weights)
}

// descend returns a better fit, or nil if no step is worth taking.
func (f *fit) descend(damping *float64) *fit {
	for ; *damping < 1e4; *damping = max(*damping*10, 1e-7) {
		step, promise, err := f.nextStep(*damping)
		if err != nil || promise*f.errors.Samples < f.negligibleGain() {
			return nil
		}
		next, err := evaluate(f.moved(f.local.parameters, step))
		if err != nil || !(next.errors.Deviance < f.errors.Deviance) {
			if promise*f.errors.Samples < settledGain {
				break
			}
			continue
		}
		if f.errors.Deviance-next.errors.Deviance > 0.25*promise*f.errors.Samples {
			*damping = max(*damping/30, leastDamping)
		} else {
			*damping = max(*damping*10, 1e-7)
		}
		var change mat.Dense
		change.Sub(next.dynamics.State, f.dynamics.State)
		next.progress = progress{iterations: f.iterations + 1, step: mat.Norm(&change, 2) / max(mat.Norm(next.dynamics.State, 2), 1e-100)}
		return next
	}
	return nil
}

// negligibleGain is the fall in deviance that is not worth a step. Noise-free
// data are far more precise than their errors say, and get a step more.
func (f *fit) negligibleGain() float64 {
	if f.noiseFree() {
		return 1e-5
	}
	return settledGain / 10
}
