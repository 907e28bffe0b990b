package estimate

import (
	"errors"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
)

const (
	// Inputs drive a network if they cause this share of what is new in a row,
	// and dominate it from dominantShare on. The likelihood presumes the opposite.
	drivingShare, dominantShare = 1.0 / 3, 2.0 / 3
	// certainEdge is the number of standard errors that only data almost free of noise reach.
	certainEdge = 50
	// Instrumental variables may miss this share of the likelihood's weight and
	// still be chosen, or the larger share and still be kept.
	missedToWin, missedToStay = 0.02, 0.1
)

// solveFirstOrder solves a network with a sensor at every node.
//
// Instrumental variables are consistent whatever the noise, but blind to links
// that show only in how disturbances are correlated. The likelihood sees those,
// at the price of assumptions. So the first are chosen where known inputs drive
// the network, or where they pass their own checks and miss nothing that the
// likelihood finds. See docs/likelihood.md.
func (p *problem) solveFirstOrder(h hint) (*solution, error) {
	choice := p.choice(h)
	likelihood := sync.OnceValues(func() (*solution, error) { return p.solveByLikelihood(h) })
	if choice == ChooseLikelihood && h.binding {
		return likelihood()
	}
	if p.data.Inputs == 0 && choice != ChooseIV && h.estimator == publish.Likelihood {
		// Between reviews the estimate would only check the inputs, or explain an empty graph.
		if s, err := likelihood(); err == nil && !underReview(s) && len(s.graph.Edges) > 0 {
			return s, nil
		}
	}
	estimate, err := identify.Observed(p.data)
	if err != nil && (choice == ChooseIV || errors.Is(err, identify.ErrTooFewRows)) {
		return nil, err
	}
	if err != nil {
		return likelihood()
	}
	checked := sync.OnceValues(func() (*solution, error) {
		s, err := likelihood()
		if err == nil {
			p.lendChecks(s, estimate.Checks)
		}
		return s, err
	})
	if choice == ChooseLikelihood {
		return checked()
	}
	if choice != ChooseIV {
		return p.chooseFirstOrder(h, estimate, checked)
	}
	return p.solveDriven(h, estimate)
}

// choice returns the estimator that the settings or the hint prescribe, if any.
func (p *problem) choice(h hint) Choice {
	switch {
	case h.binding && h.estimator == publish.Likelihood:
		return ChooseLikelihood
	case h.binding:
		return ChooseIV
	case p.model.Estimator == ChooseIV || p.model.Estimator == ChooseLikelihood:
		return p.model.Estimator
	case p.spec.InputMap != nil || p.spec.CheckLikelihood() != nil:
		return ChooseIV
	}
	return ChooseAuto
}

func (p *problem) chooseFirstOrder(h hint, estimate *identify.Estimate, likelihood func() (*solution, error)) (*solution, error) {
	share := inputShare(estimate)
	if share >= dominantShare {
		return p.solveDriven(h, estimate)
	}
	var byLikelihood *solution
	if h.estimator == publish.Likelihood {
		// The choice stands until the likelihood next reviews its own assumptions.
		if byLikelihood, _ = likelihood(); byLikelihood != nil && !underReview(byLikelihood) {
			return byLikelihood, nil
		}
	}
	byInstruments, err := p.solveDriven(h, estimate)
	sound := err == nil && p.isSound(byInstruments, estimate)
	if sound && byLikelihood == nil && (share >= drivingShare || reachesMost(byInstruments.graph, certainEdge)) {
		return byInstruments, nil
	}
	if byLikelihood == nil {
		byLikelihood, _ = likelihood()
	}
	// Feedback and a white common driver bias the likelihood alone. A smooth driver shows as misfit.
	stands := sound && len(estimate.Checks.Misfit) == 0 && reachesMost(byInstruments.graph, 0)
	switch {
	case byLikelihood == nil:
		return byInstruments, err
	case stands && (estimate.Checks.Feedback || sharesOneNoise(estimate)):
		return byInstruments, nil
	case err == nil && p.prefersInstruments(h, byInstruments.graph, byLikelihood.graph, sound, share >= drivingShare):
		return byInstruments, nil
	}
	return byLikelihood, nil
}

// inputShare is the share of the change from one row to the next that the
// inputs cause, averaged over independent directions.
func inputShare(e *identify.Estimate) float64 {
	if e.B == nil {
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

// reachesMost reports whether the edges of at least so many standard errors reach most nodes.
func reachesMost(g *construct.Graph, errors float64) bool {
	var ends []int
	for _, edge := range g.Edges {
		if edge.Weight > errors*edge.StdErr {
			ends = append(ends, edge.Source, edge.Target)
		}
	}
	slices.Sort(ends)
	return 2*len(slices.Compact(ends)) > g.Weight.RawMatrix().Rows
}

// prefersInstruments sorts the likelihood's edges into those that instrumental
// variables confirm, refute and miss.
func (p *problem) prefersInstruments(h hint, instruments, likelihood *construct.Graph, sound, driven bool) bool {
	if storedReview(likelihood.Next).verdict != cleared && !driven {
		return false // instrumental variables take a smooth driver for edges
	}
	found := make(map[[2]int]bool, len(instruments.Edges))
	for _, edge := range instruments.Edges {
		found[[2]int{edge.Source, edge.Target}] = true
	}
	critical := chance.Normal(p.spec.FalseEdgeRate, len(likelihood.Edges))
	var confirmed, refuted, missed float64
	for _, edge := range likelihood.Edges {
		switch i, j := edge.Target, edge.Source; {
		case found[[2]int{j, i}]:
			confirmed += edge.Weight
		case instruments.Weight.At(i, j)+critical*instruments.StdErr.At(i, j) < edge.Weight:
			refuted += edge.Weight
		default:
			missed += edge.Weight
		}
	}
	total := confirmed + refuted + missed
	switch {
	case driven:
		return confirmed >= total/2
	case !sound || confirmed < total/2:
		return false
	case family(h.estimator) == publish.InstrumentalVariables:
		return missed <= missedToStay*total
	case h.estimator == publish.Likelihood:
		// A change of estimator interrupts the alarms, so it needs a reason.
		return missed == 0 && (refuted > missedToWin*total || likelihood.Misfit > notableMisfit)
	}
	return len(found) > 0 && missed <= missedToWin*total
}

// solveDriven solves by instrumental variables, and names a common driver as the cause of a misfit.
func (p *problem) solveDriven(h hint, estimate *identify.Estimate) (*solution, error) {
	s, err := p.solveByInstruments(estimate, h)
	if err != nil || h.binding || len(estimate.Checks.Misfit) < fewestDriven {
		return s, err
	}
	if sharesOneNoise(estimate) {
		s.note(publish.CommonDriver, nil, suspectedDriverMessage)
	}
	return s, nil
}

// sharesOneNoise reports whether one direction holds most of the standardised residuals.
func sharesOneNoise(e *identify.Estimate) bool {
	scales := make([]float64, e.Data.Sensors)
	for i := range scales {
		scales[i] = 1 / math.Sqrt(e.Residual.At(i, i))
	}
	shares, _, err := linalg.EigenSym(linalg.Rescaled(scales, e.Residual, scales))
	return err == nil && len(shares) >= fewestDriven && 2*shares[len(shares)-1] > float64(len(shares))
}
