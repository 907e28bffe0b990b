package page

import (
	"slices"

	"github.com/topowatch/topowatch/internal/layout"
	"github.com/topowatch/topowatch/publish"
)

// Layout says where the page puts the nodes of a series of updates, oldest
// first. It suits the last graph that has edges, and the changed edges, which
// the page draws even once they are gone. The plan may be nil.
func Layout(updates []*publish.Update, plan *publish.FloorPlan) layout.Map {
	var graph layout.Graph
	last := updates[len(updates)-1]
	for _, n := range last.Nodes {
		graph.Locate(n.ID, layout.Position(n.Position))
	}
	linked := false
	for _, u := range slices.Backward(updates) {
		if u.Window.Run != last.Window.Run {
			break
		}
		if !linked {
			for _, e := range u.Edges {
				graph.Link(e.Source, e.Target)
				linked = true
			}
		}
		for _, c := range u.Changes {
			graph.Link(c.Source, c.Target)
		}
	}
	if plan == nil {
		return graph.Draw(nil)
	}
	return graph.Draw((*layout.Frame)(&plan.Extent))
}
