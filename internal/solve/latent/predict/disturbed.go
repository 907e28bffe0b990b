package predict

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// slowestRate, per row, stands for a mode that never decays, whose variance would be infinite.
// A mode that grows by up to slightGrowth counts as decaying so fast, which lets steps overshoot a rate of 0.
const slowestRate, slightGrowth = 1e-4, 0.01

var errGrows = errors.New("a mode of the model grows")

// The places in System.Noise. The variance of each sensor's noise, as a share of the sensor's, follows from FirstSensor on.
const (
	// Level is the logarithm of the disturbances' variance per row.
	Level = iota
	// Timing is 0 for disturbances that act between the rows, and 1 for those that act at them.
	Timing
	FirstSensor
)

// disturbed is a symmetric system without inputs, which white disturbances of equal
// strength drive. Its readings have the covariances Γ(l) = U·diag(mode(λ, l))·Uᵀ, where
// State = V·diag(λ)·Vᵀ and U = Output·V, plus the sensors' noise at l = 0.
// The prediction is the mean of the last row, given the others.
type disturbed struct {
	System
	record        *Record
	values        []float64
	vectors, seen *mat.Dense
	// whitener is the inverse of the Cholesky factor of the column's covariance, and filter is its last rows.
	whitener, filter *mat.Dense
	// moments is the measured covariance of the whitened errors with the whitened column.
	moments *mat.Dense
}

// mode is the covariance at a lag of the mode with this eigenvalue.
func (m *disturbed) mode(value float64, lag int, timing float64) float64 {
	level := math.Exp(m.Noise[Level])
	if m.StepState {
		return level * math.Pow(value, float64(lag)) / math.Hypot(1-value*value, 2*slowestRate)
	}
	rate := math.Hypot(value*m.record.data.Period, slowestRate)
	return level * math.Exp(-rate*float64(lag)) * ((1-timing)/(2*rate) - timing/math.Expm1(-2*rate))
}

// modes returns U·diag(f(λ))·rightᵀ.
func (m *disturbed) modes(right *mat.Dense, f func(value float64) float64) *mat.Dense {
	scaled := mat.DenseCopyOf(m.seen)
	for a, value := range m.values {
		factor := f(value)
		for i := range m.record.data.Sensors {
			scaled.RawRowView(i)[a] *= factor
		}
	}
	return linalg.Mul(scaled, right.T())
}

// covariances returns the lags' covariances for a timing, without the sensors' noise.
func (m *disturbed) covariances(timing float64) []*mat.Dense {
	lags := make([]*mat.Dense, m.record.depth)
	for lag := range lags {
		lags[lag] = m.modes(m.seen, func(value float64) float64 { return m.mode(value, lag, timing) })
	}
	return lags
}

// toeplitz sets dst to the covariance of a column with these symmetric blocks.
func toeplitz(dst *mat.Dense, lags []*mat.Dense) *mat.Dense {
	n := lags[0].RawMatrix().Rows
	for s := range lags {
		for t := range lags {
			for i := range n {
				copy(dst.RawRowView(s*n + i)[t*n:], lags[max(s-t, t-s)].RawRowView(i))
			}
		}
	}
	return dst
}

func (r *Record) evaluateDisturbed(system System) (e *Errors, err error) {
	d, m := r.data, &disturbed{System: system, record: r}
	if m.values, m.vectors, err = linalg.EigenSym(m.State); err != nil {
		return nil, fmt.Errorf("modes of the model: %w", err)
	}
	growth := m.values[len(m.values)-1] * d.Period
	if m.StepState {
		growth = max(m.values[len(m.values)-1], -m.values[0]) - 1
	}
	if growth > slightGrowth {
		return nil, errGrows
	}
	m.seen = linalg.Mul(m.Output, m.vectors)
	for i := range d.Sensors {
		floats.Scale(1/d.Scale[i], m.seen.RawRowView(i))
	}
	lags, size := m.covariances(m.Noise[Timing]), r.depth*d.Sensors
	for i, variance := range m.Noise[FirstSensor:] {
		lags[0].Set(i, i, lags[0].At(i, i)+variance)
	}
	factor, err := linalg.Factor(toeplitz(mat.NewDense(size, size, nil), lags))
	if err != nil {
		return nil, fmt.Errorf("covariance of the model: %w", err)
	}
	m.whitener = factor.Whiten(linalg.Identity(size))
	m.filter = rows(m.whitener, size-d.Sensors, size)
	m.moments = linalg.Mul(m.filter, r.moments, m.whitener.T())

	sensors, past := float64(d.Sensors), size-d.Sensors
	loss := -r.leastLogDet
	for i := range d.Sensors {
		loss += m.moments.At(i, past+i) - 1 - 2*math.Log(m.filter.At(i, past+i))
	}
	e = &Errors{Samples: float64(d.Columns), Deviance: float64(d.Columns) * loss}
	for i := range d.Sensors { // the mean of −log det of a Wishart matrix, by the digamma function's expansion
		e.Freedom -= e.Samples * math.Log1p(-float64(past+i+1)/e.Samples)
	}
	e.Spread, e.Excess = math.Sqrt(2*e.Freedom), math.Expm1((e.Deviance-e.Freedom)/(e.Samples*sensors))
	own := linalg.Pick(factor.Lower(), linalg.Span(past, size), linalg.Span(past, size))
	e.Fit = 1 - math.Sqrt(mat.Trace(linalg.Mul(own, m.moments.Slice(0, d.Sensors, past, size), own.T()))/sensors)
	e.Linearize = m.linearize
	return e, nil
}

