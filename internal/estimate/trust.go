package estimate

import (
	"fmt"
	"slices"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/publish"
)

const (
	// fewestDriven is the fewest sensors among which a driver can be told from
	// a network, and fewestCompared the fewest whose misfit is steady enough to compare.
	fewestDriven, fewestCompared = 4, 6
	// mostUnsteady is the share of the edges that, if false, leaves an F1 of about 0.9.
	mostUnsteady = 0.2

	driverAdvice           = " Record it and name it in --inputs."
	suspectedDriverMessage = "Something without a sensor, such as the weather or a shared supply, seems to move many sensors at once, so some edges may be false and all weights too large." + driverAdvice

	onlyFollowers = "The readings follow one influence, such as the weather, each with its own lag, and hardly vary otherwise but for sensor noise. " +
		"Sensors with a like lag then seem linked whether they are or not. Record a time in which single nodes are disturbed, or use finer sensors."
)

// judge decides whether the edges of an undirected graph can be trusted. An adequate model needs
// only rows enough. The edges of any other must also hold up under rival models, and in both halves of the rows.
func (p *problem) judge(s *solution, h hint) {
	s.review = p.nextReview(s, h)
	switch s.review.Verdict {
	case cleared:
	case driftExplainsEdges:
		s.distrust(publish.Drift, "These edges rest on slow trends alone, which unrelated sensors share by chance. Use a longer window or period; if the sensors drift, recalibrate them.")
	case followersExplainEdges:
		s.distrust(publish.WeakExcitation, onlyFollowers)
	case driverExplainsEdges:
		s.note(publish.CommonDriver, nil,
			"One influence without a sensor, such as the weather or a shared supply, explains the readings as well as these edges do."+driverAdvice)
	case driverExplainsMisfit:
		s.note(publish.CommonDriver, nil, suspectedDriverMessage)
	}
	// Among a handful of sensors a driver can stand in for most true networks too.
	s.unreliable = s.unreliable || s.review.Verdict != cleared && p.data.Sensors >= fewestCompared
	if s.review.Unsteady > mostUnsteady {
		s.distrust(publish.UnsteadyEdges, fmt.Sprintf(
			"%.0f%% of the edges show in only one half of the rows. Use more rows, or wait until a change has left the window.", 100*s.review.Unsteady))
	}
	p.judgeRows(s)
}

func (s *solution) distrust(code publish.Code, message string) {
	s.note(code, nil, message)
	s.unreliable = true
}

// testEdges sets what a review says of the edges.
func (p *problem) testEdges(s *solution, r *review) {
	if len(s.graph.Edges) == 0 {
		return
	}
	h := s.refitHint()
	h.nodes = p.ids()
	if (plain{}).Made(h) {
		r.Verdict = p.testRivals(s.graph)
	}
	p.testHalves(s.graph, h, r)
}

// testRivals asks whether slow trends or a common driver account for the plain likelihood's edges.
func (p *problem) testRivals(g *construct.Graph) verdict {
	if rival, err := construct.Likelihood(p.data.WithoutDrift(), p.spec, nil); err == nil && rival.Misfit <= detrendedMisfit && explainsAway(g, rival) {
		return driftExplainsEdges
	}
	n := p.data.Sensors
	if n < fewestDriven {
		return cleared
	}
	if g.YieldsToFollowers(p.data) {
		return followersExplainEdges
	}
	misfits := n >= fewestCompared && p.beyondChance(g.Misfit, n*(n-1)/4)
	switch rival, err := construct.LikelihoodWithDriver(p.data, p.spec, nil); {
	case err != nil:
	case explainsAway(g, rival) || 4*len(rival.Edges) < len(g.Edges) && !isStar(g.Edges):
		return driverExplainsEdges
	case misfits && excess(rival) < excess(g)*2/3 && 10*len(lostEdges(g, rival)) > len(g.Edges),
		len(g.Edges)-len(rival.Edges) > max(len(g.Edges)/3, n/2):
		return driverExplainsMisfit
	}
	return cleared
}

// excess is the variance of the pairs beyond what the model allows.
func excess(g *construct.Graph) float64 { return g.Misfit*g.Misfit - 1 }

// lostEdges lists the edges that lose two thirds of their score under a rival model.
func lostEdges(g, rival *construct.Graph) []construct.Edge {
	return slices.DeleteFunc(slices.Clone(g.Edges), func(e construct.Edge) bool {
		return rival.Score.At(e.Target, e.Source) >= g.Score.At(e.Target, e.Source)/3
	})
}

// explainsAway reports whether most edges are lost. A star does not count: its driver is the hub.
func explainsAway(g, rival *construct.Graph) bool {
	lost := lostEdges(g, rival)
	return 2*len(lost) > len(g.Edges) && !isStar(lost)
}

// isStar reports whether one node lies on every edge, of which there must be some.
func isStar(edges []construct.Edge) bool {
	return slices.ContainsFunc([]int{edges[0].Source, edges[0].Target}, func(hub int) bool {
		return !slices.ContainsFunc(edges, func(e construct.Edge) bool { return e.Source != hub && e.Target != hub })
	})
}

// dropVague leaves out the edges whose error bar is wider than their weight.
func dropVague(edges []publish.Edge) []publish.Edge {
	return slices.DeleteFunc(edges, func(e publish.Edge) bool { return e.StdErr > e.Weight })
}
