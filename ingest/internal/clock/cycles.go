package clock

import (
	"bytes"
	"time"
)

// Join adds a time of day to its date. Where either is a whole time, that one counts.
func Join(date, timeOfDay int64) int64 {
	switch {
	case timeOfDay == None || timeOfDay < -int64(Day) || timeOfDay > 2*int64(Day):
		return timeOfDay
	case date != None && date%int64(Day) != 0:
		return date
	}
	return Sum(date, timeOfDay)
}

// Midnights counts the days in a series that has only times of day.
type Midnights struct {
	previous, offset int64
	started          bool
}

// Unwrap adds its day to the next time of the series.
func (m *Midnights) Unwrap(t int64) int64 {
	const day, hour = int64(Day), int64(time.Hour)
	switch step := t - m.previous; {
	case t == None:
		return None
	case !m.started || t > day || m.previous > day:
	case step < -12*hour:
		m.offset += day
	case step >= 23*hour: // newest first
		m.offset -= day
	}
	m.previous, m.started = t, true
	return Sum(t, m.offset)
}

// AnyYear holds the dates that come without a year, since it has a 29 February.
const AnyYear = 2000

// ParseYearless reads a time such as "Jan 31 12:00" or "31.01. 12:00" as one of [AnyYear].
func ParseYearless(text []byte, order Order) (int64, bool) {
	var buffer [64]byte
	split := bytes.LastIndexAny(text[:max(bytes.IndexByte(text, ':'), 0)], " T")
	if split < 0 || order == ShortYearFirst {
		return None, false
	}
	return parseDateFirst(append(append(append(buffer[:0], text[:split]...), " 2000"...), text[split:]...), order)
}

// Years counts the years in a series of times in [AnyYear]. The series starts in
// 2001, and a year is a day longer if it shows a 29 February.
type Years struct {
	previous, offset int64
	started, leap    bool
}

// Unwrap moves the next time of the series to its year.
func (y *Years) Unwrap(t int64) int64 {
	const day = int64(Day)
	if t == None {
		return None
	}
	since := t - Date(AnyYear, 1, 1)
	switch step := since - y.previous; {
	case y.started && step < -300*day:
		if y.offset += 365 * day; y.leap {
			y.offset += day
		}
		y.leap = false
	case y.started && step > 300*day: // newest first
		y.offset, y.leap = y.offset-365*day, false
	}
	y.previous, y.started = since, true
	// The midnight that starts 29 February may be the 24:00 of the 28th.
	if y.leap = y.leap || since > 59*day && since < 60*day; since >= 60*day && !y.leap {
		since -= day
	}
	return Sum(Date(AnyYear+1, 1, 1)+since, y.offset)
}
