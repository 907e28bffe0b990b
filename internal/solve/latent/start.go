package latent

import (
	"math"
	"slices"
)

// Start holds a network between windows.
type Start struct {
	// Filled is false if no graph has been found, so that only Doubt counts.
	Filled            bool
	Edges, InputEdges []Edge
	// Others holds the remaining parameters, in an order that the problem fixes.
	Others []float64
	// Doubt counts the windows since a search last ended ambiguous, and is 0 for a trusted graph.
	Doubt int
	// Rivalled says that this search found a second graph.
	Rivalled bool
	// StepInput is that of the problem which the network solved.
	StepInput bool
}

// carried lists the values besides the edges that a start must hold: the fitted ones and the fixed ones.
func (p *Problem) carried() []parameter {
	list := append(p.nuisance(), p.gains()...)
	for i := range p.nodes() {
		for _, fixed := range []parameter{{logScale, i, 0}, {inputEdge, i, i}} {
			used := (fixed.class == logScale && p.Shape.Scaled) || (fixed.class == inputEdge && p.hasInputGraph() && p.Shape.Diagonal == Free)
			if used && !slices.Contains(list, fixed) {
				list = append(list, fixed)
			}
		}
	}
	return list
}

func (n *network) start() *Start {
	s := &Start{Filled: true, StepInput: n.StepInput}
	for _, e := range n.edges {
		if edge := (Edge{Source: e.j, Target: e.i, Weight: n.at(e)}); e.class == stateEdge {
			s.Edges = append(s.Edges, edge)
		} else if e.class == inputEdge {
			s.InputEdges = append(s.InputEdges, edge)
		}
	}
	for _, p := range n.carried() {
		s.Others = append(s.Others, n.at(p))
	}
	return s
}

// restore returns the network that a start holds, or nil if it does not suit the problem.
func (p *Problem) restore(s *Start) *network {
	carried := p.carried()
	if s == nil || !s.Filled || len(s.Others) != len(carried) || (p.Shape.Directed && !p.fixesBasis()) {
		return nil
	}
	n, pairs, sum := newNetwork(p), p.pairs(), 0.0
	for k, parameter := range carried {
		n.set(parameter, s.Others[k])
		if sum += s.Others[k]; parameter.class == gain && s.Others[k] != 0 {
			n.edges = append(n.edges, parameter)
		}
	}
	for graph, edges := range [][]Edge{stateEdge: s.Edges, inputEdge: s.InputEdges} {
		for _, edge := range edges {
			e := parameter{class(graph), edge.Target, edge.Source}
			if !slices.Contains(pairs, e) || slices.Contains(n.edges, e) {
				return nil
			}
			n.set(e, edge.Weight)
			n.edges, sum = append(n.edges, e), sum+edge.Weight
		}
	}
	if math.IsNaN(sum - sum) {
		return nil
	}
	return n
}
