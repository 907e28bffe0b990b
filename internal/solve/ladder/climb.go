package ladder

import "cmp"

const (
	mostDrivers = 3
	// A first guess with a driver that is clearDriver times nearer than one without spares the fit without.
	clearDriver = 10
	// withinReach is the largest excess, per row and sensor, that a driver more or less may still take away.
	withinReach = 0.15
	// Beyond the shortfall barelyAdequate, a further driver gets its chance.
	barelyAdequate = 0.5
)

// Climb fits ever more drivers, and returns the first model that is adequate, or else the one that comes nearest.
func (r *Record) Climb() (best *Solution, failure error) {
	// A driver takes one equation from the network, and the links that remain must outnumber its exposures.
	most, iterations := min(max((r.data.Sensors-2)/3, 1), r.data.Sensors/3, mostDrivers), 0
	try := func(start *Parameters, err error) (better bool) {
		var s *Solution
		if err == nil {
			s, err = r.Fit(start, AnyTerms)
		}
		if failure = cmp.Or(failure, err); err != nil {
			return false
		}
		iterations += s.Iterations
		if better = best == nil || s.beats(best); better {
			best = s
		}
		return better
	}
	skipped := most > 0 && r.excessOf(r.Start(0)) > clearDriver*max(r.excessOf(r.Start(1)), withinReach)
	if !skipped {
		try(r.Start(0))
	}
	for drivers := 1; drivers <= most && (best == nil || !best.Adequate() || best.Gap.Shortfall() > barelyAdequate); drivers++ {
		if !try(r.Start(drivers)) || best.Gap.excess() > withinReach*best.Gap.values {
			break
		}
	}
	if best == nil {
		return nil, failure
	}
	// The slowest mode of a network without a leak passes for a driver in a first guess.
	if skipped && best.Adequate() && r.excessOf(best.withDrivers(0), nil) < withinReach {
		try(best.withDrivers(0), nil)
	}
	best.Iterations = iterations
	return best, nil
}

// beats reports whether a solution is to be taken in place of another. A further driver must halve the excess or make the model adequate.
func (s *Solution) beats(other *Solution) bool {
	if s.Adequate() != other.Adequate() {
		return s.Adequate()
	}
	return len(s.Drivers) < len(other.Drivers) || 2*s.Gap.excess() < other.Gap.excess()
}

// excessOf returns a model's excess deviance per row and sensor, which is huge if there is no model.
func (r *Record) excessOf(m *Parameters, err error) float64 {
	var p *point
	if err == nil {
		p, err = r.evaluate(m)
	}
	if err != nil {
		return 1e100
	}
	return p.gap(0).excess() / p.gap(0).values
}
