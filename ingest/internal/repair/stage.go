// Package repair turns readings as sensors deliver them into measurements, row by row.
//
// Each channel learns its own habits: the size of its steps, its range, how
// often it repeats itself. A reading that fits them passes at the cost of a few
// comparisons. No row is held back. What shows only some rows in, such as a
// frozen stretch, is put right by amending the rows that have already passed.
package repair

import (
	"bytes"
	"encoding/gob"
	"math"
	"slices"
)

const (
	// largest keeps the squares of values, and their sums, finite.
	largest = 1e100
	// reviewRows is the distance between the rows at which habits take in the latest readings.
	reviewRows = 64
	// Alarms see shownOffRows of a plant that is off: enough to report a trip, and too few to learn from.
	shownOffRows = 16
)

// Config says which repairs are made.
type Config struct {
	Skip Set
	// Codes are numbers that mean no value, besides those that are found.
	Codes []float64
}

// Past holds the rows that a stage has passed on. It ignores rows that it no longer has.
type Past interface {
	// Amend replaces a channel's values and their kinds in the rows from ≤ index < to.
	Amend(channel int, from, to int64, change func(float64, Kind) (float64, Kind))
	// Convert replaces each of a channel's values x before a row by gain·x + offset, and gives it a kind.
	Convert(channel int, before int64, gain, offset float64, kind Kind)
}

// Row is a repaired row. Its slices are valid until the next one.
type Row struct {
	// Values are for estimates. NaN is no value.
	Values []float64
	// Kinds says what was done to each value. It is nil if all are there and untouched.
	Kinds []Kind
	// Live is for alarms: it keeps the readings of a sensor that has failed. It is nil while the plant stays off.
	Live []float64
}

// Stage repairs the rows of one run. What it does depends on those rows alone.
type Stage struct {
	config Config
	past   Past
	inputs []bool
	state

	// The tallies of the row in hand take effect with the next, so that the order of the channels does not matter.
	next    tallies
	unusual []int
	row     Row
}

// state is stored in checkpoints, under the names of its fields.
type state struct {
	Channels []channel
	// Index is that of the latest row, and Resumed that of the latest after a gap.
	Index, Resumed int64
	// Unreviewed counts the rows since the last review.
	Unreviewed int
	Tallies    tallies
	// OffRows counts the rows for which the plant has been off.
	OffRows int
}

// tallies is what channels know of each other.
type tallies struct {
	// Stirred is the last row in which a sensor was on its way out of its range, or an input that had rested changed.
	Stirred int64
	// Of the Sensors with habits, so many are Outside their range, Resting, taken to be Off, and Zeroed by a jump.
	Sensors, Outside, Resting, Off, Zeroed int
}

// most reports whether a count makes up most of the sensors.
func (t tallies) most(count int) bool { return min(count, t.Sensors) >= 2 && 3*count >= 2*t.Sensors }

// New returns a stage that goes on from a saved state. Without one that it can read, it starts afresh.
func New(config Config, past Past, saved []byte) *Stage {
	s := &Stage{config: config, past: past}
	if len(saved) == 0 || gob.NewDecoder(bytes.NewReader(saved)).Decode(&s.state) != nil {
		s.state = state{}
	}
	return s
}

// Save returns the state after the latest row.
func (s *Stage) Save() []byte {
	var saved bytes.Buffer
	_ = gob.NewEncoder(&saved).Encode(&s.state) // Plain fields always encode, and a buffer takes every write.
	return bytes.Clone(saved.Bytes())
}

// SetInputs marks, by channel, the known inputs. Unlike a sensor, an input may hold still or jump.
func (s *Stage) SetInputs(inputs []bool) { s.inputs = inputs }

// Push repairs the row with the given grid index, which must exceed every earlier one.
func (s *Stage) Push(index int64, values []float64) Row {
	if added := len(values) - len(s.Channels); added > 0 {
		s.Channels = append(s.Channels, make([]channel, added)...)
	}
	if index > s.Index+1 {
		s.Resumed = index
	}
	s.Index, s.unusual = index, sift(s.Channels, index, values, s.unusual[:0])
	for i := len(values); i < len(s.Channels); i++ {
		s.unusual = append(s.unusual, i)
	}
	s.next = tallies{Stirred: s.Tallies.Stirred, Sensors: s.Tallies.Sensors}
	row := s.examineAll(values)
	if s.Tallies, s.OffRows = s.next, s.OffRows+1; !s.Tallies.most(s.Tallies.Off) {
		s.OffRows = 0
	} else if s.OffRows > shownOffRows {
		row.Live = nil
	}
	// A review waits while the plant may be running down, lest that become a habit.
	if s.Unreviewed++; s.Unreviewed >= reviewRows && !s.Tallies.most(s.Tallies.Outside) || s.Unreviewed >= 4*reviewRows {
		s.review()
	}
	return row
}

