package estimate

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/window"
)

// namedNodes lists the nodes as far as the channels and the settings tell them.
func (e *estimation) namedNodes() []publish.Node {
	m, channels, nodes := e.settings, e.Channels.Listed, []publish.Node{}
	if m.Output != nil {
		for node, name := range m.Output.Columns {
			seen := slices.ContainsFunc(m.Output.Values, func(row []float64) bool { return row[node] != 0 })
			nodes = append(nodes, publish.Node{ID: name, Observed: seen})
		}
		return nodes
	}
	for _, name := range slices.Concat(channels, m.hiddenNames(channels, e.Channels.Declared)) {
		if !m.IsInput(name) {
			nodes = append(nodes, publish.Node{ID: name, Observed: slices.Contains(channels, name)})
		}
	}
	return nodes
}

// listNodes returns the solution's nodes, and among them the sensors that were left out but did report.
func (e *estimation) listNodes(s *solution, moments *window.Moments, notes []publish.Diagnostic) []publish.Node {
	if e.settings.Output != nil {
		return s.nodes
	}
	var nodes []publish.Node
	for _, name := range e.Channels.Listed {
		if e.reported(name, moments, notes) && !e.settings.IsInput(name) {
			nodes = append(nodes, publish.Node{ID: name, Observed: true})
		}
	}
	for _, node := range s.nodes {
		if !node.Observed {
			nodes = append(nodes, node)
		}
	}
	return nodes
}

// describe writes a solution into an update with the given nodes.
func (e *estimation) describe(u *publish.Update, s *solution, nodes []publish.Node) {
	g, ids := s.graph, nodeIDs(s.nodes)
	u.Status, u.Estimator, u.Nodes, u.Fit = publish.StatusOK, s.estimator, nodes, &g.Fit
	u.Dynamics, u.WeightUnit = s.dynamics, cmp.Or(s.unit, e.settings.unit())
	if s.unreliable {
		u.Status = publish.StatusUnreliable
	}
	u.Edges, u.InputEdges = namedEdges(g.Edges, ids), namedEdges(g.InputEdges, ids)
	for i := range u.Edges {
		u.Edges[i].StdErr = s.publishedError(i)
	}
	u.Diagnostics = append(u.Diagnostics, s.notes...)
	c := g.Convergence
	u.Convergence = publish.Convergence{Iterations: c.Iterations, Residual: c.Residual, Step: c.Step, Converged: c.Converged, Warm: c.Warm}
	u.Identifiability = [...]publish.Identifiability{
		construct.Unique: publish.Unique, construct.UpToHiddenNames: publish.UpToHiddenNames, construct.Ambiguous: publish.Ambiguous,
	}[g.Identifiability]

	// places gives each listed node its index in the graph, or −1 if it was left out.
	places := make([]int, len(nodes))
	for i, node := range nodes {
		places[i] = slices.Index(ids, node.ID)
	}
	if e.settings.AllPairs {
		u.Pairs = scorePairs(g.Score, nodes, places, u.Directed)
	}
	if e.settings.WithModel && g.State != nil {
		u.Model = describeModel(s, places)
	}
}

func namedEdges(edges []construct.Edge, ids []string) []publish.Edge {
	named := make([]publish.Edge, len(edges))
	for i, edge := range edges {
		named[i] = publish.Edge{Source: ids[edge.Source], Target: ids[edge.Target], Weight: edge.Weight, StdErr: edge.StdErr}
	}
	return named
}

// addDelays gives each edge its travel time, if the solution has any.
func (s *solution) addDelays(edges []publish.Edge) {
	if s.delays == nil {
		return
	}
	ids := nodeIDs(s.nodes)
	for i, edge := range edges {
		edges[i].Delay = s.delays.At(slices.Index(ids, edge.Target), slices.Index(ids, edge.Source))
	}
}

// scorePairs lists every pair. One with a node that was left out scores lowest.
func scorePairs(scores *mat.Dense, nodes []publish.Node, places []int, directed bool) []publish.Pair {
	var pairs []publish.Pair
	lowest := min(mat.Min(scores), 0)
	for source, from := range places {
		for target, to := range places {
			if source < target || directed && source > target {
				pair := publish.Pair{Source: nodes[source].ID, Target: nodes[target].ID, Score: lowest}
				if from >= 0 && to >= 0 {
					pair.Score = scores.At(to, from)
				}
				pairs = append(pairs, pair)
			}
		}
	}
	return pairs
}

// describeModel gives a node that was left out rows and columns of zeros.
func describeModel(s *solution, places []int) *publish.Model {
	model := &publish.Model{Inputs: append([]string{}, s.inputs...), Spectrum: []publish.Eigenvalue{}}
	for _, row := range places {
		state, input := make([]float64, len(places)), make([]float64, len(s.inputs))
		for j, column := range places {
			if row >= 0 && column >= 0 {
				state[j] = s.graph.State.At(row, column)
			}
		}
		if row >= 0 && s.graph.Input != nil {
			copy(input, s.graph.Input.RawRowView(row))
		}
		model.State, model.Input = append(model.State, state), append(model.Input, input)
	}
	var modes mat.Eigen
	if modes.Factorize(s.graph.State, mat.EigenNone) {
		for _, value := range modes.Values(nil) {
			model.Spectrum = append(model.Spectrum, publish.Eigenvalue{Real: real(value), Imaginary: imag(value)})
		}
	}
	slices.SortFunc(model.Spectrum, func(a, b publish.Eigenvalue) int {
		return cmp.Or(cmp.Compare(a.Real, b.Real), cmp.Compare(a.Imaginary, b.Imaginary))
	})
	return model
}
