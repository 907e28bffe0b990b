package predict

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// Sensitivity holds the derivatives of a model's prediction errors.
type Sensitivity interface {
	// Jacobian returns the derivatives of the prediction along at least one direction.
	Jacobian(directions []Direction) *Jacobian
}

// drivenSensitivity refits the noise filter along the way (variable projection).
type drivenSensitivity struct {
	sensors, width int
	errors         []float64
	paths          [3]path
}

// path describes one part of the model: raising its entry (i, j) lowers the
// errors by Σ_t effect[i][t]·cause[j][t]ᵀ, a sum over instants.
type path struct {
	instants int
	// Row i of effect is instants×sensors, and row j of cause is instants×width.
	effect, cause *mat.Dense
}

// add appends an instant. effect is sensors×i, and cause is j×width.
func (p *path) add(capacity int, weight float64, effect, cause *mat.Dense) {
	sensors, targets := effect.Dims()
	sources, width := cause.Dims()
	if p.effect == nil {
		p.effect, p.cause = mat.NewDense(targets, capacity*sensors, nil), mat.NewDense(sources, capacity*width, nil)
	}
	for i := range targets {
		for sensor := range sensors {
			p.effect.Set(i, p.instants*sensors+sensor, weight*effect.At(sensor, i))
		}
	}
	for j := range sources {
		copy(p.cause.RawRowView(j)[p.instants*width:], cause.RawRowView(j))
	}
	p.instants++
}

func (e *drivenErrors) linearize() (Sensitivity, error) {
	d := e.record.data
	nodes, err := e.quadrature()
	if err != nil {
		return nil, err
	}
	inputs, errors, err := e.reduce()
	if err != nil {
		return nil, err
	}
	s := &drivenSensitivity{sensors: d.Sensors, width: errors.RawMatrix().Cols, errors: errors.RawMatrix().Data}
	steps, adjoints, state := d.Depth-1, e.adjoints(), mat.NewDense(e.step.a.RawMatrix().Rows, s.width, nil)
	for t := range d.Depth {
		var reading mat.Dense
		reading.Apply(func(_, i int, v float64) float64 { return v / d.Scale[i] }, e.filterAt(t))
		s.paths[Output].add(d.Depth, 1, &reading, state)
		if t == steps {
			break
		}
		next, input := linalg.Mul(e.step.a, state), rows(inputs, t*d.Inputs, (t+1)*d.Inputs)
		addProduct(next, 1, e.step.b, input)
		for j := range d.Inputs {
			floats.Scale(d.Scale[d.Sensors+j], input.RawRowView(j))
		}
		effect := adjoints[t]
		if e.step.hold != nil {
			effect = linalg.Mul(effect, e.step.hold)
		}
		s.paths[Input].add(steps, 1, effect, input)
		for _, n := range nodes {
			between := linalg.Mul(n.before, state)
			if n.driven != nil {
				addProduct(between, 1, n.driven, input)
			}
			s.paths[State].add(steps*len(nodes), n.weight, linalg.Mul(adjoints[t], n.after), between)
		}
		state = next
	}
	return s, nil
}

func (e *drivenErrors) filterAt(t int) mat.Matrix {
	sensors := e.record.data.Sensors
	return e.filter.Slice(0, sensors, t*sensors, (t+1)*sensors)
}

// adjoints returns, for each step t, the effect of x(t+1) on the prediction.
func (e *drivenErrors) adjoints() []*mat.Dense {
	adjoints := make([]*mat.Dense, e.record.data.Depth-1)
	for t := len(adjoints) - 1; t >= 0; t-- {
		adjoints[t] = linalg.Mul(e.filterAt(t+1), e.step.c)
		if t+1 < len(adjoints) {
			addProduct(adjoints[t], 1, adjoints[t+1], e.step.a)
		}
	}
	return adjoints
}

