package delimited

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/decimal"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// parsed is the outcome of one chunk. Lines count from 0 at its start.
type parsed struct {
	block table.Block
	lines int
	// texts holds the cells of the layout's texts, row by row, each followed by a line feed.
	texts []byte
	// untimed counts the rows that have values but no time, from firstUntimed on.
	untimed, firstUntimed int
	faults                []fault
	// failed is set if the chunk was given up.
	failed bool
}

// maxChunkValues bounds the memory for a chunk of ragged rows, which its bytes do not.
const maxChunkValues = 1 << 24

// parse fills dst from a chunk.
func (p *plan) parse(dst *parsed, text []byte) {
	block := &dst.block
	block.Channels, block.Layout, block.Word = p.layout.Channels, p.layout, ""
	*dst = parsed{block: *block, texts: dst.texts[:0], lines: bytes.Count(text, []byte("\n"))}
	block.Truncate(0)

	// The capacity covers the most rows that the text can hold.
	width, capacity := block.Width(), dst.lines
	if !p.dialect.Ragged {
		capacity = min(capacity, len(text)/len(p.columns))
	} else if capacity*width > maxChunkValues {
		dst.faults, dst.failed = []fault{{err: fmt.Errorf("%w: the rows fill very few of their %d columns; give each sensor rows of its own, with its name and value",
			table.ErrTooLarge, width)}}, true
		return
	}
	block.Extend(capacity + 1)
	rows := 0
	for position := 0; position < len(text) && !dst.failed; {
		values, texts := block.Values[rows*width:][:width], len(dst.texts)
		t, next, ok := p.parseRow(dst, values, text, position)
		switch {
		case !ok:
			next = p.explain(dst, text, position, rows)
		case t == clock.None:
			if slices.ContainsFunc(values[:p.layout.Numbers], func(v float64) bool { return !math.IsNaN(v) }) {
				if dst.untimed++; dst.untimed == 1 {
					dst.firstUntimed = bytes.Count(text[:position], []byte("\n"))
				}
			}
		default:
			block.Times[rows], texts = t, len(dst.texts)
			rows++
		}
		position, dst.texts = next, dst.texts[:texts]
	}
	if block.Truncate(rows); p.dialect.Codes != nil {
		p.markCodes(block)
	}
}

func (p *plan) markCodes(block *table.Block) {
	for i, v := range block.Values {
		if slices.Contains(p.columns[p.layout.Slots[i%block.Width()]].codes, v) {
			if block.Values[i] = table.Word(); block.Word == "" {
				block.Word = strconv.FormatFloat(v, 'g', -1, 64)
			}
		}
	}
}

// parseRow parses the record at position, and reports whether it is a row of data.
func (p *plan) parseRow(dst *parsed, values []float64, text []byte, position int) (t int64, next int, ok bool) {
	padded, start, words := text[:len(text)+decimal.Padding], position, false
	var date int64
	for i := 0; i < len(p.columns); {
		c, ended := &p.columns[i], i > 0 && text[position-1] == '\n'
		if ended && !p.dialect.Ragged {
			return t, position, false
		}
		if c.run > 0 && !ended {
			count, after := decimal.Fields(values[c.slot:][:c.run], padded, position, byte(p.delimiter), p.notation.point)
			if count > 0 {
				i, position = i+count, after
				continue
			}
		}
		if c.plainTime && !ended {
			// From 1e15 on, a float64 may round a whole number.
			var v [1]float64
			if count, after := decimal.Fields(v[:], padded, position, byte(p.delimiter), p.notation.point); count > 0 && math.Abs(v[0]) < 1e15 {
				t, i, position = c.time.scale.Float(v[0]), i+1, after
				continue
			}
		}
		var cell []byte
		if !ended {
			cell, position = p.delimiter.field(text, position)
		}
		switch ok = true; c.role {
		case roleValue:
			if values[c.slot], ok = p.value(c, cell); table.IsWord(values[c.slot]) {
				if words = true; dst.block.Word == "" {
					dst.block.Word = string(toUTF8(cell))
				}
			}
		case roleTime:
			t, ok = c.instant(cell, p.notation)
		case roleDate:
			date, ok = c.instant(cell, p.notation)
		case roleText:
			dst.texts = appendText(dst.texts, cell)
		case roleSkip:
		}
		if i++; !ok {
			return t, position, false
		}
	}
	for text[position-1] != '\n' {
		var cell []byte
		if cell, position = p.delimiter.field(text, position); len(cell) > 0 && !p.dialect.Ragged {
			return t, position, false
		}
	}
	if p.layout.Date >= 0 {
		t = clock.Join(date, t)
	}
	// Without a time to fail, a header or a comment would pass for a row of words.
	return t, position, !words || p.layout.Time >= 0 || !p.isAside(text, start)
}

func appendText(texts, cell []byte) []byte {
	if bytes.IndexByte(cell, '\n') >= 0 {
		cell = bytes.ReplaceAll(cell, []byte("\n"), []byte(" "))
	}
	return append(append(texts, cell...), '\n')
}

func (p *plan) value(c *columnPlan, cell []byte) (float64, bool) {
	if v, ok := p.notation.value(cell); ok && (c.suffix == "" || math.IsNaN(v)) {
		return v, true
	}
	number, suffix, hasUnit := splitSuffix(cell)
	if !hasUnit {
		number, suffix = cell, nil
	}
	if v, ok := p.notation.number(trim(number)); ok {
		if string(suffix) == c.suffix {
			return v, true
		}
		if v, ok = convert(v, string(suffix), c.suffix, p.dialect.Multiples); ok {
			return v, true
		}
	}
	return table.Word(), isWord(cell) || c.suffix == "" && (isFlagged(cell) || c.anyText && !isNumber(cell))
}

func (c *columnPlan) instant(cell []byte, n notation) (int64, bool) {
	if c.suffix != "" && len(cell) > len(c.suffix) {
		cell = trim(bytes.TrimSuffix(cell, []byte(c.suffix)))
	}
	return c.time.parse(cell, n)
}
