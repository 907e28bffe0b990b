package estimate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
)

const (
	// The likelihood's assumptions are tested again after shortestTerm updates.
	// While the model fits and nothing else shows, the term doubles up to longestTerm.
	shortestTerm, longestTerm = 8, 64
	// fewestDriven is the fewest sensors among which a driver can be told from
	// a network, and fewestCompared the fewest whose misfit is steady enough to compare.
	fewestDriven, fewestCompared = 4, 6
	// notableMisfit is the widening of the errors that an operator is told of.
	notableMisfit = 2
	// fewestForOneStep is the fewest sensors at which a fit of the newest rows is dear enough to be replaced by one step.
	fewestForOneStep = 64
	// slightMisfit is harmless, however certain.
	slightMisfit = 1.2
	// detrendedMisfit is the most that may be left for trends to count as its cause.
	detrendedMisfit = 1.3
	// fastestNode is the rate per row from which a node keeps 5% of its past.
	fastestNode = 3

	driverAdvice           = " Record it and name it in --inputs."
	suspectedDriverMessage = "Something without a sensor, such as the weather or a shared supply, seems to move many sensors at once, so some edges may be false and all weights too large." + driverAdvice
)

// verdict says what, besides the network, explains the data. From driverExplainsEdges on, the edges are in doubt.
type verdict int

const (
	cleared verdict = iota
	driverExplainsMisfit
	driverExplainsEdges
	driftExplainsEdges
)

// review is the outcome of testing the likelihood's assumptions. It travels in the warm start.
type review struct {
	// detrended says that the fit leaves out slow trends.
	detrended bool
	verdict   verdict
	// age counts the updates since the review, which saw this misfit, and so many edges of this total weight.
	age, edges     int
	misfit, weight float64
	// term is the age at which the review lapses.
	term int
}

func storedReview(start *construct.Start) review {
	if start == nil || len(start.Nuisance) != 7 {
		return review{}
	}
	v := start.Nuisance
	return review{v[0] != 0, verdict(v[1]), int(v[2]), int(v[3]), v[4], v[5], int(v[6])}
}

func (r review) store(start *construct.Start) {
	start.Nuisance = []float64{0, float64(r.verdict), float64(r.age), float64(r.edges), r.misfit, r.weight, float64(r.term)}
	if r.detrended {
		start.Nuisance[0] = 1
	}
}

// covers reports whether the review still stands for a later graph.
func (r review) covers(g *construct.Graph) bool {
	return r.age < r.term && r.resembles(g) && (r.age < shortestTerm || r.weighsAs(g))
}

// resembles reports whether a graph is much like the one reviewed. A driver that sets in adds edges or misfit.
func (r review) resembles(g *construct.Graph) bool {
	return r.verdict < driverExplainsEdges && g.Misfit < 1.25*r.misfit && len(g.Edges) <= r.edges+r.edges/10
}

// weighsAs reports whether the edges have kept their total weight, which a driver raises and drift lowers.
func (r review) weighsAs(g *construct.Graph) bool {
	return math.Abs(totalWeight(g)-r.weight) <= r.weight/10
}

func totalWeight(g *construct.Graph) (total float64) {
	for _, edge := range g.Edges {
		total += edge.Weight
	}
	return total
}

// solveByLikelihood solves a network that disturbances drive.
func (p *problem) solveByLikelihood(h hint) (*solution, error) {
	start := h.startFor(p.ids(), publish.Likelihood)
	r := storedReview(start)
	graph, err := construct.Likelihood(p.likelihoodData(r), p.spec, start)
	if err != nil {
		return nil, err
	}
	if h.binding {
		return &solution{estimator: publish.Likelihood, graph: graph}, nil
	}
	if r.age++; !r.covers(graph) {
		if graph, r, err = p.review(r, graph); err != nil {
			return nil, err
		}
	}
	r.store(graph.Next)
	s := &solution{estimator: publish.Likelihood, graph: graph}
	p.explainLikelihood(s, r)
	return s, nil
}

// underReview reports whether the likelihood's assumptions were tested for this very solution.
func underReview(s *solution) bool { return storedReview(s.graph.Next).age == 0 }

// lendChecks adds to the likelihood's solution what an estimate says of the inputs.
func (p *problem) lendChecks(s *solution, c identify.Checks) {
	// Weak instruments matter only if the disturbances do not make up for them.
	c.Unexcited = c.Unexcited && (len(s.graph.Edges) == 0 || len(c.WeakInputs) > 0 && followsInputs(p.data))
	p.explainChecks(s, identify.Checks{Feedback: c.Feedback, WeakInputs: c.WeakInputs, Unexcited: c.Unexcited})
}

// oneStepFit weighs the pairs by one step from the likelihood's solution for other rows.
// It returns nil if there is none, or if it fits these rows too badly for one step to do.
func (p *problem) oneStepFit(h hint) *solution {
	if p.data.Sensors < fewestForOneStep || h.estimator != publish.Likelihood {
		return nil
	}
	start := h.startFor(p.ids(), publish.Likelihood)
	graph, err := construct.LikelihoodNear(p.likelihoodData(storedReview(start)), p.spec, start)
	if err != nil || graph.Misfit > slightMisfit {
		return nil
	}
	return &solution{nodes: p.nodes, estimator: publish.Likelihood, graph: graph}
}

// followsInputs reports whether the latest inputs alone give nine tenths of the sensors' variance.
func followsInputs(d *identify.Data) bool {
	inputs := d.U(0, d.Depth)
	factor, err := linalg.FactorLoaded(linalg.Pick(d.Cov, inputs, inputs), 1e-10)
	if err != nil {
		return false
	}
	explained := mat.Norm(factor.Whiten(linalg.Pick(d.Cov, inputs, d.Y(d.Depth-1, d.Depth))), 2)
	return explained*explained > 0.9*float64(d.Sensors)
}

