package ladder

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// mostNeighbours bounds the links that a first guess finds for one node.
const mostNeighbours = 8

// Start returns a first guess with so many drivers.
//
// A strong driver makes the likelihood a narrow, bent valley, so the guess must be near.
// It takes the leading principal components for known inputs, which leaves a linear problem.
func (r *Record) Start(drivers int) (*Parameters, error) {
	m, err := r.guess(drivers, drivers)
	if drivers == 0 {
		return m, err
	}
	// A driver at one node, as at the top of a soil, is no principal component.
	if local, localErr := r.guess(drivers, 0); 3*r.excessOf(local, localErr) < r.excessOf(m, err) {
		return local, nil
	}
	return m, err
}

func (r *Record) guess(drivers, components int) (*Parameters, error) {
	m := NewParameters(r.data.Sensors, r.data.Inputs, drivers)
	readings, inputs := r.newest()
	step, err := m.guessNetwork(readings, inputs, components, float64(r.data.Columns))
	if err != nil {
		return nil, err
	}
	return m, m.guessSources(readings, inputs, step)
}

// newest returns the last two rows of readings, and the inputs between them.
func (r *Record) newest() (readings, inputs stack) {
	lags := r.readings.lags - 1
	if r.data.Inputs > 0 {
		inputs = r.inputs.span(lags-1, lags)
	}
	return r.readings.span(lags-1, lags+1), inputs
}

// guessSources puts down to inputs and drivers what A leaves of the newest row.
func (m *Parameters) guessSources(readings, inputs stack, step *mat.Dense) error {
	m.Spread[0] = 0.5
	v := readings.span(1, 2).clone()
	v.addTurned(-1, step, false, readings.span(0, 1))
	if m.inputs() > 0 {
		effect, err := regress(v.matrix(), inputs.matrix())
		if err != nil {
			return err
		}
		copy(m.Input, entries(effect))
		v.addTurned(-1, effect, false, inputs)
	}
	return m.guessDrivers(v)
}

// guessNetwork sets Rates and LogScales from two rows of readings, and returns A.
func (m *Parameters) guessNetwork(readings, inputs stack, components int, rows float64) (*mat.Dense, error) {
	n := m.sensors()
	known := slices.Clone(inputs.data)
	if components > 0 {
		directions, err := principal(readings.block(0), components)
		if err != nil {
			return nil, err
		}
		known = append(known, readings.along(directions).data...)
	}
	rest := mat.DenseCopyOf(readings.matrix())
	if len(known) > 0 {
		signals := mat.NewDense(len(known)/readings.columns, readings.columns, known)
		effect, err := regress(rest, signals)
		if err != nil {
			return nil, err
		}
		rest.Sub(rest, linalg.Mul(effect, signals))
	}
	moments, step := linalg.Mul(rest, rest.T()), mat.NewDense(n, n, nil)
	for i := range n {
		m.LogScales[i] = -math.Log(sparseRow(step.RawRowView(i), moments, i, rows)+ridge) / 2
	}
	m.balance(step)
	scales := apply(m.LogScales, math.Exp)
	step = linalg.Rescaled(scales, step, linalg.Reciprocals(scales))
	for i := range n {
		for j := range i {
			// Where only one end shows a link, the other is likely masked by a driver.
			if components < len(m.Drivers) && step.At(i, j)*step.At(j, i) == 0 {
				step.Set(i, j, 2*step.At(i, j))
				step.Set(j, i, 2*step.At(j, i))
			}
		}
	}
	linalg.Symmetrize(step)
	for i := range n {
		for j := range i + 1 {
			// To first order in the links, K_ii = −log A_ii and −K_ij = A_ij/√(A_ii·A_jj).
			own, other := min(max(step.At(i, i), 0.05), 1), min(max(step.At(j, j), 0.05), 1)
			if m.Rates.Set(i, j, min(max(step.At(i, j), 0)/math.Sqrt(own*other), 1)); i == j {
				m.Rates.Set(i, i, -math.Log(own))
			}
		}
	}
	rates, modes, err := linalg.EigenSym(m.K())
	if err != nil {
		return nil, err
	}
	return linalg.Rescaled(linalg.Reciprocals(scales), linalg.FromEigen(modes, apply(rates, decay)), scales), nil
}

