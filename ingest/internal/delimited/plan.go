package delimited

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Options says how to read a file.
type Options struct {
	Selection table.Selection
	Dialect   Dialect
	// Decimal is the decimal mark, or 0 to tell it from the file.
	Decimal byte
	Warn    func(string)
}

type role uint8

const (
	roleSkip role = iota
	roleValue
	roleTime
	roleDate
	roleText
)

type columnPlan struct {
	role role
	// A value goes to this slot of its row, and starts a run of so many plain numbers.
	slot, run int
	suffix    string
	// codes stand for no value, and so does any text if anyText is set.
	codes     []float64
	anyText   bool
	time      timeFormat
	plainTime bool // a number
}

// plan says how to parse every row of a file. It is immutable.
type plan struct {
	header
	notation  notation
	columns   []columnPlan
	layout    *table.Layout
	dialect   Dialect
	firstLine int
	// wraps is set if the times are times of day without a date, and yearless if they lack the year.
	wraps, yearless bool
	// zone is the offset from UTC that the header states, and order that of the dates.
	zone  time.Duration
	order clock.Order
}

// makePlan reads as much of the text as it takes to know how to parse it.
func makePlan(source io.Reader, options Options) (*plan, error) {
	// Until the delimiter is known, any line feed ends a chunk.
	chunks := chunker{source: source, delimiter: '\n'}
	buffer := buffers.take()
	defer func() { buffers.give(buffer) }()
	head, err := chunks.next(buffer)
	if errors.Is(err, io.EOF) {
		err = fmt.Errorf("%w: the file is empty; it needs a header and a row for each time", table.ErrEmpty)
	}
	if err != nil {
		return nil, err
	}
	for !chunks.ended && len(head) < maxRecord && bytes.Count(head, []byte("\n")) < 4 {
		more, err := chunks.next(nil)
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
		head = append(head, more...)
	}
	h, err := readHeader(head, options.Selection, options.Dialect)
	if err != nil {
		return nil, err
	}
	p := &plan{header: h, dialect: options.Dialect, firstLine: 1 + bytes.Count(head[:h.dataStart], []byte("\n"))}

	renamed := h
	if options.Dialect.Rename != nil {
		renamed.names = slices.Clone(h.names)
		options.Dialect.Rename(renamed.names)
	}
	s := newSniffer(renamed, h.names, options)
	text := head[h.dataStart:]
	whole := h.delimiter.wholeRecords(text)
	chunks.delimiter, chunks.rest = h.delimiter, slices.Concat(text[whole:], chunks.rest)
	for text = text[:whole]; !s.scan(text); {
		if text, err = chunks.next(buffer); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
	}
	return p, p.assign(s)
}

// describe says what the sniffer found in each column.
func (s *sniffer) describe() []table.Column {
	columns := make([]table.Column, len(s.columns))
	for i := range columns {
		c := &s.columns[i]
		columns[i] = table.Column{Name: s.header.names[i], Kind: c.kind(), Large: len(c.sample) > 0 && c.sample[0] > 240000}
		if columns[i].Kind == table.Time {
			columns[i].Part = c.times.part()
		}
	}
	// A long table may well start with a series that is not numeric.
	if !slices.ContainsFunc(columns, func(c table.Column) bool { return c.Kind == table.Number && !s.options.Selection.NamesTime(c.Name) }) {
		if i := slices.IndexFunc(columns, func(c table.Column) bool { return c.Kind != table.Other && table.NamesValue(c.Name) }); i >= 0 {
			columns[i] = table.Column{Name: columns[i].Name, Kind: table.Number}
			s.columns[i].suffix = ""
		}
	}
	return columns
}

func (p *plan) assign(s *sniffer) (err error) {
	columns := s.describe()
	selection := s.options.Selection
	if selection.File {
		p.tellApart(columns, selection)
	}
	if p.layout, err = selection.Arrange(columns); err != nil {
		return err
	}
	if i := s.betterTime(p.layout); i >= 0 {
		selection.TimeColumn = columns[i].Name
		if p.layout, err = selection.Arrange(columns); err != nil {
			return err
		}
	}
	if p.notation, err = s.notation(); err != nil {
		return err
	}
	l := p.layout
	p.columns = make([]columnPlan, len(columns))
	for slot, i := range slices.Backward(l.Slots) {
		c := &p.columns[i]
		if c.role, c.slot = roleText, slot; slot >= l.Numbers {
			continue
		}
		if c.role, c.suffix, c.anyText = roleValue, s.columns[i].unit(), slot == l.Value || s.options.Selection.Keys != nil && table.NamesValue(columns[i].Name); c.suffix == "" {
			if c.run = 1; i+1 < len(columns) {
				c.run += p.columns[i+1].run
			}
		}
		if p.dialect.Codes != nil {
			c.codes = p.dialect.Codes(columns[i].Name)
		}
	}
	for i, column := range columns {
		if i > 0 && column.Name == "" && i != l.Time && s.columns[i].first != "" {
			p.notes = append(p.notes, fmt.Sprintf("column %d has no name and is left out", i+1))
		}
	}
	if l.Time < 0 {
		return nil
	}
	return p.assignTime(s)
}

func (p *plan) assignTime(s *sniffer) error {
	l := p.layout
	if l.Date >= 0 && l.Columns[l.Date].Kind == table.Text {
		l.Date = -1
	}
	for _, i := range []int{l.Time, l.Date} {
		if i < 0 {
			continue
		}
		format, err := s.timeFormat(i)
		if err != nil {
			return err
		}
		p.columns[i] = columnPlan{role: roleTime, time: format, suffix: s.columns[i].unit(), plainTime: format.style == styleNumber && i == l.Time}
		p.yearless, p.order = p.yearless || format.yearless, max(p.order, format.order)
		if format.style != styleNumber {
			p.zone = cmp.Or(p.zone, table.Zone(l.Columns[i].Name))
		}
	}
	if l.Date >= 0 {
		p.columns[l.Date].role = roleDate
	}
	c := &s.columns[l.Time]
	p.wraps = p.columns[l.Time].time.style == styleTimeOfDay && l.Date < 0 && !slices.ContainsFunc(l.Columns, table.NamesDay)
	if p.columns[l.Time].time == (timeFormat{}) && len(c.sample) > 0 && clock.MayBeSpreadsheet(c.sample[0]) {
		p.notes = append(p.notes, fmt.Sprintf("times such as %s are read as seconds; if they are a spreadsheet's dates, give --time-unit spreadsheet",
			table.Quote(c.first)))
	}
	return nil
}
