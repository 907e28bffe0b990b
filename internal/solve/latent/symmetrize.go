package latent

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
)

// pulls holds, for each pass of symmetricFit, the weight of the guess that an
// input acts at its own node alone. Symmetry leaves the basis open where the
// sensors are few or the graph is regular. The guess settles that part, and then fades.
var pulls = [...]float64{1, 0.1, 0.01, 0.001, 0, 0, 0}

// realization is a one-step model in some basis.
type realization struct {
	a, b, c *mat.Dense
	// scales holds s, for a C·diag(s) that c approximates once it is aligned.
	scales []float64
}

// transformed returns the model in the basis whose vectors are the columns of t.
func (r realization) transformed(t, inverse mat.Matrix) realization {
	r.a, r.b, r.c = linalg.Mul(inverse, r.a, t), linalg.Mul(inverse, r.b), linalg.Mul(r.c, t)
	return r
}

// symmetricFit returns the subspace model of a loosened problem in a basis
// where A is symmetric and C is as given. That fixes it up to a rotation of the
// null space of C. Each pass starts from the last, and the best predictor wins.
func (p *Problem) symmetricFit() (*fit, error) {
	r, err := p.subspaceModel()
	if err != nil {
		return nil, err
	}
	var best *fit
	for _, pull := range pulls {
		var f *fit
		if r, err = p.symmetrize(r, pull); err == nil {
			f, err = p.alignedFit(r)
		}
		if err == nil && (best == nil || f.cost() <= best.cost()-1) {
			best = f
		} else if err != nil || pull == 0 { // a wrong guess may stall one pass and yield in the next
			break
		}
	}
	if best == nil {
		return nil, err
	}
	return best, nil
}

// perDeviation divides each row of an output matrix by its sensor's standard deviation.
func (p *Problem) perDeviation(c *mat.Dense) *mat.Dense {
	var scaled mat.Dense
	scaled.Apply(func(i, _ int, v float64) float64 { return v / p.Data.Scale[i] }, c)
	return &scaled
}

// firstScales guesses that all nodes vary alike in symmetric coordinates.
func (p *Problem) firstScales() []float64 {
	scales, c := make([]float64, p.nodes()), p.perDeviation(p.Output)
	for j := range scales {
		if scales[j] = 1; p.Shape.Scaled && p.sensed(j) {
			scales[j] = 1 / mat.Norm(c.ColView(j), 2)
		}
	}
	return scales
}

func (p *Problem) scaledOutput(scales []float64) *mat.Dense {
	c := p.perDeviation(p.Output)
	c.Apply(func(_, j int, v float64) float64 { return v * scales[j] }, c)
	return c
}

// symmetrize moves to the basis P^½, where P = T·Tᵀ solves A·P = P·Aᵀ and
// C_T·P·C_Tᵀ = C·diag(s²)·Cᵀ by least squares.
func (p *Problem) symmetrize(r realization, pull float64) (realization, error) {
	n, target := p.nodes(), p.scaledOutput(r.scales)
	size := mat.Norm(target, 2) / max(mat.Norm(r.c, 2), 1e-100)
	r = r.transformed(scaledIdentity(n, size), scaledIdentity(n, 1/size))
	e := p.symmetryEquations(r, target)
	if pull > 0 {
		p.addOwnInputEquations(e, r, pull)
	}
	solution, err := e.solve()
	if err != nil {
		return r, err
	}
	metric := mat.NewDense(n, n, nil)
	metric.Apply(func(i, j int, _ float64) float64 { return solution[triangle(i, j)] }, metric)
	values, vectors, err := linalg.EigenSym(metric)
	if err != nil {
		return r, fmt.Errorf("symmetrising the model: %w", err)
	}
	// Noise can make P indefinite. Later passes make up for a bound that binds on exact data.
	roots, inverses := make([]float64, n), make([]float64, n)
	for k, value := range values {
		roots[k] = math.Sqrt(max(math.Abs(value), math.Abs(median(values))/100, 1e-8))
		inverses[k] = 1 / roots[k]
	}
	r = r.transformed(linalg.FromEigen(vectors, roots), linalg.FromEigen(vectors, inverses))
	r.scales = append([]float64(nil), r.scales...)
	for j, factor := range solution[triangle(n, 0):] {
		r.scales[j] *= math.Sqrt(max(factor, 0.01))
	}
	return r, nil
}

func scaledIdentity(n int, factor float64) *mat.Dense {
	m := linalg.Identity(n)
	m.Scale(factor, m)
	return m
}

// alignedFit rotates a nearly symmetric realization so that its C is the given one, and evaluates it.
func (p *Problem) alignedFit(r realization) (*fit, error) {
	rotation, err := polar(linalg.Mul(r.c.T(), p.scaledOutput(r.scales)))
	if err != nil {
		return nil, err
	}
	r = r.transformed(rotation, rotation.T())
	linalg.Symmetrize(r.a)
	if !p.StepState {
		values, vectors, err := linalg.EigenSym(r.a)
		if err != nil {
			return nil, fmt.Errorf("modes of the model: %w", err)
		}
		for k, value := range values { // a mode without a logarithm becomes a very fast one
			values[k] = max(value, 1e-2)
		}
		r.a = linalg.FromEigen(vectors, values)
	}
	return p.denseFit(r)
}

// mapsImages returns the realization's f_x(S) and input matrix, in continuous time where the problem says so.
func (p *Problem) mapsImages(r realization) (state, input *mat.Dense, err error) {
	if p.StepState {
		return r.a, r.b, nil
	}
	if state, input, err = identify.Continuous(r.a, r.b, p.Data.Period); err != nil {
		return nil, nil, fmt.Errorf("continuous-time model: %w", err)
	}
	if p.StepInput {
		input = r.b
	}
	return state, input, nil
}

// denseFit evaluates an aligned realization as a network with every pair as an edge.
func (p *Problem) denseFit(r realization) (*fit, error) {
	state, input, err := p.mapsImages(r)
	if err != nil {
		return nil, err
	}
	n := newNetwork(p)
	n.adopt(stateEdge, state, math.Inf(-1))
	n.values[gain] = input
	for i, scale := range r.scales {
		n.set(parameter{logScale, i, 0}, math.Log(scale))
	}
	return evaluate(n)
}

// adopt takes a graph from its matrix, keeping the edges that weigh more than least.
func (n *network) adopt(graph class, s *mat.Dense, least float64) {
	for _, e := range n.pairs() {
		if weight := n.Shape.Sign * s.At(e.i, e.j); e.class == graph && weight > least {
			n.set(e, weight)
			n.edges = append(n.edges, e)
		}
	}
	for i := range n.nodes() {
		n.set(parameter{graph, i, i}, s.At(i, i))
	}
}

// polar returns the orthogonal matrix nearest to the square matrix m.
func polar(m *mat.Dense) (*mat.Dense, error) {
	var svd mat.SVD
	if !linalg.Finite(m) || !svd.Factorize(m, mat.SVDFull) {
		return nil, fmt.Errorf("nearest rotation: %w", linalg.ErrNoConvergence)
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	return linalg.Mul(&u, v.T()), nil
}
