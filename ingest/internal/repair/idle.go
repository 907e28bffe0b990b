package repair

import "math"

const (
	// A sensor is idle once its Score reaches idleScore. A reading adds 1, or inCompany if most sensors look idle.
	idleScore, inCompany = 32, 4
	// A range says little before it rests on so many readings.
	matureReadings = 128
	// One that has been lively for longestWaking readings, and is still out of range, runs at a new level.
	longestWaking = 96
)

// rest follows a sensor that has left its range, to see whether it still measures anything.
type rest struct {
	// Outside says that the readings have been out of range since the row From.
	Outside bool
	From    int64
	// Previous is the latest of them, and Step led to it. Noise is how much their latest steps have differed.
	Previous, Step, Noise float64
	// Score rises with each reading that looks idle, and falls with the others.
	Score int
	// Waking counts the readings for which a sensor that is Idle has been lively again.
	Idle   bool
	Waking int
}

// resting reports whether a reading was taken while the plant, or this part of it, was off:
// it lies well outside the range, and has gone quiet or to zero. A sensor on its own must do both.
func (p probe) resting(v float64) bool {
	r, next := &p.Rest, &p.stage.next
	if p.beyond(v) == 0 && r.Waking > 0 {
		// A plant settles for about as long as it took to come back.
		r.Waking, next.Off = r.Waking-1, next.Off+1
		return true
	}
	if p.beyond(v) == 0 || p.input || !p.may(Idle) || p.restful() || !p.rough() {
		*r = rest{}
		return false
	}
	evidence := p.looksIdle(v)
	idle := evidence > 0
	switch {
	case r.Idle && idle:
		r.Waking = max(r.Waking-1, 0)
	case r.Idle:
		if r.Waking++; r.Waking > longestWaking {
			*r = rest{}
		}
	case !idle:
		r.Score = max(r.Score-3*inCompany, 0)
	// Exact repeats are left to be found as a code.
	case r.Score < idleScore || r.Step == 0:
		r.Score = min(r.Score+evidence, idleScore)
	default:
		descent := min(p.now()-r.From, 4*reviewRows)
		p.retract(p.now()-descent-max(descent-idleScore-inCompany, 0)/3, p.now(), Idle)
		p.Last, p.At, p.Step = (p.Low+p.High)/2, r.From-longestSkip, 0
		p.Min, p.Max, p.Away, p.Shift, r.Idle = p.Low, p.High, run{}, shift{}, true
	}
	if r.Idle {
		next.Off++
	}
	return r.Idle
}

// looksIdle returns what a reading that is out of range adds to the score, and tells the other channels.
// A smooth signal also slows down where it turns, so it is the noise that must have gone, not the steps.
func (p probe) looksIdle(v float64) int {
	r, next, usual := &p.Rest, &p.stage.next, p.Bends/p.Moves
	if !r.Outside {
		*r = rest{Outside: true, From: p.now(), Previous: v, Noise: usual / 3}
	}
	step := v - r.Previous
	r.Previous, r.Step, r.Noise = v, step, r.Noise+(min(math.Abs(step-r.Step), 2*usual)-r.Noise)/4
	out := p.beyond(v) > p.spread()/2
	nothing := p.Low*p.High > 0 && math.Abs(v) < min(math.Abs(p.Low), math.Abs(p.High))/10
	quiet := r.Noise < 0.6*usual && (r.Idle || math.Abs(step) < p.usualStep())
	resting := out && p.Moves >= matureReadings && (quiet || nothing && math.Abs(v) < 3*r.Noise) && !p.rescaled(v, math.Abs(step))
	if next.Outside++; resting {
		next.Resting++
	}
	if out && p.now() > r.From+1 && p.Away.Count == 0 && !r.Idle && !p.Shift.abrupt() {
		next.Stirred = p.now()
	}
	switch others := p.stage.Tallies; {
	case resting && others.most(others.Resting):
		return inCompany
	case resting && nothing && r.Noise < 0.4*usual:
		return 1
	}
	return 0
}

// rescaled reports whether a reading and its step would be usual in a unit that is a power of ten smaller.
func (p probe) rescaled(v, step float64) bool {
	gain := math.Pow(10, math.Round(math.Log10((p.Low+p.High)/2/v)))
	return gain > 1 && p.beyond(gain*v) < p.spread()/4 && gain*step < rareSteps*p.usualStep()
}
