package delimited

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

var orders = [...]clock.Order{clock.DayFirst, clock.MonthFirst, clock.ShortYearFirst}

// timeSniffer finds how a column writes its times, and which orders of day, month and year fit them.
type timeSniffer struct {
	// either counts the cells such as 10.05.09, which may be dates or times of day.
	dates, timesOfDay, either int
	yearless, withinDays      bool
	// example is a date that does not state its order, if possible one whose day and month differ.
	example string
	// Each order has its reading of the latest date, and a count of its leaps by a year.
	refuted  [len(orders)]bool
	latest   [len(orders)]int64
	leaps    [len(orders)]int
	sameDays int
}

func (s *timeSniffer) count() int { return s.dates + s.timesOfDay + s.either }

func (s *timeSniffer) part() table.Part {
	switch {
	case s.timesOfDay > s.dates:
		return table.TimeOfDay
	case s.withinDays:
		return table.Instant
	}
	return table.DateOnly
}

// add reports whether the cell is a date or a time of day.
func (s *timeSniffer) add(cell []byte) bool {
	if s.addDate(cell, clock.Parse) {
		return true
	}
	if _, ok := clock.ParseTimeOfDay(cell); ok {
		s.timesOfDay++
		return true
	}
	ok := s.addDate(cell, clock.ParseYearless)
	s.yearless = s.yearless || ok && s.count() == 1
	return ok
}

func (s *timeSniffer) addDate(cell []byte, parse func([]byte, clock.Order) (int64, bool)) bool {
	if t, ok := parse(cell, clock.YearFirst); ok {
		s.dates, s.withinDays = s.dates+1, s.withinDays || t%int64(clock.Day) != 0
		return true
	}
	var fits [len(orders)]bool
	var readings [len(orders)]int64
	for i, order := range orders {
		readings[i], fits[i] = parse(cell, order)
		s.withinDays = s.withinDays || fits[i] && readings[i]%int64(clock.Day) != 0
	}
	if fits == [len(orders)]bool{} {
		return false
	}
	for i, fit := range fits {
		s.refuted[i] = s.refuted[i] || !fit
	}
	if s.example != "" {
		s.followSteps(readings)
	}
	if s.example == "" || readings[0] != readings[1] && s.latest[0] == s.latest[1] {
		s.example = string(cell)
	}
	s.latest = readings
	if _, ok := clock.ParseTimeOfDay(cell); ok {
		s.either++
	} else {
		s.dates++
	}
	return true
}

// followSteps refutes an order in which the rows leap by a month at midnight, or
// by a year each day, where in another they just go on.
func (s *timeSniffer) followSteps(readings [len(orders)]int64) {
	var steps [len(orders)]time.Duration
	least := 1000 * clock.Day
	for i := range orders {
		if steps[i] = time.Duration(readings[i] - s.latest[i]).Abs(); !s.refuted[i] {
			least = min(least, steps[i])
		}
	}
	continuous := least > 0 && least <= 12*time.Hour
	for i, step := range steps {
		if least <= clock.Day && step >= 360*clock.Day {
			s.leaps[i]++
		}
		s.refuted[i] = s.refuted[i] || s.leaps[i] == 3 || continuous && s.sameDays > 0 && step >= 27*clock.Day
	}
	if continuous {
		s.sameDays++
	}
}

func (s *timeSniffer) candidates() (fitting []clock.Order) {
	for i, order := range orders {
		if !s.refuted[i] {
			fitting = append(fitting, order)
		}
	}
	return fitting
}

func (s *timeSniffer) settled(given clock.Order) bool {
	return s.dates+s.timesOfDay >= cellsToSettle &&
		(given != clock.YearFirst || s.example == "" || s.part() == table.TimeOfDay || len(s.candidates()) <= 1)
}

func (s *timeSniffer) order(given clock.Order, name string) (clock.Order, error) {
	fitting := s.candidates()
	if given != clock.YearFirst || s.example == "" {
		return given, nil
	}
	if len(fitting) == 0 {
		return given, fmt.Errorf("%w: the dates in column %s mix day-first and month-first; write them all one way",
			table.ErrBadTime, table.Quote(name))
	}
	// By custom a short year leads only before a dash, and a month never before a dot.
	separator := s.example[min(countDigits([]byte(s.example)), len(s.example)-1)]
	if usual := slices.DeleteFunc(slices.Clone(fitting), func(order clock.Order) bool {
		return order == clock.ShortYearFirst && separator != '-' || order == clock.MonthFirst && separator == '.'
	}); len(usual) > 0 {
		fitting = usual
	}
	choices, readings := make([]string, len(fitting)), make([]int64, len(fitting))
	for i, order := range fitting {
		choices[i] = "--date-order " + order.String()
		readings[i], _ = timeFormat{style: styleDate, order: order, yearless: s.yearless}.parse([]byte(s.example), pointNotation)
	}
	if len(slices.Compact(readings)) == 1 {
		return fitting[0], nil
	}
	return given, fmt.Errorf("%w: no date in column %s shows which number of %s is the day and which the month; give %s",
		table.ErrAmbiguous, table.Quote(name), table.Quote(s.example), strings.Join(choices, " or "))
}
