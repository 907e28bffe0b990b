package estimate

import (
	"fmt"
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
)

const (
	// A stream keeps its model up to this shortfall, where it would not take it up beyond 1.
	keptShortfall = 2
	// The shortfall of a true model stays under barelyAdequate nineteen times in twenty.
	barelyAdequate = 0.4
	// A richer model is near if it leaves less than this share of the plain model's shortfall.
	nearShare = 0.1
	// notableMisfit is the widening of the errors that an operator is told of, and slightMisfit is harmless, however certain.
	notableMisfit, slightMisfit = 2, 1.2
	// detrendedMisfit is the most that may be left for trends to count as its cause.
	detrendedMisfit = 1.3
	// fewestForOneStep is the fewest sensors at which a fit of the newest rows is dear enough to be replaced by one step.
	fewestForOneStep = 64
	// fastestNode is the rate per row from which a node keeps 5% of its past.
	fastestNode = 3
)

// plain is the likelihood of a diffusion under white disturbances, with or without the slow trends of the readings.
// Where no model is true of the readings, its stiffness is what finds the graph.
type plain struct{ detrended bool }

// plainFit is a graph of the plain likelihood. Its shortfall is computed when first asked for.
type plainFit struct {
	*construct.Graph
	shortfall func() float64
}

func fitPlain(d *identify.Data, spec construct.Spec, start *construct.Start) (*plainFit, error) {
	g, err := construct.Likelihood(d, spec, start)
	if err != nil {
		return nil, err
	}
	return &plainFit{g, sync.OnceValue(func() float64 {
		shortfall, err := g.Shortfall(d)
		if err != nil {
			// The rows are too few for the best prediction, so the negative pairs judge alone.
			return (g.Misfit - 1) / (slightMisfit - 1)
		}
		return shortfall
	})}, nil
}

func (e plain) Made(h hint) bool {
	return h.method() == string(publish.Likelihood) && h.review.Detrended == e.detrended && !(ladder{}).Made(h)
}

func (e plain) data(p *problem) *identify.Data {
	if e.detrended {
		return p.data.WithoutDrift()
	}
	return p.data
}

func (e plain) fit(p *problem, h hint) (*plainFit, error) {
	if start := h.startFor(p.ids(), publish.Likelihood); start != nil || e.detrended {
		return fitPlain(e.data(p), p.spec, start)
	}
	return p.plainFit()
}

func (e plain) Refit(p *problem, h hint) (*solution, error) {
	fit, err := e.fit(p, h)
	if err != nil {
		return nil, err
	}
	return &solution{estimator: publish.Likelihood, graph: fit.Graph}, nil
}

func (e plain) Fit(p *problem, h hint) (*solution, error) {
	fit, err := e.fit(p, h)
	if err != nil {
		return nil, err
	}
	s := &solution{estimator: publish.Likelihood, graph: fit.Graph, review: review{Detrended: e.detrended}}
	switch {
	case h.review.covers(fit.Graph):
		s.adequacy = h.review.Adequacy
	case fit.shortfall() <= e.mostShortfall(p, h) && !p.hasFeedback():
		s.adequacy = adequate
	case !e.detrended:
		s.adequacy = approximate
	case fit.Misfit <= detrendedMisfit && p.isNear(fit.shortfall()):
		// Slow trends also carry much of what a network shows, so they go only if that makes the model fit.
		s.adequacy = near
	}
	if s.adequacy < near {
		s.unit = publish.Relative
	}
	if e.detrended {
		s.note(publish.Drift, nil, "Levels drift in a way that the network does not explain. Slow trends are removed before the fit; recalibrate the sensors if this is unexpected.")
	}
	p.explainLikelihood(s)
	return s, nil
}

// mostShortfall is stricter where the ladder can take over. The plain model cannot tell when
// disturbances act, and if it is wrong about that, few rows show it less than they show the bias.
func (e plain) mostShortfall(p *problem, h hint) float64 {
	if !e.Made(h) && p.data.Sensors <= construct.MaxLadderSensors {
		return barelyAdequate
	}
	return mostShortfall(e.Made(h))
}

func mostShortfall(held bool) float64 {
	if held {
		return keptShortfall
	}
	return 1
}

// isNear compares the shortfall of a richer model with that of the plain one.
func (p *problem) isNear(shortfall float64) bool {
	fit, err := p.plainFit()
	return err != nil || shortfall < nearShare*fit.shortfall()
}

func (p *problem) hasFeedback() bool {
	if p.data.Inputs == 0 {
		return false
	}
	estimate, err := p.estimate()
	return err == nil && estimate.Checks.Feedback
}

// oneStepFit weighs the pairs by one step from the plain likelihood's solution for other rows.
// It returns nil if there is none, or if it fits these rows too badly for one step to do.
func (p *problem) oneStepFit(h hint) *solution {
	e := plain{h.review.Detrended}
	if p.data.Sensors < fewestForOneStep || !e.Made(h) {
		return nil
	}
	graph, err := construct.LikelihoodNear(e.data(p), p.spec, h.startFor(p.ids(), publish.Likelihood))
	if err != nil || graph.Misfit > slightMisfit {
		return nil
	}
	return &solution{nodes: p.nodes, estimator: publish.Likelihood, graph: graph}
}

func (p *problem) explainLikelihood(s *solution) {
	g := s.graph
	if g.Misfit > notableMisfit {
		s.note(publish.ModelMismatch, nil, fmt.Sprintf("The network is only roughly a diffusion, so error bars are widened %.1f times and weak edges are left out. "+
			"Trust the edges more than their weights. Recording what drives the network, as --inputs, improves the fit.", g.Misfit))
	}
	if p.isUndersampled(g) {
		s.unit = publish.Relative
		s.note(publish.Undersampled, nil, "Neighbours even out within one period. The edges still show, but their weights are only in proportion. Sample faster to measure them.")
	}
	if !g.Convergence.Converged {
		s.note(publish.ModelMismatch, nil, "The likelihood has no clear maximum. Look for sensors that nearly repeat others, or try --estimator iv.")
		s.unreliable = true
	}
	if p.data.Inputs == 0 && len(g.Edges) > 0 {
		return
	}
	if estimate, err := p.estimate(); err == nil {
		// Weak instruments matter only if the disturbances do not make up for them.
		c := estimate.Checks
		unexcited := c.Unexcited && (len(g.Edges) == 0 || len(c.WeakInputs) > 0 && followsInputs(p.data))
		p.explainChecks(s, identify.Checks{Feedback: c.Feedback, WeakInputs: c.WeakInputs, Unexcited: unexcited})
	}
}

// isUndersampled reports whether most edges of a likelihood's graph join nodes that even out within a row.
func (p *problem) isUndersampled(g *construct.Graph) bool {
	fast := 0
	for _, edge := range g.Edges {
		if math.Min(g.Next.Diagonal[edge.Source], g.Next.Diagonal[edge.Target])*p.data.Period > fastestNode {
			fast++
		}
	}
	return 2*fast > len(g.Edges)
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
