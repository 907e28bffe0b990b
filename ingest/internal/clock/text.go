package clock

import (
	"bytes"
	"slices"
	"strings"
	"time"
)

// Order says how to read a date of three numbers that does not start with a
// year of four digits.
type Order uint8

// The orders of a date. YearFirst reads only dates that need no such choice.
const (
	YearFirst Order = iota
	DayFirst
	MonthFirst
	ShortYearFirst
)

func (o Order) String() string { return [...]string{"", "dmy", "mdy", "ymd"}[o] }

// Parse reads a date with an optional time of day and zone, in most of the ways
// people write them. Without a zone it is UTC. A date that is well formed but
// out of range gives None and true.
func Parse(text []byte, order Order) (int64, bool) {
	if t, ok := parseDateFirst(text, order); ok {
		return t, true
	}
	// C and the date command put the year last, after the time and its zone.
	clock, year := bytes.LastIndexByte(text[:max(bytes.IndexByte(text, ':'), 0)], ' '), bytes.LastIndexByte(text, ' ')
	if clock < 0 || clock == year || len(text)-year != len(" 2006") {
		return None, false
	}
	return parseDateFirst(slices.Concat(text[:clock], text[year:], text[clock:year]), order)
}

func parseDateFirst(text []byte, order Order) (int64, bool) {
	s := scanner{rest: text}
	year, month, day, ok := s.date(order)
	if !ok || month < 1 || month > 12 || day < 1 || day > daysIn(year, month) {
		return None, false
	}
	var sinceMidnight time.Duration
	if s.skip(" ,T_t"); len(s.rest) > 0 && s.rest[0] != 'Z' {
		if sinceMidnight, ok = s.timeOfDay(); !ok {
			return None, false
		}
	}
	offset, ok := s.zone()
	if !ok {
		return None, false
	}
	if year < 1678 || year > 2261 {
		return None, true
	}
	return time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC).UnixNano() + int64(sinceMidnight-offset), true
}

// ParseTimeOfDay reads a time such as 13:05, 13:05:09.25, 13.05.09 or 1:05 PM, and
// returns the time since midnight UTC. The hours may exceed 24, as on a stopwatch, or follow days, as in 2 days 01:05:00.
func ParseTimeOfDay(text []byte) (int64, bool) {
	s := scanner{rest: text, stopwatch: true}
	days, digits := s.number(4)
	if digits > 0 && s.take(" day") {
		s.skip("s, ")
		text = s.rest
	} else {
		days, s.rest = 0, text
	}
	// A colon further on may follow a date, whose year would pass for hours.
	if afterHours := bytes.TrimLeft(text, "0123456789"); bytes.HasPrefix(afterHours, []byte("-")) {
		return None, false
	}
	sinceMidnight, ok := s.timeOfDay()
	offset, zoned := s.zone()
	if !ok || !zoned || !bytes.Contains(text, []byte(":")) && !isDotted(text) {
		return None, false
	}
	return int64(time.Duration(days)*Day + sinceMidnight - offset), true
}

// isDotted reports whether a time starts like 13.05.09, which a number with groups of thousands does not.
func isDotted(text []byte) bool {
	first := bytes.IndexByte(text, '.')
	return first > 0 && first <= 2 && len(text) >= first+6 && text[first+3] == '.'
}

func daysIn(year, month int) int {
	if month == 2 && year%4 == 0 && (year%100 != 0 || year%400 == 0) {
		return 29
	}
	return [...]int{31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}[month-1]
}

type scanner struct {
	rest      []byte
	stopwatch bool
}

// skip passes any of the given characters, and reports whether there was one.
func (s *scanner) skip(characters string) bool {
	before := len(s.rest)
	for len(s.rest) > 0 && strings.IndexByte(characters, s.rest[0]) >= 0 {
		s.rest = s.rest[1:]
	}
	return len(s.rest) < before
}

// take passes a prefix, in either case.
func (s *scanner) take(prefix string) bool {
	if len(s.rest) < len(prefix) || !strings.EqualFold(string(s.rest[:len(prefix)]), prefix) {
		return false
	}
	s.rest = s.rest[len(prefix):]
	return true
}

func (s *scanner) number(maxDigits int) (value, digits int) {
	for digits < min(maxDigits, len(s.rest)) && s.rest[digits]-'0' <= 9 {
		value = 10*value + int(s.rest[digits]-'0')
		digits++
	}
	s.rest = s.rest[digits:]
	return value, digits
}

// name passes a word that starts one of the names with three letters or more,
// and returns that name's position from 1.
func (s *scanner) name(names []string) int {
	length := 0
	for length < len(s.rest) && (s.rest[length]|0x20)-'a' < 26 {
		length++
	}
	if length < 3 {
		return 0
	}
	for i, name := range names {
		if length <= len(name) && s.take(name[:length]) {
			return i + 1
		}
	}
	return 0
}

