// Package latent finds the graph of a network in which some nodes have no sensor.
//
// A subspace model gives the dynamics in an unknown basis. Symmetry fixes that
// basis up to a rotation among the hidden nodes, alternating projections fix
// the rotation, and Gauss-Newton on the prediction error refines the weights
// and decides which pairs are edges. Without inputs no subspace model sees the hidden
// nodes, so random starts take its place.
package latent

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/internal/solve/latent/predict"
)

// Diagonal says what is known about the diagonal of a graph's matrix.
type Diagonal int

// The kinds of diagonal.
const (
	Free Diagonal = iota
	// Balanced makes every row sum to zero.
	Balanced
	Unit
	Zero
)

// Shape describes the set that a graph's matrix lies in.
type Shape struct {
	// Sign is that of the matrix's entry on an edge.
	Sign     float64
	Diagonal Diagonal
	Directed bool
	// Scaled says that the matrix is symmetric only after each node is rescaled.
	Scaled bool
}

// Map is a matrix function.
type Map struct {
	Apply, Invert func(*mat.Dense) (*mat.Dense, error)
	// Affine says that the map is Offset + Slope·x.
	Affine        bool
	Offset, Slope float64
}

func identityMap() Map {
	same := func(m *mat.Dense) (*mat.Dense, error) { return m, nil }
	return Map{Apply: same, Invert: same, Affine: true, Slope: 1}
}

// Problem states the data and what is known beforehand.
type Problem struct {
	Data     *identify.Data
	Shape    Shape
	StateMap Map
	// InputMap is nil if the input matrix is free.
	InputMap *Map
	// InputNodes gives each input's node, or −1, which leaves its column free.
	InputNodes []int
	// Output is C, with a column for each node.
	Output *mat.Dense
	// StepState and StepInput say that the maps give A and B.
	StepState, StepInput bool
	FalseEdgeRate        float64

	record *predict.Record
	// dense says that every entry of a free input matrix is fitted. Otherwise they
	// are selected like edges: an input that acts at few nodes helps to fix the basis.
	dense bool
	// nonnegative keeps the edges' weights from going below zero.
	nonnegative bool
	// kept lists the edges that are never dropped.
	kept []parameter
}

func (p *Problem) nodes() int { return p.Output.RawMatrix().Cols }

// gainColumns is the width of the input matrix. Without inputs it has a column of zeros, as a matrix cannot be empty.
func (p *Problem) gainColumns() int { return max(p.Data.Inputs, 1) }

// mapped reports whether the input's column follows from the input map.
func (p *Problem) mapped(input int) bool { return p.InputMap != nil && p.InputNodes[input] >= 0 }

func (p *Problem) knownGain() bool {
	return p.InputMap != nil && p.InputMap.Affine && p.InputMap.Slope == 0
}

func (p *Problem) hasInputGraph() bool { return p.InputMap != nil && !p.knownGain() }

// inputAt returns the first input that acts at the node, or −1.
func (p *Problem) inputAt(node int) int { return slices.Index(p.InputNodes, node) }

// sensed reports whether any sensor reads the node.
func (p *Problem) sensed(node int) bool {
	for i := range p.Data.Sensors {
		if p.Output.At(i, node) != 0 {
			return true
		}
	}
	return false
}

func (p *Problem) nodesWhere(test func(node int) bool) []int {
	return slices.DeleteFunc(linalg.Span(0, p.nodes()), func(node int) bool { return !test(node) })
}

func (p *Problem) unsensed() []int {
	return p.nodesWhere(func(node int) bool { return !p.sensed(node) })
}

// anonymous lists the nodes that neither a sensor nor an input tells apart.
func (p *Problem) anonymous() []int {
	return p.nodesWhere(func(node int) bool { return !p.sensed(node) && p.inputAt(node) < 0 })
}

// inputsFixBasis reports whether mapped inputs at all hidden nodes leave no rotation for sparsity to decide.
func (p *Problem) inputsFixBasis() bool { return p.InputMap != nil && len(p.anonymous()) == 0 }

// pairs lists every edge that the data can bear on, in the state graph and then the input graph.
func (p *Problem) pairs() []parameter {
	var state, input []parameter
	for j := range p.nodes() {
		for i := range p.nodes() {
			if i == j || (i < j && !p.Shape.Directed) {
				continue
			}
			state = append(state, parameter{stateEdge, i, j})
			if p.hasInputGraph() && (p.inputAt(i) >= 0 || p.inputAt(j) >= 0 || !p.InputMap.Affine) {
				input = append(input, parameter{inputEdge, i, j})
			}
		}
	}
	return append(state, input...)
}

// nuisance lists the parameters that are no edges.
func (p *Problem) nuisance() []parameter {
	list := p.noises()
	anchored := false // scaling every node alike changes nothing, so the first keeps its scale
	for i := range p.nodes() {
		driven := p.InputMap != nil && p.inputAt(i) >= 0
		if p.Shape.Diagonal == Free {
			list = append(list, parameter{stateEdge, i, i})
			if driven && p.hasInputGraph() {
				list = append(list, parameter{inputEdge, i, i})
			}
		}
		if p.Shape.Scaled && (driven || p.sensed(i)) {
			if anchored {
				list = append(list, parameter{logScale, i, 0})
			}
			anchored = true
		}
	}
	if p.dense {
		return append(list, p.gains()...)
	}
	return list
}

// gains lists the free entries of the input matrix.
func (p *Problem) gains() (list []parameter) {
	for j := range p.Data.Inputs {
		for i := 0; i < p.nodes() && !p.mapped(j); i++ {
			list = append(list, parameter{gain, i, j})
		}
	}
	return list
}

// optional lists the parameters that stay at 0 unless the data ask for them.
func (p *Problem) optional() []parameter {
	if p.dense {
		return p.pairs()
	}
	return append(p.pairs(), p.gains()...)
}

// threshold is the number of standard errors above which a pair is an edge.
func (p *Problem) threshold() float64 {
	pairs := p.nodes() * (p.nodes() - 1) / 2
	if p.Shape.Directed {
		pairs *= 2
	}
	if p.hasInputGraph() {
		pairs *= 2
	}
	return chance.Normal(p.FalseEdgeRate, pairs)
}

// loosened returns the problem on some of the nodes, with a free input matrix
// and a free diagonal. With every pair as an edge, its graphs are all the
// models of that order that symmetry allows.
func (p *Problem) loosened(nodes []int) *Problem {
	loose := *p
	loose.Shape.Diagonal, loose.InputMap, loose.dense = Free, nil, true
	loose.Output = linalg.Pick(p.Output, linalg.Span(0, p.Data.Sensors), nodes)
	loose.InputNodes = make([]int, len(p.InputNodes))
	for j, node := range p.InputNodes {
		loose.InputNodes[j] = slices.Index(nodes, node)
	}
	return &loose
}

func square(x float64) float64 { return x * x }

func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return slices.Sorted(slices.Values(values))[len(values)/2]
}
