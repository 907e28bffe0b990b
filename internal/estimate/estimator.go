package estimate

import (
	"cmp"
	"errors"
	"slices"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/publish"
)

// errDeclined is an estimator's answer to a problem that is not of its kind.
var errDeclined = errors.New("no estimator suits these readings and settings")

// An estimator fits one kind of model. Only [problem.choose] decides between them.
type estimator interface {
	// Fit estimates the graph, and says how adequate its model is. It returns errDeclined, as early
	// as it can, if the problem is not of its kind. The hint is empty unless this estimator made it.
	Fit(p *problem, h hint) (*solution, error)
	// Refit estimates the very model of the hint from other rows, so that the weights can be compared.
	Refit(p *problem, h hint) (*solution, error)
	// Made reports whether the hint comes from one of this estimator's solutions.
	Made(h hint) bool
}

// adequacy says how well a model describes the readings.
type adequacy int

const (
	// lastResort is a graph to publish only if there is no other.
	lastResort adequacy = iota
	// approximate is a model that is untrue of the readings, but whose edges may stand.
	approximate
	// adequate is a model that leaves nothing of weight unexplained.
	adequate
)

// hint is what an earlier solution offers the next.
type hint struct {
	start     *construct.Start
	nodes     []string
	estimator publish.Estimator
	dynamics  publish.Dynamics
	// binding asks for a Refit, with the same hidden nodes.
	binding bool
}

// refitHint binds a later solution to the model of this one.
func (s *solution) refitHint() hint {
	return hint{start: s.graph.Next, nodes: nodeIDs(s.nodes), estimator: s.estimator, dynamics: s.dynamics, binding: true}
}

// startFor returns the warm start if it was made for these nodes by this estimator.
func (h hint) startFor(nodes []string, estimator publish.Estimator) *construct.Start {
	if family(h.estimator) != family(estimator) || !slices.Equal(h.nodes, nodes) {
		return nil
	}
	return h.start
}

// family is the same for estimators whose weights can be compared.
func family(estimator publish.Estimator) publish.Estimator {
	if estimator == publish.ClosedLoop {
		return publish.InstrumentalVariables
	}
	return estimator
}

// method is the same for solutions whose weights can be compared. Baselines store it.
func (s *solution) method() string {
	if s.dynamics == publish.FirstOrder {
		return string(family(s.estimator))
	}
	return string(family(s.estimator)) + " " + string(s.dynamics)
}

// choose returns the first adequate solution of the candidates, which go from the simplest
// model to the richest. If none is adequate, it returns the first of those that come nearest.
func (p *problem) choose(candidates []estimator, h hint) (*solution, error) {
	var best *solution
	var failure error
	for _, candidate := range candidates {
		var own hint
		if candidate.Made(h) {
			own = h
		}
		fit := candidate.Fit
		if own.binding {
			fit = candidate.Refit
		} else if h.binding {
			continue
		}
		s, err := fit(p, own)
		if err == nil && !finite(s.graph) {
			err = errOverflow
		}
		switch {
		case errors.Is(err, errDeclined):
		case err != nil:
			failure = cmp.Or(failure, err)
		case s.adequacy == adequate:
			return s, nil
		case best == nil || s.adequacy > best.adequacy:
			best = s
		}
	}
	if best == nil {
		return nil, cmp.Or(failure, errDeclined)
	}
	return best, nil
}

// solveObserved solves a network with a sensor at every node.
func (p *problem) solveObserved(h hint) (*solution, error) {
	if p.spec.Kind == construct.Directed {
		return p.solveDirected(firstOrder{}, h)
	}
	s, err := p.choose(slices.Concat([]estimator{firstOrder{}}, p.otherDynamics()), h)
	if err == nil && !h.binding && (s.adequacy != adequate || 2*len(s.graph.Edges) < p.data.Sensors) {
		p.noteTravelTimes(s)
	}
	return s, err
}

// firstOrder fits the network by instrumental variables or by its likelihood.
type firstOrder struct{}

func (firstOrder) Made(h hint) bool {
	return cmp.Or(h.dynamics, publish.FirstOrder) == publish.FirstOrder
}

func (firstOrder) Refit(p *problem, h hint) (*solution, error) { return p.solveFirstOrder(h) }

func (firstOrder) Fit(p *problem, h hint) (*solution, error) {
	s, err := p.solveFirstOrder(h)
	if err != nil {
		return nil, err
	}
	if s.adequacy = approximate; s.estimator != publish.Likelihood && !s.unreliable && len(s.notes) == 0 {
		s.adequacy = adequate
	}
	return s, nil
}
