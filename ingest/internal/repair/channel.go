package repair

import "math"

// channel is what the stage knows of one column.
type channel struct {
	// Last is the latest reading that was accepted, At its row, and Step the move that led to it.
	Last, Step float64
	At         int64
	// Pace bounds the steps that need no examination. It is 0 while every reading does.
	Pace float64
	Habits

	// Early holds the first readings, until there are enough to form habits.
	Early   []run
	Codes   codes
	Zeros   zeros
	Away    run
	Shift   shift
	Rest    rest
	Meter   meter
	Reports reports
}

// run is a value that Count readings in succession have had, from a row on.
type run struct {
	Value float64
	From  int64
	Count int
}

// verdict is what becomes of a reading: a value for estimates, and one for alarms.
type verdict struct {
	value, live float64
	kind        Kind
}

func kept(v float64, kind Kind) verdict { return verdict{v, v, kind} }

func dropped(kind Kind) verdict { return verdict{math.NaN(), math.NaN(), kind} }

// faulty drops a reading from estimates only.
func faulty(v float64, kind Kind) verdict { return verdict{math.NaN(), v, kind} }

// near reports whether a reading follows the last at once, by an ordinary step, and within the range. NaN does not.
func (c *channel) near(index int64, v float64) bool {
	return math.Abs(v-c.Last) < c.Pace && v > c.Low && v < c.High && index == c.At+1
}

// sift accepts the readings about which nothing is unusual, and appends the channels of the others.
func sift(channels []channel, index int64, values []float64, unusual []int) []int {
	for i, v := range values {
		c := &channels[i]
		step := v - c.Last
		size, bend := math.Abs(step), math.Abs(step-c.Step)
		if !c.near(index, v) || size < c.Grain || bend <= straightGrains*c.Grain || c.Flat.Length|c.Straight.Length != 0 {
			unusual = append(unusual, i)
			continue
		}
		c.Last, c.Step, c.At = v, step, index
		c.Moves, c.Travel, c.Bends = c.Moves+1, c.Travel+size, c.Bends+bend
	}
	return unusual
}

// setPace lets readings pass unexamined again, unless something about the channel is being followed.
func (p probe) setPace() {
	p.Pace = 0
	plain := p.known() && len(p.Codes.Known)+len(p.stage.config.Codes) == 0 && p.Meter.plain()
	if plain && p.Away.Count+p.Reports.Score == 0 && !p.Shift.active() && !p.Rest.Outside {
		p.Pace = short(rareSteps * p.usualStep())
	}
}

// examine judges a reading that did not pass at a glance.
func (p probe) examine(v float64) verdict {
	if p.near(p.now(), v) {
		// Only a streak is in question, as in every few rows of a coarse sensor.
		return p.follow(v)
	}
	var result verdict
	switch p.catchUp(); {
	case math.IsNaN(v):
		return p.absent()
	case p.declared(v):
		result = p.coded(v)
	case math.Abs(v) > largest:
		result = dropped(Outlier)
	case v == 0 && p.Min >= 0 && !p.Meter.Total && p.Meter.Modulus == 0:
		result = p.atZero()
	default:
		p.leaveZero(v)
		result = p.interpret(v)
	}
	p.noteReport(result.value)
	p.setPace()
	return result
}

// interpret judges a reading as a known code, or else as what the meter makes of it.
func (p probe) interpret(v float64) verdict {
	if p.isCode(v) {
		return p.coded(v)
	}
	v, kind := p.read(v)
	if math.IsNaN(v) {
		return dropped(kind)
	}
	result := p.judge(v, kind)
	if result.kind == None {
		result.kind = kind
	}
	return result
}

// judge compares a reading, which the meter has given a kind, with the channel's habits.
func (p probe) judge(v float64, kind Kind) verdict {
	if !p.known() {
		return p.learnEarly(v)
	}
	if p.resting(v) {
		return faulty(v, Idle)
	}
	if p.Away.Count > 0 {
		if result, decided := p.followAway(v, kind); decided {
			return result
		}
	}
	if p.Shift.active() && p.followShift(v) || !p.known() {
		return kept(v, None)
	}
	if p.leaves(v) {
		p.Away = run{v, p.now(), 1}
		return dropped(Outlier)
	}
	return p.follow(v)
}

// relearn forgets the habits, as when the readings have changed their meaning.
func (p probe) relearn() {
	*p.channel = channel{Codes: p.Codes, Zeros: p.Zeros, Meter: p.Meter, Reports: p.Reports}
}