// reduce returns the inputs and the errors with the filter's regressors
// projected out, in coordinates of the space that the inputs span.
func (e *drivenErrors) reduce() (inputs, errors *mat.Dense, err error) {
	raw := e.record.inputs
	driven := raw.RawMatrix().Rows
	rest := gram(mat.DenseCopyOf(e.pastGram.Whiten(linalg.Mul(block(e.past, 0, e.past.RawMatrix().Rows, driven), raw.T())).T()))
	rest.Sub(e.record.inputMoments, rest)
	factor, err := linalg.FactorLoaded(linalg.AddToDiagonal(rest, noiseFloor), 0)
	if err != nil {
		return nil, nil, fmt.Errorf("moments of the inputs: %w", err)
	}
	shared := linalg.Mul(raw, block(e.errors, 0, e.record.data.Sensors, driven).T())
	return factor.Lower(), mat.DenseCopyOf(factor.Whiten(shared).T()), nil
}

// instant is a node t of the quadrature of dA = ∫ e^{F(τ−t)}·dF·e^{Ft} dt.
type instant struct {
	weight float64
	// x(t) = before·x(0) + driven·u, and after is e^{F(τ−t)}. driven is nil unless the inputs are held.
	before, driven, after *mat.Dense
}

// quadrature returns three Gauss-Legendre nodes, which are good to 1e-4 for modes that decay by e⁻² in a step.
func (e *drivenErrors) quadrature() ([]instant, error) {
	if e.model.StepState {
		identity := linalg.Identity(e.step.a.RawMatrix().Rows)
		return []instant{{weight: 1, before: identity, after: identity}}, nil
	}
	period := e.record.data.Period
	nodes := []instant{{weight: period * 5 / 18}, {weight: period * 8 / 18}, {weight: period * 5 / 18}}
	for q := range nodes {
		flow, integral, err := linalg.Hold(e.model.State, period*(0.5+float64(q-1)*math.Sqrt(0.15)))
		if err != nil {
			return nil, fmt.Errorf("flow within a step: %w", err)
		}
		nodes[q].before, nodes[len(nodes)-1-q].after = flow, flow
		if e.step.hold != nil {
			nodes[q].driven = linalg.Mul(integral, e.model.Input)
		}
	}
	return nodes, nil
}

// Jacobian has one row for each parameter. The Gauss-Newton step solves Gram·step = Gradient.
type Jacobian struct {
	rows   *mat.Dense
	errors []float64
}

func (s *drivenSensitivity) Jacobian(directions []Direction) *Jacobian {
	j := &Jacobian{rows: mat.NewDense(len(directions), s.sensors*s.width, nil), errors: s.errors}
	var effects, causes []float64
	for p, direction := range directions {
		for _, term := range direction {
			path := &s.paths[term.Part]
			effect, scale := combine(&effects, path.effect, term.Column)
			cause, factor := combine(&causes, path.cause, term.Row)
			linalg.Gemm(true, false, s.sensors, s.width, path.instants, scale*factor, effect, s.sensors, cause, s.width, 1, j.rows.RawRowView(p), s.width)
		}
	}
	return j
}

// combine returns the weighted sum of rows of m as scale·sum, which saves a copy for a single row.
func combine(buffer *[]float64, m *mat.Dense, weights []Entry) (sum []float64, scale float64) {
	if len(weights) == 1 {
		return m.RawRowView(weights[0].Index), weights[0].Value
	}
	*buffer = append((*buffer)[:0], make([]float64, m.RawMatrix().Cols)...)
	for _, w := range weights {
		floats.AddScaled(*buffer, w.Value, m.RawRowView(w.Index))
	}
	return *buffer, 1
}

// Gram returns J·Jᵀ, the information in one sample.
func (j *Jacobian) Gram() *mat.Dense { return gram(j.rows) }

// Cross returns J·Kᵀ.
func (j *Jacobian) Cross(k *Jacobian) *mat.Dense { return linalg.Mul(j.rows, k.rows.T()) }

// Gradient returns J·e.
func (j *Jacobian) Gradient() []float64 {
	return linalg.Mul(j.rows, mat.NewDense(len(j.errors), 1, j.errors)).RawMatrix().Data
}

// Diagonal returns the diagonal of Gram.
func (j *Jacobian) Diagonal() []float64 {
	squares := make([]float64, j.rows.RawMatrix().Rows)
	for p := range squares {
		for _, value := range j.rows.RawRowView(p) {
			squares[p] += value * value
		}
	}
	return squares
}
