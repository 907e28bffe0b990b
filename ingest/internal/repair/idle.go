package repair

import "math"

// A sensor is idle once its Score reaches idleScore. The score stops at fullScore.
const idleScore, fullScore = 8, 32

// rest follows a sensor that has left its range, to see whether it still measures anything.
type rest struct {
	// Outside says that the readings have been out of range since the row From. Previous is the latest.
	Outside  bool
	From     int64
	Previous float64
	// Score rises with each reading that looks idle, and falls with the others.
	Score int
	Idle  bool
}

// resting reports whether a reading was taken while the plant, or this part of it, was off:
// it lies well outside the range, and has gone quiet or to zero. A sensor on its own must do both.
func (p probe) resting(v float64) bool {
	r, others := &p.Rest, p.stage.Tallies
	if p.beyond(v) == 0 || p.input || !p.may(Idle) || p.restful() || !p.rough() {
		*r = rest{}
		return false
	}
	if !r.Outside {
		*r = rest{Outside: true, From: p.now(), Previous: p.Last}
	}
	step := math.Abs(v - r.Previous)
	quiet, nothing := step < p.usualStep()/3, p.Low*p.High > 0 && math.Abs(v) < min(math.Abs(p.Low), math.Abs(p.High))/10
	out := p.beyond(v) > p.spread()/2
	resting := out && (quiet || nothing) && !p.rescaled(v, step)
	if resting && (quiet && nothing || others.most(others.Resting)) {
		r.Score = min(r.Score+1, fullScore)
	} else {
		r.Score = max(r.Score-3, 0)
	}
	r.Previous = v
	p.stage.next.Outside++
	if resting {
		p.stage.next.Resting++
	}
	if out && p.now() > r.From+1 && p.Away.Count == 0 && !r.Idle && !p.Shift.abrupt() {
		p.stage.next.Stirred = p.now()
	}
	// Exact repeats are left to be found as a code.
	if !r.Idle && r.Score >= idleScore && step > 0 {
		p.retract(max(r.From, p.now()-4*reviewRows), p.now(), Idle)
		p.Last, p.At, p.Step = (p.Low+p.High)/2, r.From-longestSkip, 0
		p.Min, p.Max, p.Away, p.Shift, r.Idle = p.Low, p.High, run{}, shift{}, true
	}
	if r.Idle = r.Idle && r.Score > 0; r.Idle {
		p.stage.next.Off++
	}
	return r.Idle
}

// rescaled reports whether a reading and its step would be usual in a unit that is a power of ten smaller.
func (p probe) rescaled(v, step float64) bool {
	gain := math.Pow(10, math.Round(math.Log10((p.Low+p.High)/2/v)))
	return gain > 1 && p.beyond(gain*v) < p.spread()/4 && gain*step < rareSteps*p.usualStep()
}
