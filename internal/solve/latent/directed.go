package latent

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
)

// fixesBasis reports whether a known input matrix gives T outright, the only way for a directed graph.
func (p *Problem) fixesBasis() bool {
	return p.knownGain() && !slices.ContainsFunc(linalg.Span(0, p.nodes()), func(node int) bool { return p.inputAt(node) < 0 })
}

// subspaceModel returns the subspace model for sensors at unit variance.
func (p *Problem) subspaceModel() (r realization, err error) {
	if r.a, r.b, r.c, err = identify.Subspace(p.Data, p.nodes()); err != nil {
		return r, fmt.Errorf("subspace model: %w", err)
	}
	r.c, r.scales = p.perDeviation(r.c), p.firstScales()
	return r, nil
}

// directedFit returns the subspace model of a loosened problem in a basis where
// C is as given and the input of each sensed node acts there alone.
func (p *Problem) directedFit() (*fit, error) {
	r, err := p.subspaceModel()
	if err != nil {
		return nil, err
	}
	if !p.StepState {
		r.a = withLogarithm(r.a)
	}
	_, input, err := p.mapsImages(r)
	if err != nil {
		return nil, err
	}
	basis, err := p.withOutput(p.inputBasis(input, r.c), r.c)
	if err != nil {
		return nil, err
	}
	inverse, err := linalg.Inverse(basis)
	if err != nil {
		return nil, fmt.Errorf("the sensors are not independent: %w", err)
	}
	return p.denseFit(r.transformed(basis, inverse))
}

// withLogarithm returns a, moved toward the identity if noise has left it without a real logarithm.
func withLogarithm(a *mat.Dense) *mat.Dense {
	moved := a
	for share := 0.05; share < 1; share *= 2 {
		if _, err := linalg.Log(moved); err == nil {
			break
		}
		moved = scaledIdentity(a.RawMatrix().Rows, share/(1-share))
		moved.Add(moved, a)
		moved.Scale(1-share, moved)
	}
	return moved
}

// inputBasis has the input of each sensed node as its column, and an arbitrary column for a hidden node.
func (p *Problem) inputBasis(input, c *mat.Dense) *mat.Dense {
	random, target := rand.New(rand.NewPCG(3, 4)), p.perDeviation(p.Output)
	basis, size := mat.NewDense(p.nodes(), p.nodes(), nil), mat.Norm(target, 2)/max(mat.Norm(c, 2), 1e-100)
	basis.Apply(func(int, int, float64) float64 { return size * random.NormFloat64() }, basis)
	for _, node := range p.nodesWhere(p.sensed) {
		if j := p.inputAt(node); j >= 0 {
			seen, column := linalg.Mul(c, input.ColView(j)), mat.Col(nil, j, input)
			floats.Scale(linalg.Mul(seen.T(), target.ColView(node)).At(0, 0)/max(linalg.Mul(seen.T(), seen).At(0, 0), 1e-100), column)
			basis.SetCol(node, column)
		}
	}
	return basis
}

// withOutput returns the basis nearest to the given one in which c becomes C.
func (p *Problem) withOutput(basis, c *mat.Dense) (*mat.Dense, error) {
	gram := linalg.Mul(c, c.T())
	gram.Add(gram, scaledIdentity(p.Data.Sensors, 1e-12*mat.Trace(gram)))
	factor, err := linalg.Factor(gram)
	if err != nil {
		return nil, fmt.Errorf("output matrix of the subspace model: %w", err)
	}
	lack := linalg.Mul(c, basis)
	lack.Sub(p.perDeviation(p.Output), lack)
	basis.Add(basis, linalg.Mul(c.T(), factor.Solve(lack)))
	return basis, nil
}

// directedCandidate returns the graph in the basis that a known gain at every node gives.
func (p *Problem) directedCandidate() (*network, error) {
	dense, err := p.alignedModel(linalg.Span(0, p.nodes()))
	if err == nil && !dense.noiseFree() {
		dense, err = dense.refine()
	}
	if err != nil {
		return nil, err
	}
	inputs := make([]int, p.nodes())
	for node := range inputs {
		inputs[node] = p.inputAt(node)
	}
	basis := linalg.Pick(dense.dynamics.Input, linalg.Span(0, p.nodes()), inputs)
	basis.Scale(1/p.InputMap.Offset, basis)
	inverse, err := linalg.Inverse(basis)
	if err != nil {
		return nil, fmt.Errorf("the inputs do not span the nodes: %w", err)
	}
	s, err := p.StateMap.Invert(linalg.Mul(inverse, dense.dynamics.State, basis))
	if err != nil {
		return nil, fmt.Errorf("state map: %w", err)
	}
	all, n := newNetwork(p), newNetwork(p)
	all.adopt(stateEdge, s, 0)
	n.adopt(stateEdge, s, keptLevel*all.typicalWeight(stateEdge))
	n.values[gain] = linalg.Mul(inverse, dense.dynamics.Input)
	return n.admitGains(0), nil
}
