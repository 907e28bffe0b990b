package table

import (
	"fmt"
	"slices"
	"time"

	"github.com/topowatch/topowatch/ingest/internal/clock"
)

// Kind is what a column holds.
type Kind uint8

// The kinds of column.
const (
	Other  Kind = iota
	Number      // booleans too
	Time        // timestamps, dates and durations
	Text
	Nested
)

// Part is how much of a time a column of that kind holds.
type Part uint8

// The parts of a time.
const (
	Instant Part = iota // durations too
	DateOnly
	TimeOfDay
)

// Column describes a column.
type Column struct {
	Name string
	Kind Kind
	Part Part
	// Whole marks a typed column of integers, and Scale says how those of a Time count.
	Whole bool
	Scale clock.Scale
	// Large marks numbers that are known to be too large for a time of day.
	Large bool
}

// Selection holds the user's choices about columns.
type Selection struct {
	TimeColumn  string
	Ignore      []string
	MaxChannels int
	// File marks a whole recording, whose rows have a say in what its columns
	// mean. In a message only the names have, lest the batching matter.
	File bool
	// The remaining choices concern files only.
	Period     time.Duration
	TimeScale  clock.Scale
	DateOrder  clock.Order
	Keys, Keep []string
}

// MaxColumns limits the columns of any kind, skipped ones included.
func (s Selection) MaxColumns() int { return 4*s.MaxChannels + len(s.Ignore) + 64 }

// TooManyColumns is the error for a table with more channels than the limit.
func (s Selection) TooManyColumns(count int) error {
	return fmt.Errorf("%w: the table has %d, and the limit is %d; leave columns out or raise --max-channels",
		ErrTooManyChannels, count, s.MaxChannels)
}

// maxTexts limits the columns of text that are kept as possible keys.
const maxTexts = 16

// Layout says which columns a reader takes from a table. −1 means none.
type Layout struct {
	Columns []Column
	// Time is the column with the time, or with the time of day that goes with Date.
	Time, Date int
	// Slots lists the columns that fill a row of a [Block]: first so many
	// Numbers, then texts. Channels names them.
	Slots    []int
	Numbers  int
	Channels []string
	// Label and Value are the slots that names show to be the long form's.
	// Clock is that of a number which may be the time, or only the time of day.
	Label, Value, Clock int
	// Unmatched are the patterns to ignore that fit no column.
	Unmatched []string
	// Nested names the nested columns that are not ignored.
	Nested []string
	// Selection is what the layout was arranged under.
	Selection Selection
	ignored   []string
}

// Arrange finds the time, and the columns that may hold readings or their keys.
func (s Selection) Arrange(columns []Column) (*Layout, error) {
	l := &Layout{Columns: columns, Selection: s}
	clockColumn, err := s.arrangeTime(l)
	if err != nil {
		return nil, err
	}
	var numbers, texts []int
	for i, column := range columns {
		switch {
		case i == l.Time || i == l.Date || slices.Contains(s.Ignore, column.Name) || isIndex(column.Name):
		case l.Time >= 0 && column.Kind == Number && column.Name == columns[l.Time].Name:
			return nil, Duplicate(column.Name)
		// A second clock, such as an epoch beside a date, is no sensor.
		case column.Kind == Number && (!isTimeName(column.Name) || i == clockColumn):
			numbers = append(numbers, i)
		case column.Kind == Nested:
			l.Nested = append(l.Nested, column.Name)
		case column.Kind == Text && (len(texts) < maxTexts || s.NamesKey(column)):
			texts = append(texts, i)
		}
	}
	label, value := s.findLongForm(columns, numbers, texts)
	all := names(columns)
	l.ignored = Match(s.Ignore, all)
	unused := func(i int) bool {
		return i != label && i != value && i != clockColumn &&
			(slices.Contains(l.ignored, all[i]) || !s.File && (label >= 0 || columns[i].Kind == Text))
	}
	numbers, texts = slices.DeleteFunc(numbers, unused), slices.DeleteFunc(texts, unused)
	l.Slots, l.Numbers = slices.Concat(numbers, texts), len(numbers)
	l.Label, l.Value, l.Clock = slices.Index(l.Slots, label), slices.Index(l.Slots, value), slices.Index(l.Slots, clockColumn)
	for _, column := range l.Slots {
		l.Channels = append(l.Channels, all[column])
	}
	l.Unmatched = slices.DeleteFunc(slices.Clone(s.Ignore), func(pattern string) bool { return Match([]string{pattern}, all) != nil })
	switch {
	case l.Numbers == 0:
		return nil, l.NoChannels()
	case l.Numbers > s.MaxChannels && !s.File && label < 0:
		return nil, s.TooManyColumns(l.Numbers)
	}
	return l, CheckNames(l.Channels[:l.Numbers])
}

// NoChannels is the error for a table without readings.
func (l *Layout) NoChannels() error {
	return fmt.Errorf("%w among %s; give each sensor a column of numbers", ErrNoChannels, QuoteAll(names(l.Columns)))
}

// Ignored reports whether the user, or the custom for row numbers, leaves a column out.
func (l *Layout) Ignored(column int) bool {
	return isIndex(l.Columns[column].Name) || slices.Contains(l.ignored, l.Columns[column].Name)
}

// findLongForm recognises (time, sensor, value) by the names of the columns.
func (s Selection) findLongForm(columns []Column, numbers, texts []int) (label, value int) {
	const maxNumericColumns = 4 // the value, and perhaps an id and quality flags
	label, value = s.findNamed(columns, labelNames), s.findNamed(columns, valueNames)
	if s.File && len(numbers) == 1 {
		value = numbers[0]
	}
	if len(numbers) > maxNumericColumns || label == value || !slices.Contains(numbers, value) || len(s.Keys) > 0 ||
		!slices.Contains(texts, label) && (!slices.Contains(numbers, label) || !slices.Contains(idNames, fold(columns[label].Name))) {
		return -1, -1
	}
	return label, value
}

// findNamed returns the column with the likeliest of the usual names.
func (s Selection) findNamed(columns []Column, usual []string) int {
	best, bestRank := -1, len(usual)
	for i, column := range columns {
		if rank := slices.Index(usual[:bestRank], Stem(column.Name)); rank >= 0 && !slices.Contains(s.Ignore, column.Name) {
			best, bestRank = i, rank
		}
	}
	return best
}

func names(columns []Column) []string {
	result := make([]string, len(columns))
	for i, column := range columns {
		result[i] = column.Name
	}
	return result
}
