// Package vibration estimates the stiffness S of a structure ÿ = −S·y − D·ẏ + force.
//
// Sampled, it obeys y(k) = A₁·y(k−1) + A₂·y(k−2) + inputs + e(k). Unknown forces and sensor noise make e(k) a
// moving average over three rows, so the rows before those are instruments. The logarithm of the companion
// matrix, in the basis (y, ẏ), holds S. Velocities, accelerations and means over blocks of rows obey the same equation.
package vibration

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/solve/series"
)

const (
	// There are fewestLags to mostLags rows of instruments, as far as each instrument has columnsPerInstrument.
	fewestLags, mostLags, columnsPerInstrument = 3, 5, 6
	// mostDamping is the damping ratio up to which a mode rings, as leastResonant of a structure's modes do.
	mostDamping, leastResonant = 0.8, 0.6
	// slightExcess is a misfit that is harmless, however certain.
	slightExcess = 0.002
)

// ErrUnresolved means that the rows do not show two states for each sensor.
var ErrUnresolved = errors.New("the readings do not resolve a structure's modes")

// Result describes a structure, with its sensors at unit variance.
type Result struct {
	// Data holds the moments of the sensors alone.
	Data *identify.Data
	// Restoring is −S, per second squared, and Error is its uncertainty.
	Restoring *mat.Dense
	Error     identify.Uncertainty
	// Resonant is the share of the modes that ring, and Fastest is the most that one of them turns in a row, in radians.
	Resonant, Fastest float64
	// Excess is the share of the errors' variance that the past foretells beyond chance. It is 0 for a true model.
	Excess float64
	// Lasting says that the forces were taken to last. Viscous says that the masses seem to be coupled
	// by their velocities as much as by springs, as they do where the sensors are of mixed kinds.
	Lasting, Viscous bool
	// Fit is 1 − ‖e‖/‖y − ȳ‖.
	Fit float64
}

// Fit estimates the structure under white forces or, if that misfits and this does much better, under lasting ones.
func Fit(s *series.Series) (*Result, error) {
	white, err := FitAs(s, false)
	if err == nil && white.Excess < slightExcess {
		return white, nil
	}
	if lasting, lastingErr := FitAs(s, true); lastingErr == nil && (err != nil || lasting.Excess < white.Excess/2) {
		return lasting, nil
	}
	return white, err
}

// FitAs is Fit for one kind of forces. Lasting ones also stand for sensors that drift.
func FitAs(s *series.Series, lasting bool) (*Result, error) {
	rows, _ := s.Runs()
	if needed := max(fewestLags*columnsPerInstrument*s.Width(), fewestParts*shortestPart); rows < needed {
		return nil, fmt.Errorf("%w: found %d, and a structure needs %d", identify.ErrTooFewRows, rows, needed)
	}
	r, err := regress(s, min(rows/(columnsPerInstrument*s.Width()), mostLags), lasting)
	if err != nil {
		return nil, err
	}
	d := r.data
	motion, err := continuous(r.coefficients, d.Period)
	if err != nil {
		return nil, err
	}
	n, sensors := d.Sensors, d.Y(0, d.Depth)
	result := &Result{
		Restoring: restoring(motion), Lasting: lasting, Fit: max(0, 1-mat.Norm(r.errors.Lower(), 2)/math.Sqrt(float64(n))),
		Data: &identify.Data{Cov: linalg.Pick(d.Cov, sensors, sensors), Sensors: n, Depth: d.Depth, Columns: d.Columns, Scale: d.Scale[:n], Period: d.Period},
	}
	if err := result.measureModes(motion); err != nil {
		return nil, err
	}
	if result.Resonant < leastResonant {
		return nil, fmt.Errorf("%w: only %.0f%% of them ring", ErrUnresolved, 100*result.Resonant)
	}
	if err := r.measureErrors(s, result); err != nil {
		return nil, err
	}
	result.Viscous = result.isViscous(motion)
	return result, nil
}

// isViscous compares the forces of dampers and of springs at each mass's own frequency, where both have about the same error.
func (r *Result) isViscous(motion *mat.Dense) bool {
	n := r.Data.Sensors
	var dampers, springs float64
	for i := range n {
		for j := range n {
			if i != j {
				dampers += max(0, math.Pow(motion.At(i, n+j), 2)*math.Abs(motion.At(j, j))-16*r.Error.At(i, j, i, j))
				springs += math.Pow(motion.At(i, j), 2)
			}
		}
	}
	return 2*dampers > springs
}

func regress(s *series.Series, lags int, lasting bool) (*regression, error) {
	depth := lags + 3
	if lasting {
		depth++
	}
	data, err := s.Moments(depth)
	if err != nil {
		return nil, err
	}
	in, err := newInstruments(data, lags)
	if err != nil {
		return nil, err
	}
	if lasting {
		return in.regressLasting()
	}
	return in.regress(0)
}

// companion returns [0 I; m] for the first 2n columns of an m with n rows.
func companion(m *mat.Dense) *mat.Dense {
	n, _ := m.Dims()
	c := mat.NewDense(2*n, 2*n, nil)
	for i := range n {
		c.Set(i, n+i, 1)
		copy(c.RawRowView(n+i), m.RawRowView(i))
	}
	return c
}

// continuous returns [−S −D], for which ÿ = −S·y − D·ẏ. With F the logarithm of the companion
// matrix and C the rows that read y from its state, (y, ẏ) is [C; C·F] times that state and ÿ is C·F² times it.
func continuous(coefficients *mat.Dense, period float64) (*mat.Dense, error) {
	f, err := linalg.Log(companion(coefficients))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnresolved, err)
	}
	f.Scale(1/period, f)
	n, _ := coefficients.Dims()
	basis := linalg.Identity(2 * n)
	for i := range n {
		copy(basis.RawRowView(n+i), f.RawRowView(i))
	}
	inverse, err := linalg.Inverse(basis)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnresolved, err)
	}
	return linalg.Mul(f.Slice(0, n, 0, 2*n), f, inverse), nil
}

func restoring(motion *mat.Dense) *mat.Dense {
	n, _ := motion.Dims()
	return linalg.Pick(motion, linalg.Span(0, n), linalg.Span(0, n))
}

func (r *Result) measureModes(motion *mat.Dense) error {
	var modes mat.Eigen
	if !linalg.Finite(motion) || !modes.Factorize(companion(motion), mat.EigenNone) {
		return ErrUnresolved
	}
	values := modes.Values(nil)
	for _, mode := range values {
		if math.Abs(real(mode)) < mostDamping*cmplx.Abs(mode) {
			r.Resonant, r.Fastest = r.Resonant+1/float64(len(values)), max(r.Fastest, imag(mode)*r.Data.Period)
		}
	}
	return nil
}
