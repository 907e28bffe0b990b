package estimate

import (
	"cmp"
	"slices"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/estimate/change"
	"github.com/topowatch/topowatch/publish"
)

// refit estimates the rows from one on under the model of the whole window, or returns nil if it cannot.
// It may take a rough view, without edges, where that suffices.
type refit func(since int64, suffices func(rough *change.View) bool) *change.View

// findChanges compares the window's solution, and those of its newest rows, with the baseline.
func (e *estimation) findChanges(whole *solution, p *problem) []publish.Change {
	h := whole.refitHint()
	// Right at the estimator's minimum its errors are not yet normal.
	leastRows := int64(3 * identify.RowsNeeded(len(p.roles.sensors), len(p.roles.inputs)) / 2)
	return e.reviewChanges(e.view(whole), leastRows, func(since int64, suffices func(*change.View) bool) *change.View {
		part, err := p.between(since, e.To)
		if err != nil {
			return nil
		}
		if s := part.oneStepFit(h); s != nil {
			if view := e.view(s); suffices(view) {
				return view
			}
		}
		s, err := part.solve(h)
		if err != nil || s.unreliable {
			return nil
		}
		return e.view(s)
	})
}

// reviewChanges hands a review the fits that it needs, each of at least so many rows, and keeps its baseline.
func (e *estimation) reviewChanges(whole *change.View, leastRows int64, newest refit) (changes []publish.Change) {
	review := e.memory.Baseline.Review(change.Evidence{From: e.From, To: e.To, Whole: whole, LeastRows: leastRows},
		change.Sensitivity{FalseAlarmRate: e.settings.FalseChangeRate, MinChange: e.settings.MinChange})
	for _, since := range review.SuspectedSince() {
		view := whole
		if since > e.From {
			view = newest(since, func(rough *change.View) bool { return !review.Accuses(rough, since) })
		}
		review.Judge(view, since)
	}
	if since, due := review.ScreeningDue(); due {
		review.Screen(newest(since, func(*change.View) bool { return true }), since)
	}
	e.memory.Baseline, changes = review.Close()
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
	view := change.NewView(nodeIDs(s.nodes), change.Dense(s.graph, e.settings.Kind == construct.Directed), e.settings.Kind == construct.Directed)
	view.Method, view.Approximate = s.method(), s.estimator == publish.Likelihood
	return view
}
