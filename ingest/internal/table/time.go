package table

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/topowatch/topowatch/ingest/internal/clock"
)

// arrangeTime sets Time and Date, and returns the column of [Layout.Clock].
func (s Selection) arrangeTime(l *Layout) (clockColumn int, err error) {
	columns := l.Columns
	l.Time, l.Date = s.findTime(columns), -1
	if l.Time < 0 {
		if s.TimeColumn != "" || !s.File {
			return -1, s.NoTime(columns)
		}
		return -1, nil
	}
	found := columns[l.Time]
	other := func(match func(Column) bool) int {
		return slices.IndexFunc(columns, func(c Column) bool { return c.Name != found.Name && match(c) && !slices.Contains(s.Ignore, c.Name) })
	}
	isDate := func(c Column) bool {
		return c.Part == DateOnly || isDateName(c.Name) && c.Part != TimeOfDay && c.Kind != Other && c.Kind != Nested
	}
	_, unit := splitUnit(found.Name)
	switch timeOfDay := other(func(c Column) bool { return c.Part == TimeOfDay }); {
	case isDate(found):
		if timeOfDay >= 0 {
			l.Time, l.Date = timeOfDay, l.Time
		}
	case found.Part == TimeOfDay || found.Kind == Text:
		l.Date = other(isDate)
	case s.File && s.TimeColumn == "" && s.TimeScale == clock.Scale{} && found.Kind == Number && !found.Large && unit == 0:
		if date := other(func(c Column) bool { return isDate(c) && c.Kind != Text }); date >= 0 || slices.ContainsFunc(columns, NamesDay) {
			clockColumn, l.Time = l.Time, date
			return clockColumn, nil
		}
	}
	return -1, nil
}

func (s Selection) findTime(columns []Column) int {
	find := func(match func(Column) bool) int {
		return slices.IndexFunc(columns, func(c Column) bool { return match(c) && !slices.Contains(s.Ignore, c.Name) })
	}
	if i := slices.IndexFunc(columns, func(c Column) bool { return c.Name == s.TimeColumn }); s.TimeColumn != "" && (i >= 0 || s.File) {
		return i
	}
	// Whatever a file called its time, a batch that was made from it says "time".
	if i := find(func(c Column) bool { return c.Name == "time" }); i >= 0 || s.TimeColumn != "" {
		return i
	}
	if i := s.findNamed(columns, timeNames); i >= 0 {
		return i
	}
	if i := find(func(c Column) bool { return c.Kind == Time }); i >= 0 {
		return i
	}
	if i := find(func(c Column) bool { return c.Name == "ts" }); i >= 0 {
		return i
	}
	if len(columns) > 0 && !slices.Contains([]string{"T", "Ts", "T_s"}, columns[0].Name) {
		return s.findNamed(columns[:1], weakTimeNames)
	}
	return -1
}

// ScaleOf says how the numbers of a time column count: by the user's choice, the
// column's name, a unit stated elsewhere, or else in a file by the first numbers.
func (s Selection) ScaleOf(name string, stated time.Duration, sample []float64) clock.Scale {
	switch _, unit := splitUnit(name); {
	case s.TimeScale != clock.Scale{}:
		return s.TimeScale
	case unit != 0:
		return clock.Scale{Unit: unit}
	case stated != 0 || !s.File:
		return clock.Scale{Unit: stated}
	}
	return clock.Guess(sample, strings.Contains(strings.ToLower(name), "dat"))
}

// NoTime is the error for a table without a time.
func (s Selection) NoTime(columns []Column) error {
	among := QuoteAll(names(columns))
	switch {
	case s.TimeColumn != "":
		return fmt.Errorf("%w: %s is not among %s; correct --time-column", ErrNoTime, Quote(s.TimeColumn), among)
	case s.File:
		return fmt.Errorf("%w among %s; name it with --time-column, or give the step between rows with --period", ErrNoTime, among)
	}
	return fmt.Errorf(`%w among %s; add a column "time", or name yours with --time-column`, ErrNoTime, among)
}
