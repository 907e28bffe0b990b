package repair

import "math"

const (
	// straightGrains is how far rounding lets the steps of a straight line differ.
	straightGrains = 1.5
	// certain is the evidence, as −log of a chance, that rules out a coincidence.
	certain = 18
	// longestSkip is the most that one gap adds to the usual distance between readings.
	longestSkip = 32
	// reach is how many rows back a value that has just been recognised is retracted.
	reach = 1024
)

// streak follows readings in succession that share something, and knows how usual that is.
type streak struct {
	// The streak in hand began at the row From. Dropped says that it is too long to be measured.
	From    int64
	Length  int
	Dropped bool
	// Count sums the lengths of the streaks that were measured.
	Count, Longest float64
}

func (s *streak) share(readings float64) float64 {
	return min(s.Count+1, readings+1) / (readings + 2)
}

// tooLong reports whether chance cannot explain a length. Streaks come in bursts,
// the more so the commoner they are, so the bound is well above the geometric one.
func (s *streak) tooLong(length int, readings float64) bool {
	if float64(length) <= 4*s.Longest+3 {
		return false
	}
	share := s.share(readings)
	return float64(length)*-math.Log(share)*(1-share) > 1.5*certain
}

func (s *streak) extend(from int64) {
	if s.Length++; s.Length == 1 {
		s.From = from
	}
}

func (s *streak) learn(length int) {
	s.Count, s.Longest = s.Count+float64(length), max(s.Longest, float64(length))
}

func (s *streak) end(measured bool) {
	if measured {
		s.learn(s.Length)
	}
	s.From, s.Length, s.Dropped = 0, 0, false
}

// settling reports whether a smooth signal has come to rest by ever smaller steps.
func (p probe) settling() bool {
	return p.Bends < 0.7*p.Travel && math.Abs(p.Step) <= max(p.straightness(), 1e-3*p.usualStep())
}

func (p probe) freezes(repeats int) bool {
	if p.Last == 0 && repeats < longestSkip {
		return false
	}
	return !p.input && p.may(Frozen) && !p.restful() && !p.settling() && p.Flat.tooLong(repeats, p.Moves+p.Flat.Count)
}

// follow accepts a reading within reach of the last, unless it belongs to a stretch that is no measurement.
func (p probe) follow(v float64) verdict {
	step := v - p.Last
	if step == 0 {
		return p.repeat()
	}
	p.endRepeats(step)
	if p.onLine(step) {
		p.Last, p.Step, p.At = v, step, p.now()
		return dropped(Line)
	}
	usual := p.usualStep()
	if before := math.Abs(p.Step); before > largeSteps*usual && math.Abs(step+p.Step) < before/2 && p.sight(p.Last, p.At, false) {
		// The code has had its part in the habits.
		p.relearn()
		return kept(v, None)
	}
	p.learn(step, p.Step, usual)
	p.accept(v, step)
	return kept(v, None)
}

func (p probe) accept(v, step float64) {
	p.Skipped += float64(min(p.now()-p.At-1, longestSkip))
	p.include(v)
	p.Last, p.Step, p.At = v, step, p.now()
}

// limit returns the evidence that the last reading is a limit of the sensor, or nil if it is no extreme.
// Flows, counts and concentrations rest at zero in earnest.
func (p probe) limit() *float64 {
	switch {
	case p.input || !p.fine() || p.Last == 0:
	case p.Last == p.Min:
		return &p.Limits[0]
	case p.Last == p.Max:
		return &p.Limits[1]
	}
	return nil
}

// repeat judges a reading that equals the last.
func (p probe) repeat() verdict {
	flat, limit := &p.Flat, p.limit()
	flat.extend(p.At + 1)
	// Rounding turns a gentle slope into stairs.
	if math.Abs(p.Step) <= p.straightness() && (p.Straight.Length == 0 || math.Abs(p.Slope) <= p.straightness()) {
		p.extendLine()
	}
	if p.Straight.Dropped {
		flat.Dropped = true
		return faulty(p.Last, Line)
	}
	// A smooth signal lingers at its extremes too, but creeps up to them.
	if limit != nil && flat.Length == 1 && math.Abs(p.Step) > 3*p.Grain && *limit < certain && p.surprise() > 2 && p.may(Clipped) {
		*limit += p.surprise()
	}
	if limit != nil && *limit >= certain {
		flat.Dropped = true
		return faulty(p.Last, Clipped)
	}
	if !flat.Dropped && p.freezes(flat.Length) {
		flat.Dropped = true
		p.retract(flat.From, p.now(), Frozen)
	}
	if flat.Dropped {
		p.Straight.end(false)
		return faulty(p.Last, Frozen)
	}
	p.accept(p.Last, p.Step)
	return kept(p.Last, None)
}

// endRepeats closes a run of equal readings. One that is entered and left by the
// least of steps was a calm spell of a coarse sensor after all.
func (p probe) endRepeats(step float64) {
	flat := &p.Flat
	if flat.Length == 0 {
		return
	}
	larger := max(math.Abs(step), math.Abs(p.Step))
	readings := p.Moves + flat.Count
	calm := flat.Dropped && (larger <= straightGrains*p.Grain ||
		p.surprise() < 4 && larger < (0.5+3*flat.share(readings))*p.usualStep() && !flat.tooLong(flat.Length/4, readings))
	if calm = calm && !p.Straight.Dropped; calm {
		p.revise(flat.From, Frozen, kept(p.Last, None))
	}
	flat.end(calm || !flat.Dropped && (p.limit() == nil || p.Last+step > p.Max || p.Last+step < p.Min))
}

// straightness is how far the steps of a straight line may differ.
func (p probe) straightness() float64 {
	return straightGrains*p.Grain + 1e-14*math.Abs(p.Last)
}

func (p probe) extendLine() {
	if p.Straight.extend(p.At); p.Straight.Length == 1 {
		p.Slope = p.Step
	}
}

// onLine reports whether a step continues a straight line that is too long to have been measured.
func (p probe) onLine(step float64) bool {
	line, slope := &p.Straight, p.Step
	if line.Length > 0 {
		slope = p.Slope
	}
	if math.Abs(step-slope) > p.straightness() {
		line.end(!line.Dropped)
		p.Slope = 0
		return false
	}
	p.extendLine()
	switch {
	case line.Dropped:
	case p.input || p.restful() || !p.rough() || p.settling() || min(p.Bends, p.Travel)/p.Moves < p.straightness():
		// The channel is this straight by nature.
		line.Longest = max(line.Longest, float64(line.Length))
	case p.may(Line) && line.tooLong(line.Length, p.Moves+p.Flat.Count):
		line.Dropped = true
		p.retract(line.From, p.now(), Line)
	}
	return line.Dropped
}
