package repair

import "math"

const (
	// absurdRanges outside its range, not even a switch or an input is believed.
	absurdRanges = 100
	// Within homeRanges of it, the readings are back from a burst of garbage.
	homeRanges = 2
	// mostGain is more than any two units differ by.
	mostGain = 1e13
	// spikeReadings in succession may make up one spike.
	spikeReadings = 3
	// A lasting jump is judged after trialReadings, or else after longestTrial rows.
	trialReadings, longestTrial = 128, 768
)

// allowance widens a bound on a step by what the rows since the last reading add to it.
func (p probe) allowance(bound float64, row int64) float64 {
	usual := 1 + p.Skipped/(p.Moves+p.Flat.Count)
	if gap := float64(row - p.At); gap > usual {
		return min(bound*math.Sqrt(gap/usual), bound+p.spread())
	}
	return bound
}

// jumps reports whether the step to a value at a row is larger than any that the channel makes.
func (p probe) jumps(v float64, row int64) bool {
	return !p.input && !p.restful() && math.Abs(v-p.Last) > p.allowance(max(jumpSteps*p.usualStep(), 2*p.Peak), row)
}

func (p probe) absurd(v float64) bool { return p.beyond(v) > absurdRanges*p.spread() }

// far reports whether a value lies further out than the tails of the channel's steps explain.
func (p probe) far(v float64) bool {
	if p.input || p.restful() {
		return p.absurd(v)
	}
	tails := 1 + 300*((p.Rare+0.5)/p.Moves)
	return math.Abs(v-p.Last) > 10*tails*p.usualStep() && p.beyond(v) > p.spread()/2 || p.absurd(v)
}

// leaves reports whether a reading must wait for the next to show what it is.
func (p probe) leaves(v float64) bool {
	wanted := p.may(Outlier) || p.may(Code) || p.may(Unit) || p.may(Zero)
	return wanted && math.Abs(v-p.Last) > jumpSteps*p.usualStep() && (p.far(v) || p.jumps(v, p.now()))
}

// followAway takes the reading after one that left. That was a code if it stays exactly,
// a spike if the readings come back, and otherwise the first at a new level.
// The result is decided if v has been dealt with too.
func (p probe) followAway(v float64, kind Kind) (result verdict, decided bool) {
	away := p.Away
	absurd, far := p.absurd(away.Value), p.far(away.Value)
	if v == away.Value && p.may(Code) && (absurd || p.beyond(v) > p.spread()/4) {
		if !absurd && float64(away.Count)*p.surprise() < certain/2 {
			p.Away.Count++
			return dropped(Outlier), true
		}
		p.Away = run{}
		p.revise(away.From, Outlier, dropped(Code))
		p.addCode(v, p.now()-reach)
		return p.coded(v), true
	}
	p.Away = run{}
	back := math.Abs(v-p.Last) < math.Abs(v-away.Value)/2
	switch {
	case back && p.sight(away.Value, away.From, p.beyond(away.Value) > p.spread()/4):
		p.revise(away.From, Outlier, dropped(Code))
	case back && far && p.may(Outlier):
	case back:
		p.revise(away.From, Outlier, kept(away.Value, kind))
		p.learn(away.Value-p.Last, p.Step, p.usualStep())
	default:
		p.revise(away.From, Outlier, kept(away.Value, kind))
		p.beginShift(away)
	}
	return verdict{}, false
}

// shift follows a sensor after a lasting jump, until its steps show whether it has a new unit or zero.
type shift struct {
	// The readings jumped from Before to After at the row From. Tolerance is how far one step would have taken them.
	From                     int64
	Before, After, Tolerance float64
	// Of the Readings since, so many were Moves, which sum to Travel. Peak is the
	// largest, Stray the farthest that a reading has been from After, and Drift the sum of those distances.
	Readings, Moves            int
	Travel, Peak, Stray, Drift float64
	// Home holds the readings that have been near the old range again since a leap out of garbage.
	Home run
}

func (s shift) active() bool { return s.Readings > 0 }

// abrupt reports whether the jump dwarfs every step since.
func (s shift) abrupt() bool { return math.Abs(s.After-s.Before) > 2.5*s.Peak }

// unsettled reports whether a jump may yet turn out to be a new unit or zero, as a flood soon cannot.
func (p probe) unsettled() bool {
	s := p.Shift
	return s.active() && (s.abrupt() || p.erratic())
}

// erratic reports whether the steps since the jump dwarf the usual ones.
func (p probe) erratic() bool { return p.Shift.Travel > 30*p.usualStep()*float64(p.Shift.Moves) }

// leavesGarbage reports whether the readings since the jump were absurd, or few and erratic, and far out to the last. A flood recedes.
func (p probe) leavesGarbage() bool {
	s := p.Shift
	return p.may(Outlier) && p.beyond(p.Last) > homeRanges*p.spread() &&
		(p.absurd(s.After) || s.Stray > absurdRanges*p.spread() || s.Readings <= longestSkip && p.erratic())
}

func (p probe) beginShift(to run) {
	if p.endRepeats(to.Value - p.Last); p.jumps(to.Value, to.From) || p.absurd(to.Value) {
		p.Shift = shift{From: to.From, Before: p.Last, After: to.Value, Tolerance: p.allowance(5*p.usualStep(), to.From), Readings: to.Count}
	} else {
		p.learn(to.Value-p.Last, p.Step, p.usualStep())
		p.include(to.Value)
	}
	p.Last, p.Step, p.At = to.Value, to.Value-p.Last, to.From
}

