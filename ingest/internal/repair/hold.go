package repair

import "math"

// A channel reports on change once its Score reaches holdScore: so many readings,
// at irregular distances, without the small step that a fifth of all steps would be.
const holdScore = 56

// longestHold bounds the silence, in rows, that can become a habit.
const longestHold = 1 << 12

// reports follows when a channel speaks. One that speaks only once it has moved means by its silence that it has not.
type reports struct {
	// At is the row of the latest reading that was examined, Gap the rows since the one before, and Value what it measured.
	At, Gap int64
	Value   float64
	// Usable says that there is such a value.
	Usable bool
	// Step is the mean size of the latest steps, and Longest the longest gap of late.
	Step, Longest float64
	Score         int
	Holding       bool
}

// patience is the number of rows for which a value is held.
func (r *reports) patience() int64 { return max(int64(4*r.Longest), longestSkip) }

// catchUp takes in the readings that have passed unexamined.
func (p probe) catchUp() {
	if r := &p.Reports; p.At > r.At {
		r.At, r.Gap, r.Value, r.Usable, r.Step = p.At, 1, p.Last, true, p.usualStep()
	}
}

func (p probe) noteReport(value float64) {
	r := &p.Reports
	gap, before, compared := p.now()-r.At, r.Gap, r.Usable
	size := min(math.Abs(value-r.Value), largest)
	if r.At, r.Gap, r.Value, r.Usable = p.now(), gap, value, !math.IsNaN(value); !compared || !r.Usable || !p.may(Held) {
		return
	}
	switch small := size <= 0.35*r.Step; {
	case small && gap > 2 && float64(gap) >= 0.9*r.Longest && r.Score > holdScore/8:
		// A sign of life after the longest silence.
	case small && r.Holding:
		r.Score -= holdScore / 8
	case small:
		r.Score = 0
	case p.input && min(gap, before) > longestSkip/4 && gap != before:
		// A set point may change too seldom to wait for so many readings.
		r.Score += holdScore / 3
	case gap != before:
		r.Score++
	case gap == 1 && !r.Holding:
		r.Score--
	}
	r.Score = min(max(r.Score, 0), 2*holdScore)
	r.Holding = r.Score >= holdScore || r.Holding && r.Score > 0
	r.Step += (min(size, max(jumpSteps*r.Step, size/4)) - r.Step) / 8
	// Rows that were not held were a pause of the logger, which must not become a habit.
	if !r.Holding || p.now()-gap >= p.stage.Resumed {
		r.Longest = max(0.998*r.Longest, float64(min(gap, r.patience(), longestHold)))
	}
}

// absent judges a row in which the channel has no reading.
func (p probe) absent() verdict {
	r := &p.Reports
	if !r.Holding || !r.Usable {
		return dropped(Missing)
	}
	if p.now()-r.At > r.patience() && !p.input {
		r.Usable = false
		p.revise(r.At+1, Held, dropped(Missing))
		return dropped(Missing)
	}
	return kept(r.Value, Held)
}

// Holds reports whether the rows between the latest and the one with this index are
// empty because no sensor had moved. Each is then to be pushed, without values.
func (s *Stage) Holds(index int64) bool {
	if index == s.Index+1 {
		return false
	}
	holding, heard := 0, 0
	for i := range s.Channels {
		if p := s.probe(i); max(p.At, p.Reports.At) > 0 && !p.input {
			if heard++; p.Reports.Holding && float64(index-s.Index) <= 2*p.Reports.Longest {
				holding++
			}
		}
	}
	return 2*holding > heard
}