// examineAll looks at the unusual readings. It copies the row only if one of them needs a repair.
func (s *Stage) examineAll(values []float64) Row {
	row := Row{Values: values, Live: values}
	for _, i := range s.unusual {
		v := math.NaN()
		if i < len(values) {
			v = values[i]
		}
		verdict := s.probe(i).examine(v)
		if verdict.kind == None {
			continue
		}
		if row.Kinds == nil {
			row = s.copyRow(values)
		}
		row.Values[i], row.Kinds[i], row.Live[i] = verdict.value, verdict.kind, verdict.live
	}
	return row
}

func (s *Stage) copyRow(values []float64) Row {
	if n := len(s.Channels); len(s.row.Values) != n {
		s.row = Row{Values: make([]float64, n), Kinds: make([]Kind, n), Live: make([]float64, n)}
	}
	copy(s.row.Values, values)
	copy(s.row.Live, values)
	clear(s.row.Kinds)
	return s.row
}

func (s *Stage) review() {
	s.Unreviewed, s.Tallies.Sensors = 0, 0
	for i := range s.Channels {
		p := s.probe(i)
		if p.Shift.active() && s.Index-p.Shift.From > longestTrial {
			p.concludeShift()
		}
		if p.known() && !p.input && s.Index-max(p.At, p.Reports.At) < 4*reviewRows {
			s.Tallies.Sensors++
		}
		if !p.Shift.active() && p.Rest.Score == 0 {
			p.review()
		}
		p.setPace()
	}
}

// Unsettled returns the channels that have jumped, and whose rows before and after may not yet be in one unit.
func (s *Stage) Unsettled() (channels []int) {
	for i := range s.Channels {
		if s.probe(i).unsettled() {
			channels = append(channels, i)
		}
	}
	return channels
}

// Settle judges every jump by the rows so far, as at the end of a file. No row may follow.
func (s *Stage) Settle() {
	s.Index++
	for i := range s.Channels {
		p := s.probe(i)
		if p.Shift.active() {
			p.concludeShift()
		}
		if p.Away.Count > 0 && (!p.far(p.Away.Value) || !p.may(Outlier)) {
			p.revise(p.Away.From, Outlier, kept(p.Away.Value, None))
		}
	}
}

// probe is a channel with its surroundings.
type probe struct {
	*channel
	stage  *Stage
	number int
	input  bool
}

func (s *Stage) probe(i int) probe {
	return probe{&s.Channels[i], s, i, i < len(s.inputs) && s.inputs[i]}
}

func (p probe) now() int64 { return p.stage.Index }

func (p probe) may(k Kind) bool { return !p.stage.config.Skip.Has(k) }

func (p probe) declared(v float64) bool { return slices.Contains(p.stage.config.Codes, v) }

// retract takes back the channel's values from ≤ index < to.
func (p probe) retract(from, to int64, kind Kind) {
	p.stage.past.Amend(p.number, from, to, func(v float64, was Kind) (float64, Kind) {
		if math.IsNaN(v) && was != Outlier {
			return v, was
		}
		return math.NaN(), kind
	})
}

// retractValue takes back one number wherever it has stood since a row.
func (p probe) retractValue(value float64, from int64, kind Kind) {
	p.stage.past.Amend(p.number, from, p.now(), func(v float64, was Kind) (float64, Kind) {
		if v == value {
			return math.NaN(), kind
		}
		return v, was
	})
}

// revise gives another verdict to the values that have been dropped as one kind since a row.
func (p probe) revise(from int64, dropped Kind, to verdict) {
	p.stage.past.Amend(p.number, from, p.now(), func(v float64, was Kind) (float64, Kind) {
		if was == dropped {
			return to.value, to.kind
		}
		return v, was
	})
}
