package latent

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// Edge runs from Source to Target. Source is the lower unless the graph is directed.
type Edge struct {
	Source, Target int
	Weight, StdErr float64
}

// Result is a graph with what is known about its worth.
type Result struct {
	Edges, InputEdges []Edge
	// Weight and StdErr cover every pair, at [target, source].
	Weight, StdErr *mat.Dense
	// State and Input are in the channels' units. Input is nil without inputs.
	State, Input *mat.Dense
	Fit, Excess  float64
	// Order is the number of modes found, or 0 if they were not counted.
	Order int
	// Partial says that only the edges between nodes that the sensors pin down are given.
	Partial bool
	Misfit  bool
	// Ambiguous says that another graph fits as well, and Named that each hidden node's name is certain.
	Ambiguous, Named bool
	Iterations       int
	Step             float64
	Converged, Warm  bool
	Next             *Start
}

func (p *Problem) newResult(f *fit, nodes []int) *Result {
	n := p.nodes()
	r := &Result{
		Weight: mat.NewDense(n, n, nil), StdErr: mat.NewDense(n, n, slices.Repeat([]float64{unknowable}, n*n)),
		State: mat.NewDense(n, n, nil), Input: mat.NewDense(n, p.gainColumns(), nil),
		Fit: f.errors.Fit, Excess: max(f.errors.Excess, 0), Iterations: f.iterations, Step: f.step, Converged: f.converged,
	}
	scales := f.unitScales()
	for i, node := range nodes {
		for j, other := range nodes {
			r.State.Set(node, other, f.dynamics.State.At(i, j)*scales[i]/scales[j])
		}
		for j := range p.Data.Inputs {
			r.Input.Set(node, j, f.dynamics.Input.At(i, j)*scales[i])
		}
	}
	for i := range n {
		r.StdErr.Set(i, i, 0)
	}
	if p.undriven() {
		r.Input = nil
	}
	return r
}

// unitScales returns each node's scale. One that nothing determines gets that of a typical sensed node.
func (n *network) unitScales() []float64 {
	var sensed []float64
	for _, node := range n.nodesWhere(n.sensed) {
		sensed = append(sensed, n.scale(node))
	}
	scales := slices.Repeat([]float64{median(sensed)}, n.nodes())
	for node := range scales {
		if n.sensed(node) || (n.InputMap != nil && n.inputAt(node) >= 0) {
			scales[node] = n.scale(node)
		}
	}
	return scales
}

// add records an estimate, whose nodes are the problem's, as an edge if it is supported.
func (r *Result) add(e estimate, directed, supported bool) {
	edges := &r.InputEdges
	e.stdErr = math.Hypot(e.stdErr, e.paceErr)
	if e.class == stateEdge {
		edges = &r.Edges
		r.Weight.Set(e.i, e.j, e.value)
		r.StdErr.Set(e.i, e.j, e.stdErr)
		if !directed {
			r.Weight.Set(e.j, e.i, e.value)
			r.StdErr.Set(e.j, e.i, e.stdErr)
		}
	}
	if supported {
		*edges = append(*edges, Edge{Source: e.j, Target: e.i, Weight: e.value, StdErr: e.stdErr})
	}
}

// result describes a tested fit.
func (f *fit) result(rivalled bool) *Result {
	r := f.newResult(f, linalg.Span(0, f.nodes()))
	for _, e := range f.estimates {
		if e.class != gain {
			r.add(e, f.Shape.Directed, e.fitted && e.score() > f.threshold())
		}
	}
	r.Misfit, r.Named, r.Next = f.misfits(), f.namesHold(), f.start()
	r.Next.Rivalled = rivalled
	if r.Ambiguous = r.Misfit || rivalled || !f.determined() || f.defiesNames(); r.Ambiguous {
		r.Next.Doubt = 1
	}
	return r
}

// partial returns what holds in every basis of a dense fit on the kept nodes:
// the edges between pinned nodes, and the inputs' edges at those.
func (p *Problem) partial(dense *fit, kept []int) (*Result, error) {
	s, err := p.StateMap.Invert(dense.dynamics.State)
	if err != nil {
		return nil, fmt.Errorf("state map: %w", err)
	}
	n := newNetwork(p.loosened(kept))
	n.values[gain], n.values[logScale], n.values[noise] = dense.values[gain], dense.values[logScale], dense.values[noise]
	n.adopt(stateEdge, s, math.Inf(-1))
	free, err := n.freedom(n.unitScales())
	if err != nil {
		return nil, err
	}
	f := &fit{network: n, dynamics: dense.dynamics, errors: dense.errors, progress: dense.progress}
	parameters := n.parameters()
	if p.Shape.Directed { // the basis rests on where the inputs act
		parameters = slices.DeleteFunc(parameters, func(q parameter) bool { return q.class == gain })
	}
	if err := f.linearize(parameters); err != nil {
		return nil, err
	}
	wanted := slices.DeleteFunc(slices.Clone(parameters), func(q parameter) bool {
		edge := q.class == stateEdge && q.i != q.j && slices.Contains(free.pinned, q.j)
		return !slices.Contains(free.pinned, q.i) || (!edge && q.class != gain)
	})
	if err := f.testParameters(wanted); err != nil {
		return nil, err
	}
	r := p.newResult(f, kept)
	r.Partial, r.Ambiguous = true, true
	p.addSupported(r, p.pinnedEdges(f, kept, free.pinned))
	return r, nil
}

// pinnedEdges restates the estimates of a dense fit as edges between the problem's nodes.
func (p *Problem) pinnedEdges(f *fit, kept, pinned []int) (edges []estimate) {
	for _, e := range f.estimates {
		if e.class == stateEdge {
			e.i, e.j = kept[e.i], kept[e.j]
			edges = append(edges, e)
			continue
		}
		if !p.hasInputGraph() || !p.InputMap.Affine || !p.mapped(e.j) || p.inputAt(p.InputNodes[e.j]) != e.j {
			continue
		}
		row, node, factor := kept[e.i], p.InputNodes[e.j], p.Shape.Sign/p.InputMap.Slope
		if at := f.InputNodes[e.j]; slices.Contains(pinned, at) {
			if factor *= f.scale(at); node == row || (node > row && p.inputAt(row) >= 0) {
				continue // the diagonal, or a pair that is seen from both ends
			}
		} else if p.Shape.Scaled {
			continue
		}
		edges = append(edges, estimate{parameter: parameter{inputEdge, max(row, node), min(row, node)}, value: e.value * factor, stdErr: e.stdErr * math.Abs(factor)})
	}
	return edges
}

func (p *Problem) addSupported(r *Result, estimates []estimate) {
	var largest [2]float64
	for _, e := range estimates {
		largest[e.class] = max(largest[e.class], e.value)
	}
	for _, e := range estimates {
		r.add(e, p.Shape.Directed, e.score() > p.threshold() && e.value > weightFloor*largest[e.class])
	}
}