func (p *problem) likelihoodData(r review) *identify.Data {
	if r.detrended {
		return p.data.WithoutDrift()
	}
	return p.data
}

// review tests for drift and for a common driver, given the graph under the last review.
func (p *problem) review(last review, graph *construct.Graph) (*construct.Graph, review, error) {
	// In a stream the graph has passed a review before, and is a good start for its rivals.
	var start *construct.Start
	if last.term > 0 && last.verdict == cleared {
		start = graph.Next
	}
	under := func(r review) (*construct.Graph, error) {
		if r.detrended == last.detrended {
			return graph, nil
		}
		return construct.Likelihood(p.likelihoodData(r), p.spec, start)
	}
	var r review
	best, err := under(r)
	if err != nil {
		return nil, r, err
	}
	n := p.data.Sensors
	misfits := func() bool { return n >= fewestCompared && p.beyondChance(best.Misfit, n*(n-1)/4) }
	if len(best.Edges) > 0 || misfits() {
		// Slow trends also carry much of what a network shows, so they go only if that makes the model fit.
		left := 0.2
		if last.detrended {
			left = 0.5
		}
		switch g, err := under(review{detrended: true}); {
		case err != nil || g.Misfit > detrendedMisfit:
		case misfits() && excess(g) < left*excess(best), explainsAway(best, g) && len(g.Edges) == 0:
			best, r.detrended = g, true
		case explainsAway(best, g):
			r.verdict = driftExplainsEdges
		}
	}
	if n >= fewestDriven && len(best.Edges) > 0 && r.verdict == cleared {
		switch g, err := construct.LikelihoodWithDriver(p.likelihoodData(r), p.spec, start); {
		case err != nil:
		case explainsAway(best, g) || 4*len(g.Edges) < len(best.Edges) && !isStar(best.Edges):
			r.verdict = driverExplainsEdges
		case misfits() && excess(g) < excess(best)*2/3, len(best.Edges)-len(g.Edges) > max(len(best.Edges)/3, n/2):
			r.verdict = driverExplainsMisfit
		}
	}
	r.edges, r.misfit, r.weight, r.term = len(best.Edges), best.Misfit, totalWeight(best), shortestTerm
	if r.verdict == cleared && !r.detrended && n >= fewestCompared && !misfits() && last.resembles(best) && last.weighsAs(best) {
		r.term = min(2*last.term, longestTerm)
	}
	return best, r, nil
}

// excess is the variance of the pairs beyond what the model allows.
func excess(g *construct.Graph) float64 { return g.Misfit*g.Misfit - 1 }

// explainsAway reports whether most edges lose two thirds of their score once
// a driver or drift is allowed for. A star does not count: its driver is the hub.
func explainsAway(plain, other *construct.Graph) bool {
	lost := slices.DeleteFunc(slices.Clone(plain.Edges), func(e construct.Edge) bool {
		return other.Score.At(e.Target, e.Source) >= plain.Score.At(e.Target, e.Source)/3
	})
	return 2*len(lost) > len(plain.Edges) && !isStar(lost)
}

// isStar reports whether one node lies on every edge, of which there must be some.
func isStar(edges []construct.Edge) bool {
	return slices.ContainsFunc([]int{edges[0].Source, edges[0].Target}, func(hub int) bool {
		return !slices.ContainsFunc(edges, func(e construct.Edge) bool { return e.Source != hub && e.Target != hub })
	})
}

func (p *problem) explainLikelihood(s *solution, r review) {
	g := s.graph
	switch r.verdict {
	case cleared:
	case driftExplainsEdges:
		s.note(publish.Drift, nil, "These edges rest on slow trends alone, which unrelated sensors share by chance. Use a longer window or period; if the sensors drift, recalibrate them.")
		s.unreliable = true
	case driverExplainsEdges:
		s.note(publish.CommonDriver, nil,
			"One influence without a sensor, such as the weather or a shared supply, explains the readings as well as these edges do."+driverAdvice)
		// Among a handful of sensors a driver can stand in for most true networks too.
		s.unreliable = s.unreliable || p.data.Sensors >= fewestCompared
	case driverExplainsMisfit:
		s.note(publish.CommonDriver, nil, suspectedDriverMessage)
	}
	if r.detrended {
		s.note(publish.Drift, nil, "Levels drift in a way that the network does not explain. Slow trends are removed before the fit; recalibrate the sensors if this is unexpected.")
	}
	if g.Misfit > notableMisfit {
		s.note(publish.ModelMismatch, nil, fmt.Sprintf("The network is only roughly a diffusion, so error bars are widened %.1f times and weak edges are left out. "+
			"Trust the edges more than their weights. Recording what drives the network, as --inputs, improves the fit.", g.Misfit))
	}
	fast := 0
	for _, edge := range g.Edges {
		if math.Min(g.Next.Diagonal[edge.Source], g.Next.Diagonal[edge.Target])*p.data.Period > fastestNode {
			fast++
		}
	}
	if 2*fast > len(g.Edges) {
		s.note(publish.Undersampled, nil, "Neighbours even out within one period. The edges still show, but their weights are only in proportion. Sample faster to measure them.")
	}
	if !g.Convergence.Converged {
		s.note(publish.ModelMismatch, nil, "The likelihood has no clear maximum. Look for sensors that nearly repeat others, or try --estimator iv.")
		s.unreliable = true
	}
}
