package estimate

import (
	"fmt"
	"math"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/publish"
)

const (
	// mostMissed is the share of the edges that, if missed, leaves an F1 of about 0.9.
	mostMissed = 0.2
	// A pair hints at a link from hintScore standard errors up to decidedScore, if it has hintShare of a typical edge's weight.
	hintScore, decidedScore, hintShare = 1.5, 5, 1.0 / 3
	// coarsestError is the error of a pair, relative to its nodes' rates, at which one of a node's three equal links has three standard errors.
	coarsestError = 0.11
	// clearEdge is the number of standard errors from which edges show that the rows suffice.
	clearEdge = 8
	// fewestForNone is the fewest rows that can show the lack of a network. Fewer make the nodes seem faster than they are.
	fewestForNone = 400
	// leastFill is the share of a sliding window's rows that must be of use.
	leastFill = 0.25
)

// judgeRows distrusts a graph whose rows are too few to show most of its edges.
func (p *problem) judgeRows(s *solution) {
	const remedy = " Use more rows, or drive the network with known inputs."
	span := p.source.To - p.source.From
	switch missed := p.missedEdges(s.graph); {
	case s.unreliable:
	case p.source.Sliding && float64(p.columns) < leastFill*float64(span):
		s.distrust(publish.TooFewRows, fmt.Sprintf("Gaps leave the worth of %d of the window's %d rows. Check that the sensors report, or lengthen --period.", p.columns, span))
	case missed > 0 && s.graph.Misfit <= notableMisfit: // Beyond that, hints come from the model and not from noise.
		s.distrust(publish.TooFewRows, fmt.Sprintf("About %d more links seem to lie below the noise, so the graph is incomplete.", missed)+remedy)
	case isCoarse(s.graph), 2*len(s.graph.Edges) < p.data.Sensors && p.data.Columns < fewestForNone && !hasClearEdges(s.graph):
		s.distrust(publish.TooFewRows, "The rows are too few, beside the time in which the readings settle, for even a strong link to show."+remedy)
	}
}

// missedEdges estimates how many links of some weight are not edges, or returns 0 if they are few. No link
// is negative, so chance gives as many pairs that hint at a negative one as it gives of the others.
func (p *problem) missedEdges(g *construct.Graph) int {
	n, directed := p.data.Sensors, p.spec.Kind == construct.Directed
	isEdge, weights := make([]bool, n*n), make([]float64, len(g.Edges))
	for k, edge := range g.Edges {
		isEdge[edge.Target*n+edge.Source], weights[k] = true, edge.Weight
	}
	var hints, surplus float64
	least := hintShare * median(weights)
	for target := range n {
		for source, weight := range g.Weight.RawRowView(target) {
			counts := source < target || directed && source > target
			size, stdErr := math.Abs(weight), g.StdErr.At(target, source)
			if counts && !isEdge[target*n+source] && size > max(least, hintScore*stdErr) && size < decidedScore*stdErr {
				hints, surplus = hints+1, surplus+math.Copysign(1, weight)
			}
		}
	}
	// Where there is hardly a network, the surplus alone must show that there is one.
	errors := 1.3
	if 2*len(g.Edges) < n {
		errors = 3
	}
	if surplus > max(mostMissed*float64(len(g.Edges)), errors*math.Sqrt(hints)) {
		return int(surplus)
	}
	return 0
}

func hasClearEdges(g *construct.Graph) bool {
	scores := make([]float64, len(g.Edges))
	for k, edge := range g.Edges {
		if scores[k] = edge.Weight / edge.StdErr; g.Sampling != nil {
			scores[k] = edge.Weight / g.Sampling[k]
		}
	}
	return median(scores) >= clearEdge
}

// isCoarse reports whether the errors of most pairs are too wide for a main path to show, and no clear edges say otherwise.
func isCoarse(g *construct.Graph) bool {
	if g.State == nil || hasClearEdges(g) && 2*len(g.Edges) >= g.State.RawMatrix().Rows {
		return false
	}
	balance := 0
	for i := range g.State.RawMatrix().Rows {
		for j, stdErr := range g.StdErr.RawRowView(i)[:i] {
			if balance--; stdErr*stdErr > coarsestError*coarsestError*math.Abs(g.State.At(i, i)*g.State.At(j, j)) {
				balance += 2
			}
		}
	}
	return balance > 0
}