// balance moves the scales towards those that make A symmetric, and the sizes so as to make up for it.
func (m *Parameters) balance(step *mat.Dense) {
	const sweeps, stiffness = 20, 0.1
	for range sweeps {
		for i := range m.sensors() {
			total, weight := 0.0, stiffness
			for j, from := range step.RawRowView(i) {
				if to := step.At(j, i); j != i && from > 0 && to > 0 {
					total, weight = total+m.LogScales[j]+m.LogSizes[j]-m.LogScales[i]+math.Log(to/from)/2, weight+1
				}
			}
			m.LogSizes[i] = total / weight
		}
	}
	addScaled(m.LogScales, 1, m.LogSizes)
}

// sparseRow regresses a node's next reading on its own, and then on one neighbour after another for as long as
// any has a clear positive effect. The moments are those of two rows. It returns the variance that is left.
func sparseRow(weights []float64, moments *mat.Dense, node int, rows float64) float64 {
	n := len(weights)
	all := append(linalg.Span(0, n), n+node)
	// Gauss-Jordan elimination leaves the chosen rows' weights in the last column.
	left, chosen := linalg.Pick(moments, all, all), []int{}
	for next := node; next >= 0 && len(chosen) <= mostNeighbours; {
		pivot := slices.Clone(left.RawRowView(next))
		for i := range all {
			share := left.At(i, next)
			if i == next {
				share--
			}
			addScaled(left.RawRowView(i), -share/(pivot[next]+ridge), pivot)
		}
		chosen, next = append(chosen, next), -1
		best := (linkScore + 1) * math.Sqrt(left.At(n, n)/rows)
		for j := range n {
			fresh := left.At(j, j)
			if score := left.At(j, n) / math.Sqrt(fresh); !slices.Contains(chosen, j) && fresh > 1e-3*moments.At(j, j) && score > best {
				next, best = j, score
			}
		}
	}
	for _, j := range chosen {
		weights[j] = left.At(j, n)
	}
	return max(left.At(n, n), 0)
}

// guessDrivers takes the leading principal components of v for the drivers.
func (m *Parameters) guessDrivers(v stack) error {
	if len(m.Drivers) == 0 {
		return nil
	}
	scales := slices.Clone(m.LogScales)
	addScaled(scales, -1, m.LogSizes)
	scales = apply(scales, math.Exp)
	v = v.weighted(scales)
	directions, err := principal(v.matrix(), len(m.Drivers))
	if err != nil {
		return err
	}
	past := v.columns - m.sensors()
	components := v.along(directions)
	for k, d := range m.Drivers {
		for i, scale := range scales {
			d.Exposure[i] = directions.At(i, k) / scale
		}
		unforeseen := components.row(k)[past:]
		d.Surprise[0] = math.Log(max(linalg.Dot(unforeseen, unforeseen), 1))
	}
	return nil
}

// regress returns the least-squares effect of some signals on others.
func regress(targets, sources *mat.Dense) (*mat.Dense, error) {
	factor, err := linalg.FactorLoaded(linalg.Mul(sources, sources.T()), ridge)
	if err != nil {
		return nil, err
	}
	return mat.DenseCopyOf(factor.Solve(linalg.Mul(sources, targets.T())).T()), nil
}

// principal returns the leading principal directions of some signals as columns, the strongest first.
func principal(signals *mat.Dense, count int) (*mat.Dense, error) {
	values, vectors, err := linalg.EigenSym(linalg.Mul(signals, signals.T()))
	if err != nil {
		return nil, err
	}
	strongest := linalg.Span(len(values)-count, len(values))
	slices.Reverse(strongest)
	return linalg.Pick(vectors, linalg.Span(0, len(values)), strongest), nil
}
