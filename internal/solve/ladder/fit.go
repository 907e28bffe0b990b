package ladder

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	maxIterations, maxTries, maxCorrections = 60, 8, 3
	// A fit ends after a step that is this short, in standard errors, as a root mean square over the free parameters.
	coldTolerance, warmTolerance = 0.25, 0.7
	// A fit is given up once a step promises less than leastPromise of the gap to an
	// adequate model, or patience steps in a row have each closed less than slowProgress of it, or next to nothing.
	patience, leastPromise, slowProgress = 3, 0.3, 0.1
)

// Terms says how a fit may change the terms of its start. It never changes the number of drivers.
type Terms int

// The freedoms of a fit. Only AnyTerms is for a start that is a mere guess.
const (
	AnyTerms Terms = iota
	MoreTerms
	SameTerms
)

// Solution is the end of a fit.
type Solution struct {
	*Parameters
	Iterations int
	// Move is the length of the last move of K, relative to K.
	Move      float64
	Converged bool
	Gap       Gap

	point *point
	// last is the latest step as it would be without damping.
	last    *step
	damping float64
	// length is that of the last step in standard errors, as a root mean square over the free parameters.
	length float64
}

// Fit maximises the likelihood by Fisher scoring, damped after Levenberg and
// Marquardt. Each step also chooses the links and the terms, on its quadratic
// model. A fit thus stays sparse, and so finds the sparsest of the graphs
// K + γ·b·bᵀ, which a driver makes equally likely.
func (r *Record) Fit(start *Parameters, terms Terms) (*Solution, error) {
	p, err := r.evaluate(start)
	if err != nil {
		return nil, err
	}
	s, tolerance := &Solution{Parameters: start, point: p, damping: 1}, warmTolerance
	if terms == AnyTerms {
		s.damping, tolerance = max(1, 3*p.gap(0).excess()), coldTolerance
	}
	for slow, moved := 0, true; moved && !s.Converged && s.Iterations < maxIterations && slow < patience; s.Iterations++ {
		before := s.point.gap(0).deviance
		if moved, err = s.advance(terms, tolerance); err != nil {
			return nil, err
		}
		s.Gap = s.point.gap(s.last.free())
		s.Gap.worth = s.last.worth()
		switch left := s.Gap.excess() - s.Gap.allowance(); {
		case -s.last.change < leastPromise*left:
			slow += patience
		case math.Abs(before-s.Gap.deviance) < max(slowProgress*left, 0.5):
			slow++
		default:
			slow = 0
		}
	}
	// A maximum that rounding keeps out of reach may still lie within the error bars.
	s.Converged = s.Converged || s.length < s.Gap.Misfit()
	return s, nil
}

// Adequate reports whether the fit has ended at a model that leaves nothing of weight unexplained.
func (s *Solution) Adequate() bool { return s.Converged && s.Gap.Shortfall() <= 1 }

// advance takes a step, and reports whether any lowered the deviance and the price of the options together.
func (s *Solution) advance(terms Terms, tolerance float64) (bool, error) {
	d, err := s.point.differentiate()
	if err != nil {
		return false, err
	}
	next := s.clone()
	u := d.newUnknowns(next, terms)
	if s.last, err = u.bestStep(1); err != nil {
		return false, err
	}
	s.length = math.Sqrt(math.Abs(s.last.gain()) / float64(s.last.free()))
	if s.Converged = s.length < tolerance; s.Converged {
		s.damping = 1
	}
	for try, step := 0, s.last; try < maxTries && (try == 0 || !s.Converged); try++ {
		if s.damping > 1 {
			if step, err = u.bestStep(s.damping); err != nil {
				return false, err
			}
		}
		moved, gain := d.take(step, next)
		if gain >= max(step.gain(), 0)/20-1 {
			if try == 0 && gain > step.gain()/3-1 {
				s.damping = max(1, s.damping*min(1/8.0, moved.gap(0).deviance/d.gap(0).deviance))
			}
			s.Move = floats.Distance(entries(s.Rates), entries(moved.Rates), 2) / mat.Norm(moved.Rates, 2)
			s.Parameters, s.point = moved.Parameters, moved
			return true, nil
		}
		s.damping = max(4*s.damping, step.gain()/10)
	}
	return false, nil
}

func (u *unknowns) bestStep(damping float64) (*step, error) {
	s, err := u.newStep(damping)
	if err != nil {
		return nil, err
	}
	return s.selecting(), nil
}

// take returns the point that a step leads to, and its true gain, which is −∞ if there is no such point.
// The step's parameters point into next. For as long as it helps, the point is moved back into the valley.
func (d *derivatives) take(s *step, next *Parameters) (best *point, gain float64) {
	rows, gain := d.record.best.rows, math.Inf(-1)
	s.apply()
	for range maxCorrections + 1 {
		moved, err := d.record.evaluate(next.clone())
		if err != nil || best != nil && moved.loss >= best.loss {
			break
		}
		if best, gain = moved, 2*rows*(d.loss-moved.loss)-s.surcharge(); gain > 0.8*s.gain()-1 {
			break
		}
		s.straighten(moved.errors)
	}
	return best, gain
}

// worth is the deviance that the links explain.
func (s *step) worth() (total float64) {
	for _, link := range s.links {
		if k := link.members[0]; !s.pinned[k] {
			total += s.score(k) * s.score(k)
		}
	}
	return total
}

// Shallow reports whether the oldest row of the column still weighs in the prediction.
func (s *Solution) Shallow() bool {
	filter := s.point.filter
	return mat.Norm(filter.block(0), 2) > 0.08*mat.Norm(filter.block(filter.lags-1), 2)
}
