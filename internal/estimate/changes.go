package estimate

import (
	"cmp"
	"slices"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/estimate/change"
	"github.com/topowatch/topowatch/publish"
)

// findChanges compares the window's solution, and those of its newest rows, with the baseline.
func (e *estimation) findChanges(whole *solution, r channelRoles, from, position int64) []publish.Change {
	h := hint{start: whole.graph.Next, nodes: nodeIDs(whole.nodes), estimator: whole.estimator, binding: true}
	newest := func(since int64, suffices func(*change.View) bool) *change.View {
		moments := e.Window.Moments(since, position)
		p, err := e.newProblem(moments, e.settings.assignRoles(e.Channels, moments).within(r))
		if err != nil {
			return nil
		}
		if s := p.oneStepFit(h); s != nil {
			if view := e.view(s); suffices(view) {
				return view
			}
		}
		s, err := p.solve(h)
		if err != nil || s.unreliable {
			return nil
		}
		return e.view(s)
	}
	var changes []publish.Change
	e.memory.Baseline, changes = e.memory.Baseline.Next(change.Evidence{
		From: from, To: position, Whole: e.view(whole), Newest: newest,
		// Right at the estimator's minimum its errors are not yet normal.
		LeastRows: int64(3 * identify.RowsNeeded(len(r.sensors), len(r.inputs)) / 2),
	}, change.Sensitivity{FalseAlarmRate: e.settings.FalseChangeRate, MinChange: e.settings.MinChange})
	return changes
}

// applyChanges gives an edge that is confirmed to have changed within the
// window its new weight. The window's own estimate blends the old with the new.
func (e *estimation) applyChanges(edges []publish.Edge, nodes []string, from int64) []publish.Edge {
	place := func(node string) int { return slices.Index(nodes, node) }
	for _, link := range e.memory.Baseline.Links {
		if link.Since <= from || place(link.Source) < 0 || place(link.Target) < 0 {
			continue
		}
		edge := publish.Edge{Source: link.Source, Target: link.Target, Weight: link.Weight, StdErr: link.StdErr}
		if e.settings.Kind != construct.Directed && place(edge.Source) > place(edge.Target) {
			edge.Source, edge.Target = edge.Target, edge.Source
		}
		edges = slices.DeleteFunc(edges, func(old publish.Edge) bool { return old.Source == edge.Source && old.Target == edge.Target })
		if link.Edge {
			at, _ := slices.BinarySearchFunc(edges, edge, func(a, b publish.Edge) int {
				return cmp.Or(place(a.Source)-place(b.Source), place(a.Target)-place(b.Target))
			})
			edges = slices.Insert(edges, at, edge)
		}
	}
	return edges
}

func (e *estimation) view(s *solution) *change.View {
	view := change.NewView(nodeIDs(s.nodes), s.graph, e.settings.Kind == construct.Directed)
	view.Method, view.Approximate = string(family(s.estimator)), s.estimator == publish.Likelihood
	return view
}
