package shape

import (
	"math"
	"slices"
	"time"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// compactDate returns a reader of the first column that holds dates such as 20260131, under any name.
func (c *calendar) compactDate(l *table.Layout, rows []row) func(row) int64 {
	for slot := range l.Numbers {
		date := func(r row) int64 {
			v := r.values[slot]
			if !(v >= 1900_00_00 && v < 2100_00_00) || v != math.Floor(v) {
				return clock.None
			}
			year, month, day := int(v)/10000, int(v)/100%100, int(v)%100
			if month < 1 || month > 12 || day < 1 || day > 31 {
				return clock.None
			}
			return clock.Date(year, month, day)
		}
		if len(rows) > 0 && !slices.ContainsFunc(rows, func(r row) bool { return date(r) == clock.None }) {
			c.used = append(c.used, slot)
			return date
		}
	}
	return nil
}

// lastDigits returns a reader of the seconds or milliseconds that the times lack, if a column has them.
func (c *calendar) lastDigits(l *table.Layout, rows []row) func(row) int64 {
	field, unit := table.Millisecond, time.Millisecond
	if sharesWhole(rows, time.Minute) {
		field, unit = table.Second, time.Second
	} else if !sharesWhole(rows, time.Second) {
		return nil
	}
	if c.slots[field] < 0 || !risesWithinTimes(rows, c.slots[field], l.Numbers) {
		return nil
	}
	part, _ := c.take(field)
	scale := clock.Scale{Unit: unit, Round: time.Microsecond}
	return func(r row) int64 { return scale.Float(part(r)) }
}

// risesWithinTimes tells a part of the time from a reading of the same name, such as a latency in ms.
// In a long table one sensor may always read more than another, so a text must not change with it.
func risesWithinTimes(rows []row, slot, numbers int) bool {
	const fewestRises = 8
	rises := 0
	for i := 1; i < len(rows); i++ {
		switch step := rows[i].values[slot] - rows[i-1].values[slot]; {
		case rows[i].time != rows[i-1].time || step == 0:
		case step > 0 && slices.Equal(rows[i].values[numbers:], rows[i-1].values[numbers:]):
			rises++
		default:
			return false
		}
	}
	return rises >= fewestRises
}