// disturbedSensitivity turns a change dΣ of the column's covariance into filter·dΣ·whitenerᵀ. The first
// columns of that are the change of the prediction, and the last that of the errors' covariance, which counts half.
type disturbedSensitivity struct {
	*disturbed
	// slopes holds, for each lag, the divided differences of mode between every two eigenvalues.
	slopes []*mat.Dense
	// nodes holds, for each lag, the covariance of the sensors with the nodes.
	nodes  []*mat.Dense
	errors []float64
}

func (m *disturbed) linearize() (Sensitivity, error) {
	s, timing := &disturbedSensitivity{disturbed: m}, m.Noise[Timing]
	unit := 1.0
	if !m.StepState {
		unit /= m.record.data.Period
	}
	for lag := range m.record.depth {
		mode := func(value float64) float64 { return m.mode(value, lag, timing) }
		slopes, at := linalg.Identity(len(m.values)), make([]float64, len(m.values))
		for a, x := range m.values {
			at[a] = mode(x)
			for b, y := range m.values[:a+1] {
				slope := (at[a] - at[b]) / (x - y)
				if h := 1e-3 * slowestRate * unit; x-y < h {
					slope = (mode(x+h) - mode(x-h)) / (2 * h)
				}
				slopes.Set(a, b, slope)
				slopes.Set(b, a, slope)
			}
		}
		s.slopes, s.nodes = append(s.slopes, slopes), append(s.nodes, m.modes(m.vectors, mode))
	}
	sensors, size := m.moments.Dims()
	errors := mat.DenseCopyOf(m.moments)
	for i := range sensors {
		errors.RawRowView(i)[size-sensors+i]--
	}
	s.errors = s.halveCovariance(errors.RawMatrix().Data)
	return s, nil
}

func (s *disturbedSensitivity) halveCovariance(values []float64) []float64 {
	sensors, size := s.moments.Dims()
	for i := range sensors {
		floats.Scale(math.Sqrt(0.5), values[(i+1)*size-sensors:(i+1)*size])
	}
	return values
}

// Jacobian returns the derivatives along directions that keep the state matrix symmetric.
func (s *disturbedSensitivity) Jacobian(directions []Direction) *Jacobian {
	sensors, size := s.moments.Dims()
	j := &Jacobian{rows: mat.NewDense(len(directions), sensors*size, nil), errors: s.errors}
	covariance, filtered := mat.NewDense(size, size, nil), make([]float64, sensors*size)
	for p, direction := range directions {
		toeplitz(covariance, s.change(direction))
		linalg.Gemm(false, false, sensors, size, size, 1, s.filter.RawMatrix().Data, size, covariance.RawMatrix().Data, size, 0, filtered, size)
		linalg.Gemm(false, true, sensors, size, size, 1, filtered, size, s.whitener.RawMatrix().Data, size, 0, j.rows.RawRowView(p), size)
		s.halveCovariance(j.rows.RawRowView(p))
	}
	return j
}

// change returns the derivative of each lag's covariance.
func (s *disturbedSensitivity) change(direction Direction) []*mat.Dense {
	d, nodes := s.record.data, len(s.values)
	lags, state := make([]*mat.Dense, s.record.depth), mat.NewDense(nodes, nodes, nil)
	for lag := range lags {
		lags[lag] = mat.NewDense(d.Sensors, d.Sensors, nil)
	}
	movesState := false
	for _, term := range direction {
		for _, column := range term.Column {
			for _, row := range term.Row {
				switch weight := column.Value * row.Value; term.Part {
				case State:
					for a, value := range s.vectors.RawRowView(column.Index) {
						floats.AddScaled(state.RawRowView(a), weight*value, s.vectors.RawRowView(row.Index))
					}
					movesState = true
				case Output:
					s.addOutput(lags, column.Index, row.Index, weight/d.Scale[column.Index])
				case Noise:
					s.addNoise(lags, column.Index, weight)
				case Input:
				}
			}
		}
	}
	var weighted mat.Dense
	for lag := 0; movesState && lag < len(lags); lag++ {
		weighted.MulElem(state, s.slopes[lag])
		lags[lag].Add(lags[lag], linalg.Mul(s.seen, &weighted, s.seen.T()))
	}
	return lags
}

func (s *disturbedSensitivity) addOutput(lags []*mat.Dense, sensor, node int, weight float64) {
	for lag, change := range lags {
		for other := range s.record.data.Sensors {
			value := weight * s.nodes[lag].At(other, node)
			change.RawRowView(sensor)[other] += value
			change.RawRowView(other)[sensor] += value
		}
	}
}

func (s *disturbedSensitivity) addNoise(lags []*mat.Dense, place int, weight float64) {
	add := func(weight, timing float64) {
		for lag, covariance := range s.covariances(timing) {
			floats.AddScaled(lags[lag].RawMatrix().Data, weight, covariance.RawMatrix().Data)
		}
	}
	switch place {
	case Level:
		add(weight, s.Noise[Timing])
	case Timing:
		add(weight, 1)
		add(-weight, 0)
	default:
		lags[0].RawRowView(place - FirstSensor)[place-FirstSensor] += weight
	}
}
