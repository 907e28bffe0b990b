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

// adequacy says how well a model describes the readings. Zero is a graph to publish only if there is no other.
type adequacy int

const (
	// approximate is a model that is untrue of the readings, but whose edges may stand.
	approximate adequacy = iota + 1
	// near is a richer model that is untrue too, but takes away most of what the plain one leaves unexplained.
	near
	// adequate is a model that leaves nothing of weight unexplained.
	adequate
)

// hint is what an earlier solution offers the next.
type hint struct {
	start     *construct.Start
	nodes     []string
	estimator publish.Estimator
	dynamics  publish.Dynamics
	review    review
	// binding asks for a Refit, with the same hidden nodes.
	binding bool
}

// refitHint binds a later solution to the model of this one.
func (s *solution) refitHint() hint {
	return hint{start: s.graph.Next, nodes: nodeIDs(s.nodes), estimator: s.estimator, dynamics: s.dynamics, review: s.review, binding: true}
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
	return hint{estimator: s.estimator, dynamics: s.dynamics}.method()
}

func (h hint) method() string {
	if cmp.Or(h.dynamics, publish.FirstOrder) == publish.FirstOrder {
		return string(family(h.estimator))
	}
	return string(family(h.estimator)) + " " + string(h.dynamics)
}

// choose returns the first adequate solution of the candidates, which go from the simplest model
// to the richest. If none is adequate, it returns the first of those that come nearest.
//
// A change of model starts a new baseline. So the model of the hint goes first,
// and unless it is adequate it meets its rivals only when its review has lapsed.
func (p *problem) choose(candidates []estimator, h hint) (*solution, error) {
	held := slices.IndexFunc(candidates, func(candidate estimator) bool { return candidate.Made(h) })
	if h.binding {
		if held < 0 {
			return nil, errDeclined
		}
		return checked(candidates[held].Refit(p, h))
	}
	var best *solution
	var failure error
	consider := func(s *solution, err error) {
		if s, err = checked(s, err); err != nil && !errors.Is(err, errDeclined) {
			failure = cmp.Or(failure, err)
		} else if err == nil && (best == nil || s.adequacy > best.adequacy) {
			best = s
		}
	}
	if held >= 0 {
		if consider(candidates[held].Fit(p, h)); best != nil && h.review.covers(best.graph) {
			return best, nil
		}
	}
	for i, candidate := range candidates {
		if i != held && (best == nil || best.adequacy < adequate) {
			consider(candidate.Fit(p, hint{}))
		}
	}
	if best == nil {
		return nil, cmp.Or(failure, errDeclined)
	}
	return best, nil
}

func checked(s *solution, err error) (*solution, error) {
	if err == nil && !finite(s.graph) {
		return nil, errOverflow
	}
	return s, err
}

// solveObserved solves a network with a sensor at every node.
func (p *problem) solveObserved(h hint) (*solution, error) {
	if p.spec.Kind == construct.Directed {
		s, err := p.solveDirected(instruments{}, h)
		if err == nil && !h.binding && s.dynamics != publish.Transport {
			p.judgeRows(s)
		}
		return s, err
	}
	s, err := p.choose(p.candidates(h), h)
	if err != nil || h.binding {
		return s, err
	}
	p.judge(s, h)
	p.hedgeScores(s)
	if s.adequacy != adequate || 2*len(s.graph.Edges) < p.data.Sensors {
		p.noteTravelTimes(s)
	}
	return s, nil
}

// candidates lists the estimators that the settings allow for an undirected graph.
func (p *problem) candidates(h hint) []estimator {
	richer := []estimator{plain{detrended: true}}
	if h.review.Rest == 0 || (ladder{}).Made(h) {
		richer = append(richer, ladder{})
	}
	switch {
	case p.model.Estimator == ChooseLikelihood:
		return slices.Concat([]estimator{plain{}}, richer)
	case p.model.Estimator == ChooseIV || p.spec.InputMap != nil || p.spec.CheckLikelihood() != nil:
		return slices.Concat([]estimator{instruments{}}, p.otherDynamics())
	case !h.binding && p.inputShare() >= drivingShare:
		return slices.Concat([]estimator{instruments{}, plain{}}, p.otherDynamics(), richer)
	}
	return slices.Concat([]estimator{plain{}, instruments{}}, p.otherDynamics(), richer)
}
