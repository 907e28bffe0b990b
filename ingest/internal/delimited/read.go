package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Read passes a file's rows to use, in blocks that are valid during the call.
// open returns the file from its start, and is called twice. Read
// returns the order of the dates, if they needed one.
func Read(open func() (io.Reader, error), options Options, use func(*table.Block) error) (clock.Order, error) {
	source, err := OpenText(open)
	if err != nil {
		return 0, err
	}
	p, err := makePlan(source, options)
	if err != nil {
		return 0, err
	}
	for _, note := range p.notes {
		options.Warn(note)
	}

	if source, err = OpenText(open); err != nil {
		return 0, err
	}
	if _, err := io.CopyN(io.Discard, source, int64(p.dataStart)); err != nil && !errors.Is(err, io.EOF) {
		return 0, err
	}
	a := assembler{plan: p, options: options, line: p.firstLine, dictionaries: make([]table.Dictionary, len(p.layout.Slots)-p.layout.Numbers)}
	err = p.parseAll(source, func(chunk *parsed) error {
		if err := a.complete(chunk); err != nil || len(chunk.block.Times) == 0 {
			return err
		}
		return use(&chunk.block)
	})
	if err != nil {
		return 0, err
	}
	return p.order, a.finish()
}

// Head returns the start of a text, decoded.
func Head(open func() (io.Reader, error)) ([]byte, error) {
	source, err := OpenText(open)
	if err != nil {
		return nil, err
	}
	_, head, err := peek(source)
	return head, err
}

// OpenText returns a text in an encoding that agrees with ASCII, without a byte-order mark.
func OpenText(open func() (io.Reader, error)) (io.Reader, error) {
	source, err := open()
	if err != nil {
		return nil, err
	}
	return decode(source)
}

// assembler does for each chunk what depends on the chunks before it.
type assembler struct {
	plan                  *plan
	options               Options
	line, rows            int
	dictionaries          []table.Dictionary
	midnights             clock.Midnights
	years                 clock.Years
	damage                damage
	guessedEncoding       bool
	untimed, firstUntimed int
}

func (a *assembler) complete(chunk *parsed) error {
	block := &chunk.block
	for _, f := range chunk.faults {
		f.line, f.rows = f.line+a.line, f.rows+a.rows
		a.damage.add(f)
	}
	if chunk.failed || a.damage.count > hopeless+bearable(a.rows) {
		return a.damage.refusal()
	}
	if a.untimed == 0 {
		a.firstUntimed = a.line + chunk.firstUntimed
	}
	a.untimed += chunk.untimed
	a.line += chunk.lines

	a.rows += len(block.Times)
	if p := a.plan; p.wraps || p.yearless || p.zone != 0 {
		for i, t := range block.Times {
			if p.wraps {
				t = a.midnights.Unwrap(t)
			} else if p.yearless {
				t = a.years.Unwrap(t)
			}
			block.Times[i] = clock.Sum(t, -int64(p.zone))
		}
	}
	a.numberTexts(block, chunk.texts)
	return nil
}

func (a *assembler) numberTexts(block *table.Block, texts []byte) {
	block.Dictionaries = a.dictionaries
	row, column, valid := 0, 0, utf8.Valid(texts)
	for text := range bytes.Lines(texts) {
		if text = text[:len(text)-1]; !valid && !utf8.Valid(text) {
			if text = toUTF8(text); !a.guessedEncoding {
				a.options.Warn(guessedEncoding(string(text)))
			}
			a.guessedEncoding = true
		}
		block.Values[row*block.Width()+a.plan.layout.Numbers+column] = a.dictionaries[column].Number(text)
		if column++; column == len(a.dictionaries) {
			row, column = row+1, 0
		}
	}
}

func (a *assembler) finish() error {
	d := &a.damage
	if d.tail > 0 && d.tail <= maxFooterLines && d.footer.rows == a.rows && a.rows > 0 {
		d.count -= d.tail
		a.options.Warn(fmt.Sprintf("the file's end, from line %d on, is a footer or is cut off, and is left out", d.footer.line))
	}
	switch {
	case d.count == 0:
	// The sender of a message can mend it, which the reader of a logger's card cannot.
	case d.count > bearable(a.rows) || !a.options.Selection.File:
		return d.refusal()
	default:
		a.options.Warn(fmt.Sprintf("damaged lines are left out, %d in all; the first is %v", d.count, d.first.located()))
	}
	if a.untimed > 0 {
		a.options.Warn(fmt.Sprintf("%d rows, the first on line %d, have no time between the years 1678 and 2261 and are left out",
			a.untimed, a.firstUntimed))
	}
	return nil
}
