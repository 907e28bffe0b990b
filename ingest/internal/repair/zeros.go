package repair

import "slices"

const (
	// A rest is long from longRest readings on, and a channel remembers keptRests of those.
	longRest, keptRests = 8, 16
	// Rests that begin with a jump may as well be outages, until they have filled restRows rows, and one row in restShare.
	restRows, restShare = 128, 10
)

// zeros follows the readings of exactly 0 in a channel that is never negative. A first rest
// there is taken for a fault. Those of a pump, or of daylight, recur and become a Habit.
type zeros struct {
	// Latest is the rest in hand. Gentle says that the readings came down to it by a usual step.
	Latest        span
	Gentle, Habit bool
	Earlier       []span
}

// span holds Count readings in the rows From ≤ index ≤ At.
type span struct {
	From, At int64
	Count    int
}

// recur reports whether the earlier rests make the one in hand a usual thing.
func (z *zeros) recur() bool {
	rows := 0
	for _, rest := range z.Earlier {
		rows += rest.Count
	}
	return z.Gentle && rows > 0 || len(z.Earlier) > 1 && rows >= restRows && int64(restShare*rows) >= z.Latest.From-z.Earlier[0].From
}

// patience is the most readings that a usual rest may have.
func (z *zeros) patience() (readings int) {
	for _, rest := range z.Earlier {
		readings = max(readings, 4*rest.Count)
	}
	return readings
}

// atZero judges a reading of 0. Habitual rests stay out of the other habits, which so describe the channel at work.
func (p probe) atZero() verdict {
	z := &p.Zeros
	if z.Latest.Count == 0 || z.Latest.At != p.Reports.At {
		if z.Latest.Count >= longRest {
			z.Earlier = append(z.Earlier[max(0, len(z.Earlier)+1-keptRests):], z.Latest)
		}
		z.Latest, z.Gentle = span{From: p.now()}, p.known() && p.Last <= rareSteps*p.usualStep()
		z.Habit = z.Habit && z.recur()
	}
	if z.Latest.At, z.Latest.Count = p.now(), z.Latest.Count+1; !z.Gentle && !p.input {
		p.stage.next.Zeroed++
	}
	if z.Habit {
		if z.Latest.Count <= z.patience() || p.input || !p.may(Frozen) {
			return kept(0, None)
		}
		if z.Latest.Count == z.patience()+1 {
			p.retract(z.Latest.From+1, p.now(), Frozen)
		}
		return faulty(0, Frozen)
	}
	result := p.interpret(0)
	// Where most sensors drop to 0 at once, the plant or its logger is off.
	others := p.stage.Tallies
	usual := z.Latest.Count >= longRest && z.Latest.Count <= z.patience() && z.recur() && !others.most(others.Zeroed)
	if !usual || result.kind != Code && result.kind != Frozen {
		return result
	}
	z.Habit, p.Codes = true, codes{Known: slices.DeleteFunc(slices.Clone(p.Codes.Known), func(v float64) bool { return v == 0 })}
	p.Flat.end(false)
	p.Straight.end(false)
	for _, rest := range append(slices.Clip(z.Earlier), z.Latest) {
		p.stage.past.Amend(p.number, rest.From, rest.At+1, func(v float64, was Kind) (float64, Kind) {
			if was == Code || was == Frozen {
				return 0, None
			}
			return v, was
		})
	}
	return kept(0, None)
}

// leaveZero takes back a habitual rest that was only a dart from far away, and so a code.
func (p probe) leaveZero(v float64) {
	z := &p.Zeros
	brief := z.Habit && z.Latest.At == p.Reports.At && z.Latest.Count <= spikeReadings
	if brief && p.known() && min(v, p.Last) > jumpSteps*p.usualStep() && p.may(Code) && !p.input {
		p.retract(z.Latest.From, p.now(), Code)
	}
}
