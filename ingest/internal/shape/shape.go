package shape

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// shape gives each slot of a table its part.
type shape struct {
	layout    *table.Layout
	selection table.Selection
	// Without keys, each of the readings is a channel.
	keys, readings []int
	// watched slots were constant within each series, and so may yet prove to be keys.
	watched []int
	// cycling slots run through a few values, and have no other mark of a key.
	cycling []int
	// named slots would be keys if only they kept changing.
	named []bool
	// reasons says why a slot is neither, and screened why a channel of a long table is none.
	reasons  map[int]Reason
	screened map[string]Reason

	out    table.Block
	series map[string]*series
	order  []*series
	// numbers holds the position of each channel of a long table.
	numbers map[string]int
	key     []byte
	word    string
}

func newShape(layout *table.Layout) *shape {
	return &shape{layout: layout, selection: layout.Selection, series: map[string]*series{}, numbers: map[string]int{}}
}

func findShape(head []*table.Block, times *calendar) (*shape, error) {
	l, rows := head[0].Layout, sampleRows(head)
	s, selection := newShape(l), l.Selection
	s.reasons, s.screened = map[int]Reason{}, map[string]Reason{}
	var free []int
	for slot, column := range l.Slots {
		// The only text beside the only number is a key under any name.
		alone := slot == 1 && l.Numbers == 1 && len(l.Slots) == 2 && !namesFlag(l.Channels[slot], nil)
		s.named = append(s.named, alone || selection.NamesKey(l.Columns[column]))
		switch {
		case slices.Contains(times.used, slot):
		case slices.Contains(times.repeated, slot):
			s.reasons[slot] = Clock
		default:
			free = append(free, slot)
		}
	}
	if !selection.File {
		if s.readings = free; l.Label >= 0 {
			s.keys, s.readings = []int{l.Label}, []int{l.Value}
		}
	} else if err := s.findKeys(rows, free); err != nil {
		return nil, err
	} else {
		s.findReadings(rows, free, head[0].Dictionaries)
	}
	switch {
	case len(s.readings) == 0:
		return nil, l.NoChannels()
	case len(s.readings) > selection.MaxChannels:
		return nil, selection.TooManyColumns(len(s.readings))
	case len(s.keys) == 0:
		for _, slot := range s.readings {
			s.out.Channels = append(s.out.Channels, l.Channels[slot])
		}
	}
	return s, nil
}

func (s *shape) findReadings(rows []row, free []int, dictionaries []table.Dictionary) {
	l, all, apart := s.layout, splitBy(rows), splitBy(rows, s.keys...)
	onlyValue := slices.Contains(s.keys, l.Label)
	for _, slot := range free {
		if slices.Contains(s.keys, slot) {
			continue
		}
		name, reason, constant := l.Channels[slot], Reason(""), apart.constant(slot)
		switch {
		case slot >= l.Numbers:
			reason = NoNumbers
		case onlyValue && slot == l.Value || table.MatchesAny(s.selection.Keep, name):
		case onlyValue:
			reason = Beside
		case s.named[slot] && apart.changes(slot) < 0.02 || len(s.keys) > 0 && constant && isPosition(name):
			reason = Identifier
		default:
			if reason = s.screen(name, apart, slot); reason == "" && len(s.keys) > 0 {
				reason = s.screen(name, all, slot)
			}
		}
		if reason == "" {
			s.readings = append(s.readings, slot)
		} else {
			s.reasons[slot] = reason
		}
		if constant && len(s.selection.Keys) == 0 && !slices.Contains(s.readings, slot) {
			s.watched = append(s.watched, slot)
		}
	}
	if len(s.keys) > 0 && len(s.readings) == 1 {
		s.screenSeries(apart, dictionaries)
	}
}

func isPosition(name string) bool {
	return slices.Contains([]string{"lat", "latitude", "lon", "lng", "long", "longitude", "elevation", "altitude", "depth", "height"}, table.Stem(name))
}

// screenSeries finds the counters and flags among the series of a long table.
func (s *shape) screenSeries(apart split, dictionaries []table.Dictionary) {
	members := make([][]row, apart.count)
	for i, r := range apart.rows {
		members[apart.series[i]] = append(members[apart.series[i]], r)
	}
	for _, rows := range members {
		if name, err := s.seriesName(rows[0].values, dictionaries); err == nil {
			s.screened[name] = s.screen(name, splitBy(rows), s.readings[0])
		}
	}
}

// apply returns the channels of a block, valid until the next call.
func (s *shape) apply(block *table.Block) (*table.Block, error) {
	if s.word == "" {
		s.word = block.Word
	}
	width := block.Width()
	if len(s.keys) == 0 && len(s.readings) == width && block.Word == "" {
		return block, nil
	}
	s.out.Long = len(s.keys) > 0
	s.out.Truncate(0)
	for i, t := range block.Times {
		r := row{t, block.Values[i*width:][:width]}
		series, err := s.seriesOf(r, block.Dictionaries)
		if err != nil {
			return nil, err
		}
		if !s.out.Long {
			s.out.Times = append(s.out.Times, t)
		}
		for reading, slot := range s.readings {
			v := r.values[slot]
			if table.IsWord(v) {
				series.words[reading]++
				v = math.NaN()
			}
			if !s.out.Long {
				s.out.Values = append(s.out.Values, v)
			} else if err := s.addReading(series, reading, t, v); err != nil {
				return nil, err
			}
		}
	}
	return &s.out, nil
}

func (s *shape) finish() Report {
	l := s.layout
	report := Report{Word: s.word, Words: map[string]int{}, Unmatched: l.Unmatched}
	for _, slot := range s.keys {
		report.Keys = append(report.Keys, l.Channels[slot])
	}
	for _, slot := range s.cycling {
		if len(s.keys) == 0 && slices.Contains(s.readings, slot) {
			report.Cycling = append(report.Cycling, l.Channels[slot])
		}
	}
	slots := make(map[int]int, len(l.Slots))
	for slot, column := range l.Slots {
		slots[column] = slot
	}
	for i, column := range l.Columns {
		reason := NoNumbers
		switch slot, taken := slots[i]; {
		case taken:
			reason = s.reasons[slot]
		case i == l.Time || i == l.Date || column.Name == "":
			continue
		case l.Ignored(i):
			reason = Ignored
		case column.Kind == table.Nested:
			reason = Nested
		case column.Kind == table.Number && l.Label >= 0 && !s.selection.File:
			reason = Beside
		case column.Kind == table.Number || column.Kind == table.Time:
			reason = Clock
		}
		if reason != "" {
			report.LeftOut = append(report.LeftOut, LeftOut{column.Name, reason})
		}
	}
	for _, series := range s.order {
		s.reportSeries(series, &report)
	}
	return report
}
