package estimate

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/publish"
)

const (
	// A column that is too shallow grows to deepestColumn rows, or to about deepestPlaces values.
	deepestColumn, deepestPlaces = 10, 200
	// lastingPole is the share of a disturbance that must last into the next row to be named.
	lastingPole = 0.1
	// A driver masks a node that takes maskingShare of its squared exposures.
	maskingShare = 0.8
	// Under a driver, an adequate model needs leastOwn of Rung.OwnVariation for its links to be more than noise, and a new, near one leastOwnIfNear.
	leastOwn, leastOwnIfNear = 0.2, 1
)

// ladder is the likelihood with sensor noise, lasting disturbances and common drivers.
type ladder struct{}

func (ladder) Made(h hint) bool {
	return h.estimator == publish.Likelihood && h.start != nil && h.start.Terms != nil
}

func (e ladder) Refit(p *problem, h hint) (*solution, error) {
	d, err := p.atDepth(h.review.Depth)
	if err != nil {
		return nil, err
	}
	g, _, err := construct.RefitLadder(d, p.spec, h.startFor(p.ids(), publish.Likelihood))
	if err != nil {
		return nil, err
	}
	return &solution{estimator: publish.Likelihood, dynamics: h.dynamics, graph: g, unreliable: !g.Convergence.Converged}, nil
}

func (e ladder) Fit(p *problem, h hint) (*solution, error) {
	if h.startFor(p.ids(), publish.Likelihood) != nil {
		if s, err := e.fit(p, h); err == nil && (s.adequacy == adequate || h.review.covers(s.graph)) {
			return s, nil
		}
	}
	s, err := e.fit(p, hint{})
	if errors.Is(err, construct.ErrBadSpec) || errors.Is(err, identify.ErrTooFewRows) {
		return nil, errDeclined
	}
	return s, err
}

func (e ladder) fit(p *problem, h hint) (*solution, error) {
	d, err := p.atDepth(h.review.Depth)
	if err != nil {
		return nil, err
	}
	g, rung, err := construct.Ladder(d, p.spec, h.start)
	if err != nil {
		return nil, err
	}
	s := &solution{estimator: publish.Likelihood, graph: g, review: review{Depth: h.review.Depth}}
	if depth := min(deepestColumn, deepestPlaces/(d.Sensors+d.Inputs)); rung.Shallow && depth > d.Depth && rung.Shortfall < 1/nearShare {
		if deep, err := p.deeper(depth); err == nil {
			if deepGraph, deepRung, err := construct.Ladder(deep, p.spec, g.Next); err == nil {
				deepGraph.Convergence.Warm = g.Convergence.Warm
				deepGraph.Convergence.Iterations += g.Convergence.Iterations
				s.graph, rung, s.review.Depth = deepGraph, deepRung, depth
			}
		}
	}
	terms := s.graph.Next.Terms
	switch {
	case p.isUndersampled(s.graph): // With dynamics too fast to see, the further terms fit anything.
	case rung.Shortfall <= mostShortfall(e.Made(h) && h.review.Verdict == cleared) && s.graph.Convergence.Converged:
		s.adequacy = adequate
	case h.review.covers(s.graph) || len(terms.Drivers) > 0 && rung.Shortfall < 1/nearShare && p.isNear(rung.Shortfall):
		s.adequacy = near
	}
	least := leastOwn
	if s.adequacy == near && !e.Made(h) {
		least = leastOwnIfNear
	}
	// The plain model then ranks the pairs of a chain, such as a soil profile, far better.
	if p.drowned = s.adequacy >= near && len(terms.Drivers) > 0 && rung.OwnVariation < least; p.drowned {
		s.adequacy = 0
	}
	s.dynamics = publish.FirstOrder + publish.WithSensorNoise
	if terms.Pole >= lastingPole || terms.OwnPoles != nil {
		s.dynamics += publish.WithLastingDisturbances
	}
	if len(terms.Drivers) > 0 {
		s.dynamics += publish.WithCommonDriver
		s.note(publish.CommonDriver, nil, "Something without a sensor, such as the weather or a shared supply, moves many sensors at once. "+
			"The model allows for it, so the edges are what the sensors share besides.")
	}
	if masked := maskedNodes(s.graph.Next); len(masked) > 0 {
		s.note(publish.ModelMismatch, pickNames(p.ids(), masked),
			"The driver acts mostly on this sensor, and masks how its neighbours act on it. Its edges stand, but their weights are rough.")
	}
	if h.dynamics != "" {
		s.dynamics = h.dynamics // A pole that wanders about the limit is no change of model.
	}
	p.explainLikelihood(s)
	return s, nil
}

// maskedNodes lists the nodes that take most of a driver.
func maskedNodes(start *construct.Start) (nodes []int) {
	for _, driver := range start.Terms.Drivers {
		exposure := floats.MulTo(make([]float64, len(start.Scales)), driver.Exposure, start.Scales)
		if floats.Mul(exposure, exposure); floats.Max(exposure) > maskingShare*floats.Sum(exposure) && !slices.Contains(nodes, floats.MaxIdx(exposure)) {
			nodes = append(nodes, floats.MaxIdx(exposure))
		}
	}
	return nodes
}

// atDepth is deeper, where 0 stands for the window's own depth.
func (p *problem) atDepth(depth int) (*identify.Data, error) {
	if depth == 0 {
		return p.data, nil
	}
	return p.deeper(depth)
}
