package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
)

const (
	// Inputs drive a network if they cause this share of what is new in a row, and dominate it from dominantShare on.
	drivingShare, dominantShare = 1.0 / 3, 2.0 / 3
	// sharpEdge is the number of standard errors of a typical edge at which one of half the weight is still found.
	sharpEdge = 12
)

// instruments estimates by instrumental variables. They are consistent whatever the noise, as long
// as it does not last, but blind to links that show only in how disturbances are correlated.
type instruments struct{}

func (instruments) Made(h hint) bool { return h.method() == string(publish.InstrumentalVariables) }

func (instruments) Refit(p *problem, h hint) (*solution, error) {
	estimate, err := p.estimate()
	if err != nil {
		return nil, err
	}
	s := &solution{estimator: publish.InstrumentalVariables}
	if estimate.Checks.Feedback {
		s.estimator = publish.ClosedLoop
	}
	var doubts construct.Doubts
	if s.graph, doubts, err = construct.Observed(estimate, p.spec, h.startFor(p.ids(), s.estimator)); err != nil {
		return nil, err
	}
	p.explainChecks(s, estimate.Checks)
	p.explainDoubts(s, doubts)
	return s, nil
}

func (e instruments) Fit(p *problem, h hint) (*solution, error) {
	s, err := e.Refit(p, h)
	if err != nil {
		return nil, err
	}
	estimate, _ := p.estimate() // Refit has met any error.
	share, least := p.inputShare(), float64(sharpEdge)
	if e.Made(h) {
		least *= 0.75
	}
	// Where one source moves all the nodes, as rain does a soil, a false graph passes the tests too, but the likelihood disagrees.
	standsAlone := func() bool {
		return estimate.Checks.Predictable == 0 && reachesMost(s.graph, least) && (e.Made(h) || p.confirmsPlain(s.graph))
	}
	switch {
	case p.isSound(s, estimate) && (share >= drivingShare || standsAlone()):
		s.adequacy = adequate
	case share >= dominantShare, share >= drivingShare && p.confirmsPlain(s.graph):
		s.adequacy = approximate
	}
	if len(estimate.Checks.Misfit) >= fewestDriven && sharesOneNoise(estimate) {
		s.note(publish.CommonDriver, nil, suspectedDriverMessage)
	}
	return s, nil
}

// inputShare is the share of the change from one row to the next that the
// inputs cause, averaged over independent directions.
func (p *problem) inputShare() float64 {
	if p.data.Inputs == 0 {
		return 0
	}
	e, err := p.estimate()
	if err != nil {
		return 0
	}
	inputs := e.Data.U(0, 1)
	driven := linalg.Mul(e.B, linalg.Pick(e.Data.Cov, inputs, inputs), e.B.T())
	var total mat.Dense
	total.Add(driven, e.Residual)
	factor, err := linalg.FactorLoaded(&total, 0)
	if err != nil {
		return 0
	}
	return mat.Trace(factor.Solve(driven)) / float64(e.Data.Sensors)
}

// isSound reports whether an instrumental-variable graph passes its own
// checks, and its negative pairs, which no link explains, are within chance.
func (p *problem) isSound(s *solution, estimate *identify.Estimate) bool {
	if s.unreliable || estimate.Checks.Unexcited && len(s.graph.Edges) == 0 {
		return false
	}
	squares, count := 0.0, 0
	for i := range p.data.Sensors {
		for j, weight := range s.graph.Weight.RawRowView(i)[:i] {
			if z := weight / s.graph.StdErr.At(i, j); z < 0 {
				squares, count = squares+z*z, count+1
			}
		}
	}
	return count == 0 || !p.beyondChance(math.Sqrt(squares/float64(count)), count)
}

// beyondChance tests the root mean square of some standard scores. In a wide
// network, an excess of a fifth would be certain but is harmless.
func (p *problem) beyondChance(scatter float64, count int) bool {
	return scatter > slightMisfit && scatter*scatter > chance.MeanSquare(p.spec.FalseEdgeRate, 1, count)
}

// reachesMost reports whether most edges have at least so many standard errors, and those reach most nodes.
func reachesMost(g *construct.Graph, errors float64) bool {
	var ends []int
	for _, edge := range g.Edges {
		if edge.Weight > errors*edge.StdErr {
			ends = append(ends, edge.Source, edge.Target)
		}
	}
	slices.Sort(ends)
	return len(ends) > len(g.Edges) && 2*len(slices.Compact(ends)) > g.Weight.RawMatrix().Rows
}

// confirmsPlain reports whether a graph has the edges that carry half of the plain likelihood's weight, if that can be fitted.
func (p *problem) confirmsPlain(g *construct.Graph) bool {
	fit, err := p.plainFit()
	if err != nil {
		return true
	}
	confirmed := slices.DeleteFunc(slices.Clone(fit.Edges), func(edge construct.Edge) bool {
		return !slices.ContainsFunc(g.Edges, func(e construct.Edge) bool { return e.Source == edge.Source && e.Target == edge.Target })
	})
	return 2*totalWeight(confirmed) >= totalWeight(fit.Edges)
}

// sharesOneNoise reports whether one direction holds most of the standardised residuals.
func sharesOneNoise(e *identify.Estimate) bool {
	scales := make([]float64, e.Data.Sensors)
	for i := range scales {
		scales[i] = 1 / math.Sqrt(e.Residual.At(i, i))
	}
	shares, _, err := linalg.EigenSym(linalg.Rescaled(scales, e.Residual, scales))
	return err == nil && 2*shares[len(shares)-1] > float64(len(shares))
}
