package delimited

import (
	"bytes"
	"fmt"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// fault is a record that is not a row of data.
type fault struct {
	// rows counts the rows of data before it.
	line, rows int
	err        error
	// mayEnd is set if a footer, or a last row that is cut off, looks like this.
	mayEnd bool
}

const (
	maxFooterLines = 20
	// hopeless is a number of faults after which reading on is of no use.
	hopeless = 1000
)

// damage counts the faults of a file.
type damage struct {
	count int
	first fault
	// The last tail of them, from footer on, are a footer if no row follows.
	tail   int
	footer fault
}

func (d *damage) add(f fault) {
	if d.count++; d.count == 1 {
		d.first = f
	}
	switch {
	case !f.mayEnd:
		d.tail = 0
	case d.tail > 0 && f.rows == d.footer.rows:
		d.tail++
	default:
		d.tail, d.footer = 1, f
	}
}

// bearable is how many damaged lines may be left out beside so many rows.
func bearable(rows int) int { return max(rows/100, min(rows/10, 5)) }

func (d *damage) refusal() error {
	if d.count == 1 {
		return d.first.located()
	}
	return fmt.Errorf("%w (the first of %d or more faulty lines)", d.first.located(), d.count)
}

func (f fault) located() error { return fmt.Errorf("line %d: %w", f.line, f.err) }

// isAside reports whether the record at position is blank, a comment or the header again.
func (p *plan) isAside(text []byte, position int) bool {
	cells, _ := p.delimiter.record(nil, text, position)
	// In a column of text, or as #N/A, the sign is data.
	isText := p.columns[0].role == roleSkip || p.columns[0].role == roleText
	comment := text[position] == '#' && (len(cells) != len(p.columns) || !isText && !isMissing(cells[0]))
	return comment || countFilled(cells) == 0 || repeatsHeader(cells, p.names) || len(p.units) > 0 && repeatsHeader(cells, p.units)
}

// explain passes a record that is not a row of data, and records the fault if it is one.
func (p *plan) explain(dst *parsed, text []byte, position, rows int) (next int) {
	cells, next := p.delimiter.record(nil, text, position)
	if p.isAside(text, position) {
		return next
	}
	if p.dialect.Ragged {
		cells = append(cells, make([][]byte, len(p.columns))...)[:len(p.columns)]
	}
	f := p.findFault(cells)
	f.line, f.rows = bytes.Count(text[:position], []byte("\n")), rows
	dst.faults = append(dst.faults, f)
	dst.failed = len(dst.faults) > hopeless
	return next
}

func (p *plan) findFault(cells [][]byte) fault {
	if len(cells) < len(p.columns) || countFilled(cells[len(p.columns):]) > 0 {
		return fault{mayEnd: len(cells) < len(p.columns), err: fmt.Errorf(
			"%w: the row has %d fields and the header %d; give every row a field for each column, and quote any that contains %q",
			table.ErrMalformed, len(cells), len(p.columns), rune(p.delimiter))}
	}
	for i := range p.columns {
		if c := &p.columns[i]; c.role == roleTime || c.role == roleDate {
			if _, ok := c.instant(cells[i], p.notation); !ok {
				return fault{mayEnd: countDigits(cells[i]) == 0, err: fmt.Errorf(
					"%w: %s in column %s; write every time one way, such as 2026-01-31T12:00:00Z or seconds, or name another column with --time-column",
					table.ErrBadTime, table.Quote(string(cells[i])), table.Quote(p.names[i]))}
			}
		}
	}
	for i := range p.columns {
		c := &p.columns[i]
		if _, ok := p.value(c, cells[i]); ok || c.role != roleValue {
			continue
		}
		remedy := "correct or empty the cell, or leave the column out with --ignore"
		if len(c.suffix) > 0 {
			remedy = "the column's numbers end in " + table.Quote(c.suffix) + ", so write it that way throughout"
		} else if isNumber(cells[i]) {
			remedy = fmt.Sprintf("the decimal mark is %q, so write it that way throughout, or give --decimal", rune(p.notation.point))
		}
		return fault{err: fmt.Errorf("%w: %s in column %s is not a number; %s",
			table.ErrMalformed, table.Quote(string(cells[i])), table.Quote(p.names[i]), remedy)}
	}
	return fault{err: fmt.Errorf("%w: the row cannot be split into fields; check its quotes", table.ErrMalformed)}
}
