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
		if date := dateDigits(rows, slot); date != nil {
			c.used = append(c.used, slot)
			return date
		}
	}
	return nil
}

// dateDigits returns a reader of a slot if all its numbers spell dates.
func dateDigits(rows []row, slot int) func(row) int64 {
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
		return date
	}
	return nil
}

// unnamedPair returns readers of a date and of the time of day after it, as in 20260131 1330.
// Only a clock runs on evenly through midnight. Further such pairs are second clocks.
func (c *calendar) unnamedPair(l *table.Layout, rows []row) (date, timeOfDay func(row) int64) {
	for slot := range l.Numbers - 1 {
		day := dateDigits(rows, slot)
		if day == nil {
			continue
		}
		seconds := clockNumber(rows, slot+1)
		midnight := slices.IndexFunc(rows, func(r row) bool { return day(r) != day(rows[0]) })
		if seconds == nil || midnight < 1 || midnight+1 == len(rows) {
			continue
		}
		within := func(r row) int64 { return clock.FromFloat(seconds(r.values[slot+1]), time.Second) }
		at := func(i int) int64 { return day(rows[i]) + within(rows[i]) }
		switch step := at(midnight+1) - at(midnight); {
		case at(midnight)-at(midnight-1) != step || step >= int64(clock.Day):
		case date == nil:
			date, timeOfDay, c.used = day, within, append(c.used, slot, slot+1)
		default:
			c.repeated = append(c.repeated, slot, slot+1)
		}
	}
	return date, timeOfDay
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
