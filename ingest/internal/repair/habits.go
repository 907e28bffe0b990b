package repair

import (
	"math"
	"slices"
)

const (
	// earlyRuns different readings in succession form the first habits.
	earlyRuns = 32
	// Habits are halved whenever they rest on this many readings.
	memory = 512
	// In usual steps: a step is large from largeSteps, and rare for a Gaussian from rareSteps. From jumpSteps on it counts as no more.
	largeSteps, rareSteps, jumpSteps = 3, 4, 8
)

// Habits describes a channel's recent readings. An embedded field is saved only under an exported name.
type Habits struct {
	// Low and High bound the readings up to the last review, and Min and Max all of them.
	Low, High float64
	// Moves counts the steps other than zero. Travel sums their sizes, and Bends those of their changes.
	Moves, Travel, Bends float64
	// Grain is the smallest step or bend, which bounds the resolution, and Peak the largest of late.
	Grain, Peak float64
	// Flat follows repeated readings, and Straight repeated steps.
	Flat, Straight streak
	// Rare counts the steps between rareSteps and jumpSteps, which tell heavy tails from spikes.
	Rare float64
	// Skipped counts the rows between readings.
	Skipped  float64
	Min, Max float64
	// Slope is the step of the straight stretch.
	Slope float64
	// Limits is the evidence that the readings are clipped at Min and at Max.
	Limits [2]float64
}

func (h *Habits) known() bool { return h.Moves > 0 }

func (h *Habits) usualStep() float64 { return h.Travel / h.Moves }

func (h *Habits) spread() float64 { return h.High - h.Low }

// beyond returns how far a value lies outside the range.
func (h *Habits) beyond(v float64) float64 { return max(h.Low-v, v-h.High, 0) }

// restful reports whether the channel mostly holds still, as a switch or a set point does.
func (h *Habits) restful() bool { return h.Flat.Count > 5*h.Moves }

// rough reports whether the steps vary as noise makes them.
func (h *Habits) rough() bool { return h.Bends > h.Travel/5 }

// fine reports whether the resolution is well below a usual step.
func (h *Habits) fine() bool { return h.Grain < h.usualStep()/8 && !h.restful() }

// surprise is −log of the chance that a reading equals a given one near it.
func (h *Habits) surprise() float64 { return -math.Log(h.Flat.share(h.Moves + h.Flat.Count)) }

func (h *Habits) review() {
	h.Low, h.High = h.Min, h.Max
	if h.Moves+h.Flat.Count < memory || h.Moves < earlyRuns {
		return
	}
	for _, sum := range []*float64{&h.Moves, &h.Travel, &h.Bends, &h.Rare, &h.Skipped, &h.Flat.Count, &h.Straight.Count} {
		*sum = short(*sum / 2)
	}
	for _, record := range []*float64{&h.Peak, &h.Flat.Longest, &h.Straight.Longest} {
		*record = short(0.95 * *record)
	}
}

// short keeps the first 20 bits of a number's fraction, and drops a tiny one. Such numbers take little room in a checkpoint.
func short(x float64) float64 {
	if x < 1e-200 {
		return 0
	}
	return math.Float64frombits(math.Float64bits(x) &^ (1<<32 - 1))
}

func (h *Habits) include(v float64) {
	if v < h.Min {
		h.Min, h.Limits[0] = v, 0
	}
	if v > h.Max {
		h.Max, h.Limits[1] = v, 0
	}
}

// learn takes in a step other than zero, and the one before it.
func (h *Habits) learn(step, before, usual float64) {
	size, bend := math.Abs(step), math.Abs(step-before)
	if size > rareSteps*usual && size < jumpSteps*usual {
		h.Rare++
	}
	h.Moves++
	h.Travel += min(size, jumpSteps*usual)
	h.Bends += min(bend, jumpSteps*usual)
	h.Peak = max(h.Peak, size)
	// Arithmetic leaves errors in the last digits, which are no resolution.
	finest := 1e-5 * usual
	if h.Grain = min(h.Grain, max(size, finest)); bend > finest {
		h.Grain = min(h.Grain, bend)
	}
}

// learnEarly collects the first readings. Once there are enough it forms the
// habits, without the readings that do not belong among the others.
func (p probe) learnEarly(v float64) verdict {
	if last := len(p.Early) - 1; last >= 0 && p.Early[last].Value == v {
		p.Early[last].Count++
		return kept(v, None)
	}
	if len(p.Early) >= earlyRuns {
		early := p.dropStrays(p.Early)
		if p.Early = early; len(early) > earlyRuns/2 {
			p.formHabits(early)
			return p.measureAgain(v)
		}
	}
	if last := len(p.Early) - 1; p.input && last >= 0 && p.Early[last].Count > 1 {
		p.stage.next.Stirred = p.now()
	}
	p.Early = append(p.Early, run{v, p.now(), 1})
	return kept(v, None)
}

