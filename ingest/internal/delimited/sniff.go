package delimited

import (
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// A column's kind is settled by this many cells that are not missing. One that
// shows only text needs many more, in case it is a sensor that starts with error
// codes, and most of all if the text is always the same.
const (
	cellsToSettle     = 8
	textCellsToSettle = 1000
	wordCellsToSettle = 10_000
)

// sniffer learns from the rows what the header leaves open: the kind of each
// column, the decimal mark and the order of dates. A clean file settles these in
// its first rows; otherwise the sniffer reads on until something does.
type sniffer struct {
	options Options
	header  header
	// written holds the names as the file has them.
	written []string
	columns []columnSniffer
	marks   markSniffer
	cells   [][]byte
}

type columnSniffer struct {
	ignored                  bool
	numbers, suffixed, texts int
	suffix                   string
	first                    string // the first cell that is not missing
	// word is the first text, and varied tells whether there is another.
	word   string
	varied bool
	// patchy is set if one of the first cells is missing or repeats the first.
	patchy bool
	// isKey marks an id by its name, and mayTell a column whose first numbers go to sample, in case it is the time.
	isKey, chosenKey, mayTell bool
	sample                    []float64
	times                     timeSniffer
}

func newSniffer(h header, written []string, options Options) *sniffer {
	s := &sniffer{options: options, header: h, written: written, columns: make([]columnSniffer, len(h.names))}
	for i, name := range h.names {
		c, selection := &s.columns[i], options.Selection
		c.ignored = slices.Contains(selection.Ignore, name) || name == "" && options.Dialect.Rename != nil
		c.isKey = selection.NamesKey(table.Column{Name: name})
		c.chosenKey = slices.Contains(selection.Keys, name)
		c.varied = selection.NamesKey(table.Column{Name: name, Kind: table.Text})
		c.mayTell = i == 0 || name == "ts" || selection.NamesTime(name) || table.Stem(name) == "date"
	}
	return s
}

// scan takes the records of a chunk, and reports whether all is settled.
func (s *sniffer) scan(text []byte) bool {
	for position, rows := 0, 1; position < len(text); rows++ {
		comment := text[position] == '#'
		s.cells, position = s.header.delimiter.record(s.cells[:0], text, position)
		if comment && len(s.cells) < len(s.columns) || repeatsHeader(s.cells, s.written) {
			continue
		}
		marksOpen := !s.marksSettled()
		for i, cell := range s.cells[:min(len(s.cells), len(s.columns))] {
			if c := &s.columns[i]; !c.ignored && (marksOpen || !c.settled(s.options)) {
				c.add(cell, &s.marks, s.options.Dialect.Multiples)
			}
		}
		if rows%cellsToSettle == 0 && s.marksSettled() &&
			!slices.ContainsFunc(s.columns, func(c columnSniffer) bool { return !c.settled(s.options) }) {
			return true
		}
	}
	return false
}

func repeatsHeader(cells [][]byte, names []string) bool {
	return len(cells) >= len(names) && slices.EqualFunc(cells[:len(names)], names, func(cell []byte, name string) bool {
		return string(toUTF8(cell)) == name
	})
}

func (c *columnSniffer) add(cell []byte, marks *markSniffer, multiples bool) {
	missing := isMissing(cell) || isOutage(cell)
	if c.patchy = c.patchy || missing || c.first == string(cell); missing {
		return
	}
	if c.first == "" {
		c.first = string(cell)
	}
	if _, boolean := word(cell); boolean || isNumber(cell) {
		c.numbers++
		marks.add(cell)
		if c.mayTell && len(c.sample) < clock.GuessSample {
			if v, ok := anyNumber(cell); ok {
				c.sample = append(c.sample, v)
				c.mayTell = len(c.sample) > 1 || clock.IsInDoubt(v)
			}
		}
		return
	}
	if c.times.add(cell) {
		return
	}
	if number, suffix, ok := splitSuffix(cell); ok {
		if c.suffix == "" {
			c.suffix = string(suffix)
		}
		if _, ok := convert(1, string(suffix), c.suffix, multiples); ok {
			c.suffixed++
			marks.add(number)
			return
		}
	}
	if c.texts++; c.word == "" {
		c.word = string(cell)
	}
	c.varied = c.varied || c.word != string(cell)
}

func (c *columnSniffer) kind() table.Kind {
	switch numbers, times := c.numbers+c.suffixed, c.times.count(); {
	case c.ignored:
		return table.Other
	case times > numbers && times >= c.texts:
		return table.Time
	// An id keeps its leading zeros.
	case c.chosenKey || c.isKey && (c.texts+c.suffixed > 0 || len(c.first) > 1 && c.first[0] == '0' && c.first[1] != '.'):
		return table.Text
	// A few numbers among text are more likely a sensor's than a remark.
	case c.texts > 4*c.numbers && 2*c.texts > c.suffixed && (c.varied || c.numbers < cellsToSettle):
		return table.Text
	}
	return table.Number
}

// unit returns the suffix that all the column's numbers have, if any. One that
// only some have may scale them, as in 1.2k.
func (c *columnSniffer) unit() string {
	if c.numbers == 0 {
		return c.suffix
	}
	return ""
}

func (c *columnSniffer) settled(options Options) bool {
	switch c.kind() {
	case table.Number:
		return c.numbers+c.suffixed >= cellsToSettle && (!c.mayTell || c.numbers+c.suffixed >= clock.GuessSample)
	case table.Text:
		return c.isKey || c.varied && c.texts >= textCellsToSettle || c.texts >= wordCellsToSettle
	case table.Time:
		return c.times.settled(options.Selection.DateOrder)
	default:
		return true
	}
}