var (
	months = strings.Fields("january february march april may june july august september october november december")
	days   = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// part is one of the three parts of a date. A month's name has no digits.
type part struct{ value, digits int }

func (s *scanner) date(order Order) (year, month, day int, ok bool) {
	if s.name(days) > 0 {
		s.skip(" ,.")
	}
	var parts [3]part
	for i := range parts {
		p := &parts[i]
		if i > 0 {
			s.skip("-/., ")
		}
		if p.value, p.digits = s.number(8); p.digits == 8 && i == 0 {
			return p.value / 10000, p.value / 100 % 100, p.value % 100, true
		}
		if i == 1 && p.digits == 3 && parts[0].digits == 4 { // the day of the year
			t := time.Date(parts[0].value, time.January, p.value, 0, 0, 0, 0, time.UTC)
			return t.Year(), int(t.Month()), t.Day(), t.Year() == parts[0].value && hasTime(s.rest)
		}
		if p.digits == 0 {
			if p.value = s.name(months); p.value == 0 {
				return 0, 0, 0, false
			}
		} else if len(s.rest) > 0 && s.rest[0] >= 'n' {
			_ = s.take("st") || s.take("nd") || s.take("rd") || s.take("th")
		}
	}
	return arrange(parts, order)
}

// hasTime tells an ordinal date, as in 2026-031 12:00, from a number such as 2026.031.
func hasTime(rest []byte) bool { return bytes.IndexByte(rest, ':') > 0 }

func arrange(parts [3]part, order Order) (year, month, day int, ok bool) {
	var y, m, d part
	switch a, b, c := parts[0], parts[1], parts[2]; {
	case a.digits == 4 || order == ShortYearFirst && a.digits == 2 && b.digits != 0:
		y, m, d = a, b, c
	case a.digits == 0 || b.digits != 0 && order == MonthFirst:
		m, d, y = a, b, c
	case b.digits == 0 || order == DayFirst:
		d, m, y = a, b, c
	}
	if y.digits == 2 { // the pivot of POSIX: 69 is 1969, and 68 is 2068
		y = part{1969 + (y.value+31)%100, 4}
	}
	return y.value, m.value, d.value, y.digits == 4 && m.digits <= 2 && d.digits >= 1 && d.digits <= 2
}

func (s *scanner) timeOfDay() (time.Duration, bool) {
	hourDigits := 2
	if s.stopwatch {
		hourDigits = 6
	}
	hour, digits := s.number(hourDigits)
	separators := ":."
	// As in file names. A single dash would start a zone.
	if !s.stopwatch && len(s.rest) >= len("-04-05") && s.rest[0] == '-' && s.rest[3] == '-' {
		separators = "-"
	}
	separated := s.skip(separators)
	minute, minuteDigits := s.number(2)
	if digits == 0 || separated && minuteDigits != 2 || minuteDigits == 1 {
		return 0, false
	}
	var second, nanos int
	if !separated || s.skip(separators) {
		if second, digits = s.number(2); digits == 1 || separated && digits == 0 {
			return 0, false
		}
		if s.skip(".,:") {
			for nanos, digits = s.number(9); digits < 9; digits++ {
				nanos *= 10
			}
			s.skip("0123456789")
		}
	}
	hour, ok := s.meridiem(hour)
	result := time.Duration(hour*3600+minute*60+second)*time.Second + time.Duration(nanos)
	return result, ok && minute < 60 && second <= 60 && (s.stopwatch || result < Day+time.Second)
}

// meridiem converts an hour that AM or PM follows.
func (s *scanner) meridiem(hour int) (int, bool) {
	if s.skip(" "); len(s.rest) < 2 {
		return hour, true
	}
	_ = s.take("\u202f") || s.take("\u00a0")
	switch {
	case s.take("am") || s.take("a.m."):
		return hour % 12, hour <= 12
	case s.take("pm") || s.take("p.m."):
		return hour%12 + 12, hour <= 12
	}
	return hour, true
}

// zones holds the abbreviations that have one meaning, with their hours from UTC.
var zones = map[string]time.Duration{
	"WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "JST": 9,
	"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
}

// ParseZone reads a zone such as GMT-05:00 or CET as its offset from UTC.
func ParseZone(text string) (time.Duration, bool) {
	s := scanner{rest: []byte(text)}
	if offset, ok := s.zone(); ok {
		return offset, true
	}
	return 0, false
}

// zone reads the rest of the text as an offset from UTC.
func (s *scanner) zone() (time.Duration, bool) {
	s.skip(" ")
	if s.skip("Zz"); len(s.rest) == 0 {
		return 0, true
	}
	if s.take("UTC") || s.take("GMT") {
		if s.skip(" "); len(s.rest) == 0 {
			return 0, true
		}
	}
	if hours, known := zones[string(s.rest)]; known {
		return hours * time.Hour, true
	}
	sign := time.Minute
	if s.take("-") {
		sign = -sign
	} else if !s.take("+") {
		return 0, false
	}
	hours, digits := s.number(2)
	s.skip(":")
	minutes, _ := s.number(2)
	// A zone's name may follow its offset, and adds nothing.
	named := len(s.rest) == 0 || s.rest[0] == ' ' || s.rest[0] == '['
	return sign * time.Duration(60*hours+minutes), named && digits > 0 && hours < 24 && minutes < 60
}
