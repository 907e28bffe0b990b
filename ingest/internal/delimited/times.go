package delimited

import (
	"bytes"
	"strconv"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

type timeStyle uint8

const (
	styleNumber timeStyle = iota
	styleDate
	styleTimeOfDay
)

// timeFormat says how to read a column of times.
type timeFormat struct {
	style    timeStyle
	order    clock.Order
	yearless bool
	scale    clock.Scale
}

// timeFormat settles how a column writes times.
func (s *sniffer) timeFormat(column int) (timeFormat, error) {
	c, name := &s.columns[column], s.header.names[column]
	switch {
	case c.kind() != table.Number && c.times.part() == table.TimeOfDay:
		return timeFormat{style: styleTimeOfDay}, nil
	case c.kind() != table.Number:
		order, err := c.times.order(s.options.Selection.DateOrder, name)
		return timeFormat{style: styleDate, order: order, yearless: c.times.yearless}, err
	}
	stated := table.Unit(c.unit())
	if column < len(s.header.units) {
		stated = table.Unit(s.header.units[column])
	}
	return timeFormat{scale: s.options.Selection.ScaleOf(name, stated, c.sample)}, nil
}

// betterTime returns the column of full dates that should replace a time in bare numbers, or −1.
// A number stands if it is a date of our time, or a stopwatch beside dates that miss some rows.
func (s *sniffer) betterTime(l *table.Layout) int {
	chosen := s.options.Selection
	if !chosen.File || chosen.TimeColumn != "" || chosen.TimeScale != (clock.Scale{}) ||
		l.Time < 0 || l.Date >= 0 || l.Clock >= 0 || l.Columns[l.Time].Name == "time" {
		return -1
	}
	number, err := s.timeFormat(l.Time)
	if err != nil || number.style != styleNumber || len(s.columns[l.Time].sample) == 0 {
		return -1
	}
	first := number.scale.Float(s.columns[l.Time].sample[0])
	if first > clock.Date(1990, 1, 1) && first < clock.Date(2070, 1, 1) {
		return -1
	}
	stopwatch := first != clock.None && first < clock.Date(1971, 1, 1)
	for i, column := range l.Columns {
		if column.Kind != table.Time || column.Part != table.Instant || l.Ignored(i) || stopwatch && s.columns[i].patchy {
			continue
		}
		if _, err := s.timeFormat(i); err == nil {
			return i
		}
	}
	return -1
}

// anyNumber reads a time's number, whose decimal mark may differ from the values'.
func anyNumber(cell []byte) (float64, bool) {
	if v, ok := pointNotation.number(cell); ok {
		return v, true
	}
	return commaNotation.number(cell)
}

// parse reads a time. One that is missing or out of range is clock.None.
func (f timeFormat) parse(cell []byte, n notation) (t int64, ok bool) {
	switch {
	case f.yearless:
		t, ok = clock.ParseYearless(cell, f.order)
	case f.style == styleDate:
		t, ok = clock.Parse(cell, f.order)
	case f.style == styleTimeOfDay:
		t, ok = clock.ParseTimeOfDay(cell)
	default:
		t, ok = f.parseNumber(cell, n)
	}
	if !ok {
		return clock.None, isMissing(cell)
	}
	return t, true
}

func (f timeFormat) parseNumber(cell []byte, n notation) (int64, bool) {
	// A float64 would round a count of nanoseconds.
	if len(cell) > 15 && len(cell) < 20 && !bytes.ContainsAny(cell, ".,eE") {
		if count, err := strconv.ParseInt(string(cell), 10, 64); err == nil {
			return f.scale.Int(count), true
		}
	}
	v, ok := n.number(cell)
	if !ok {
		v, ok = anyNumber(cell)
	}
	return f.scale.Float(v), ok
}