// measureAgain judges the reading that completed the habits, and so may be a code that has just been found.
func (p probe) measureAgain(v float64) verdict {
	if p.isCode(v) {
		return p.coded(v)
	}
	return p.judge(v, None)
}

// dropStrays retracts the values that a wide gap parts from the rest: as codes if they recur, and otherwise as outliers.
func (p probe) dropStrays(early []run) []run {
	counts, values := map[float64]int{}, []float64{}
	for _, r := range early {
		counts[r.Value], values = counts[r.Value]+r.Count, append(values, r.Value)
	}
	slices.Sort(values)
	if values = slices.Compact(values); len(values) < 5 {
		return early
	}
	trim := min(len(values)/4, 3)
	low, high := values[trim], values[len(values)-1-trim]
	since, restful := early[0].From, medianOf(early, func(i int) float64 { return float64(early[i].Count) }) > 5
	// Garbage may be too common to trim. It is absurd beside the middle half, and soon over.
	first, third, garbage := values[len(values)/4], values[len(values)-1-len(values)/4], 0
	for i, r := range early {
		if max(first-r.Value, r.Value-third) > 4*absurdRanges*(third-first) {
			garbage++
			continue
		}
		for _, stray := range early[i-garbage : i] {
			if garbage > 1 && garbage <= spikeReadings && counts[stray.Value] == 1 && p.may(Outlier) {
				p.retractValue(stray.Value, since, Outlier)
				counts[stray.Value] = 0
			}
		}
		garbage = 0
	}
	for _, v := range values {
		distance := max(low-v, v-high) / (high - low)
		switch {
		case (p.input || restful) && distance < absurdRanges:
		case len(values) < earlyRuns/2 && math.Abs(v-low) < math.Abs(low)/10:
			// The few values of a coarse sensor may be one level and its neighbours.
		case counts[v] > 1 && distance > 4 && p.may(Code) && alone(v, values, high-low):
			p.addCode(v, since)
			counts[v] = 0
		case counts[v] == 1 && distance > 12 && p.may(Outlier) && alone(v, values, high-low):
			p.retractValue(v, since, Outlier)
			counts[v] = 0
		}
	}
	early = slices.DeleteFunc(early, func(r run) bool { return counts[r.Value] == 0 })
	return slices.CompactFunc(early, func(a, b run) bool { return a.Value == b.Value })
}

// alone reports whether no other of the values lies within a distance of v.
func alone(v float64, values []float64, distance float64) bool {
	return !slices.ContainsFunc(values, func(other float64) bool { return other != v && math.Abs(other-v) < distance })
}

func medianOf(runs []run, of func(i int) float64) float64 {
	values := make([]float64, len(runs))
	for i := range runs {
		values[i] = of(i)
	}
	slices.Sort(values)
	return values[len(values)/2]
}

func (p probe) formHabits(early []run) {
	usual := medianOf(early[1:], func(i int) float64 { return math.Abs(early[i+1].Value - early[i].Value) })
	p.Early = nil
	h := Habits{Min: early[0].Value, Max: early[0].Value, Grain: largest}
	longest, before := 0, 0.0
	for i, r := range early {
		if r.Count > early[longest].Count {
			longest = i
		}
		if h.include(r.Value); i > 0 {
			h.learn(r.Value-early[i-1].Value, before, usual)
			h.Skipped += float64(min(r.From-early[i-1].From-int64(early[i-1].Count), longestSkip))
			before = r.Value - early[i-1].Value
		}
	}
	for i, r := range early {
		if i != longest {
			h.Flat.learn(r.Count - 1)
		}
		if i >= 2 && math.Abs(r.Value-2*early[i-1].Value+early[i-2].Value) <= straightGrains*h.Grain {
			h.Straight.Count++
		}
	}
	h.Low, h.High = h.Min, h.Max
	last := early[len(early)-1]
	p.Habits, p.Last, p.Step, p.At = h, last.Value, 0, last.From+int64(last.Count)-1
	if r := early[longest]; p.freezes(r.Count - 1) {
		p.retractValue(r.Value, r.From, Frozen)
	} else {
		p.Flat.learn(r.Count - 1)
	}
}
