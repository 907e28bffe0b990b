package estimate

import (
	"cmp"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
)

var (
	errOverflow = errors.New("the estimate overflows; check the channels for absurd scales")
	errDefect   = errors.New("the estimate met a defect in topowatch")
)

// solution is the graph of a problem, with what an operator should know about it.
type solution struct {
	nodes     []publish.Node
	inputs    []string
	graph     *construct.Graph
	estimator publish.Estimator
	// dynamics and unit are FirstOrder and the unit of the state map, unless the estimator sets them.
	dynamics publish.Dynamics
	unit     publish.Unit
	// delays holds the travel times in seconds at [target, source], or is nil.
	delays   *mat.Dense
	adequacy adequacy
	// review is what the next solution should know of this one's.
	review review
	notes  []publish.Diagnostic
	// unreliable says that the graph should not be trusted. A note then says why.
	unreliable bool
}

func (p *problem) solve(h hint) (*solution, error) {
	if p.model.Hidden.Auto && p.model.Output == nil {
		return p.solveCounting(h)
	}
	return p.solveAsListed(h)
}

// solveAsListed solves the network with the nodes that the problem lists.
func (p *problem) solveAsListed(h hint) (*solution, error) {
	solve := p.solveObserved
	if p.output != nil || len(p.nodes) > p.data.Sensors {
		solve = p.solveHidden
	}
	s, err := solve(h)
	if err != nil {
		return nil, err
	}
	if !finite(s.graph) {
		return nil, errOverflow
	}
	s.dynamics = cmp.Or(s.dynamics, publish.FirstOrder)
	s.nodes, s.inputs, s.notes = p.nodes, p.inputs, slices.Concat(p.notes, s.notes)
	return s, nil
}

// finite reports whether JSON can hold all that updates and checkpoints take from a graph.
func finite(g *construct.Graph) bool {
	next := cmp.Or(g.Next, &construct.Start{})
	numbers := slices.Concat([]float64{g.Fit, g.Convergence.Residual, g.Convergence.Step}, next.Diagonal, next.Scales, next.Nuisance)
	if t := next.Terms; t != nil {
		numbers = slices.Concat(numbers, t.Noise, t.LogSizes, t.Input)
		for _, driver := range t.Drivers {
			numbers = append(numbers, driver.Exposure...)
		}
	}
	for _, edge := range slices.Concat(g.Edges, g.InputEdges, next.Edges, next.InputEdges) {
		numbers = append(numbers, edge.Weight, edge.StdErr)
	}
	matrices := []*mat.Dense{g.Weight, g.StdErr, g.Score, g.State, g.Input, mat.NewDense(1, len(numbers), numbers)}
	return !slices.ContainsFunc(matrices, func(m *mat.Dense) bool { return m != nil && !linalg.Finite(m) })
}