// followShift takes a reading after a lasting jump. It reports false if the readings are back where they were, or stuck.
func (p probe) followShift(v float64) bool {
	s := &p.Shift
	size := math.Abs(v - p.Last)
	// In a much smaller unit the readings may cross the old range with any step, but do not stay in it.
	home := p.beyond(v) <= homeRanges*p.spread()
	switch {
	case home && p.leavesGarbage():
		s.Home = run{From: p.now(), Count: 1}
	case home && s.Home.Count > 0 && !p.jumps(v, p.now()):
		s.Home.Count++
	default:
		s.Home = run{}
	}
	if s.Home.Count > spikeReadings {
		p.dropShift(s.Home.From)
		return false
	}
	large := size > math.Abs(s.After-s.Before)/2 && (s.Moves < spikeReadings || size > rareSteps*s.Travel/float64(s.Moves))
	if large && p.beyond(v) < p.spread()/2 && math.Abs(v-s.Before) < size/2 {
		after, from, brief := s.After, s.From, s.Readings <= spikeReadings
		p.Last, p.At = s.Before, from-1
		if p.may(Outlier) && (s.Home.Count > 0 || p.absurd(after) || brief && p.far(after)) {
			p.dropShift(p.now())
			return false
		}
		p.keepShift()
		return false
	}
	if size == 0 && s.Moves == 0 && p.freezes(s.Readings) {
		// It has jumped to where it sticks, and a step back from there is no surprise.
		p.Flat.From, p.Flat.Length, p.Flat.Dropped = s.From, s.Readings, true
		p.retract(s.From+1, p.now(), Frozen)
		p.keepShift()
		return false
	}
	if size > 0 {
		s.Moves, s.Travel, s.Peak, s.Stray = s.Moves+1, s.Travel+size, max(s.Peak, size), max(s.Stray, math.Abs(v-s.After))
	}
	p.Last, p.At, s.Drift = v, p.now(), s.Drift+v-s.After
	if s.Readings++; s.Readings >= trialReadings {
		p.concludeShift()
	}
	return true
}

// dropShift takes back the readings from the jump up to a row.
func (p probe) dropShift(to int64) {
	p.retract(p.Shift.From, to, Outlier)
	p.Min, p.Max, p.Shift = p.Low, p.High, shift{}
}

// keepShift takes the jump for something that the channel does.
func (p probe) keepShift() {
	p.Peak = max(p.Peak, math.Abs(p.Shift.After-p.Shift.Before))
	p.include(p.Shift.After)
	p.include(p.Last)
	p.Low, p.High, p.Shift = p.Min, p.Max, shift{}
}

// conversion takes a reading x to gain·x + offset.
type conversion struct{ gain, offset float64 }

// temperatures convert between degrees Celsius, degrees Fahrenheit and kelvins.
var temperatures = [...]conversion{{1.8, 32}, {1 / 1.8, -32 / 1.8}, {1, 273.15}, {1, -273.15}, {1.8, -459.67}, {1 / 1.8, 459.67 / 1.8}}

// concludeShift converts the past to the sensor's new unit or zero, if that is what the jump was.
// Converting the past, and not the future, leaves the step itself for alarms to see.
func (p probe) concludeShift() {
	s := p.Shift
	if s.Moves < trialReadings/8 {
		p.keepShift()
		return
	}
	gain := s.Travel / float64(s.Moves) / p.usualStep()
	c, kind := p.explainShift(gain)
	switch {
	case kind == None || !p.may(kind) || max(gain, 1/gain) > mostGain:
		p.keepShift()
	case kind == Idle:
		p.retract(0, s.From, Idle)
		p.relearn()
	default:
		p.stage.past.Convert(p.number, s.From, c.gain, c.offset, kind)
		p.relearn()
	}
}

// explainShift looks for the simplest conversion that fits both the jump and the gain in the size of the steps.
func (p probe) explainShift(gain float64) (conversion, Kind) {
	s, jump := p.Shift, math.Abs(p.Shift.After-p.Shift.Before)
	fits := func(c conversion) bool {
		return c.gain > gain/1.4 && c.gain < gain*1.4 && math.Abs(c.gain*s.Before+c.offset-s.After) < c.gain*s.Tolerance
	}
	// A flood or a fault also begins with a jump, but goes on with steps of all sizes, and does not stay where it went.
	even := s.Peak < 5*gain*p.usualStep()
	stays := s.abrupt() && jump > s.Stray && jump > 2*math.Abs(s.Drift)/float64(s.Readings)
	for _, c := range temperatures {
		if fits(c) && (stays || even && s.abrupt()) {
			return c, Unit
		}
	}
	if decimal := (conversion{math.Pow(10, math.Round(math.Log10(gain))), 0}); decimal.gain != 1 && fits(decimal) && (even || stays || gain > 100) {
		return decimal, Unit
	}
	// What an input has caused, or other sensors follow, is the plant.
	others := p.stage.Tallies
	alone := others.Stirred < max(s.From-2, 1) && p.rough() && !p.input
	ratio, zero := conversion{s.After / s.Before, 0}, conversion{1, s.After - s.Before}
	switch {
	case !stays:
	case math.Abs(s.Before) > s.Tolerance && max(ratio.gain, 1/ratio.gain) > 1.4 && fits(ratio) && !fits(zero):
		return ratio, Unit
	case gain > 3 && p.Low < 2*p.usualStep() && max(-p.Low, p.High) < math.Abs(s.After)/10:
		return conversion{}, Idle
	case alone && fits(zero) && jump > p.spread()/2:
		return zero, Zero
	case alone && even && !others.most(others.Outside) && jump > 3*max(s.Stray, p.spread()/2):
		return conversion{gain, s.After - gain*s.Before}, Unit
	}
	return conversion{}, None
}
