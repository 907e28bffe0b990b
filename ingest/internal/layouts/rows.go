// Package layouts knows the files of particular loggers and programs. Those that
// are nearly plain CSV have a dialect. The others are converted to CSV, so that
// times, numbers, words and the long form are read in one place for all.
package layouts

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/delimited"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Converter writes a file as rows.
type Converter func(text io.Reader, out *Rows) error

// Rows writes CSV whose columns are added as they turn up.
type Rows struct {
	selection table.Selection
	out       *bufio.Writer
	names     []string
	columns   map[string]int
	cells     [][]byte
	// first is the first row, and varies tells for each column whether another differs from it.
	first  []string
	varies []bool
	// keys names the columns that may tell series apart, and fixed says that the converter has named the time.
	keys  []string
	fixed bool
	err   error
}

// Conversion says how to read what a converter wrote.
type Conversion struct {
	// MaxColumns is the limit that it worked under.
	MaxColumns  int
	names, keys []string
	fixed       bool
}

// Convert writes a file to w.
func Convert(convert Converter, text io.Reader, selection table.Selection, w io.Writer) (Conversion, error) {
	r := &Rows{selection: selection, out: bufio.NewWriterSize(w, 64<<10), columns: map[string]int{}}
	if err := convert(text, r); err != nil {
		return Conversion{}, err
	}
	return Conversion{selection.MaxColumns(), r.names, r.usefulKeys(), r.fixed}, r.out.Flush()
}

// Apply adjusts the options for the original file.
func (c Conversion) Apply(o delimited.Options) delimited.Options {
	o.Dialect = delimited.Dialect{Delimiter: ',', Names: c.names, Ragged: true}
	if c.fixed {
		o.Selection.TimeColumn, o.Selection.TimeScale, o.Selection.Keys = "", clock.Scale{}, c.keys
	}
	return o
}

// usefulKeys leaves out of the channels' names what they all share.
func (r *Rows) usefulKeys() []string {
	present := slices.DeleteFunc(r.keys, func(name string) bool { return !slices.Contains(r.names, name) })
	if varying := slices.DeleteFunc(slices.Clone(present), func(name string) bool { return !r.varies[r.columns[name]] }); len(varying) > 0 {
		return varying
	}
	return present
}

// set gives a cell of the current row its text, which must stay unchanged until the row ends.
func (r *Rows) set(name string, text []byte) {
	column, known := r.columns[name]
	if !known {
		if column = len(r.names); column >= r.selection.MaxColumns() {
			r.err = r.selection.TooManyColumns(column + 1)
			return
		}
		r.columns[name], r.names = column, append(r.names, name)
		r.cells, r.varies = append(r.cells, nil), append(r.varies, false)
	}
	r.cells[column] = text
}

func (r *Rows) end() error {
	if r.first == nil {
		for _, cell := range r.cells {
			r.first = append(r.first, string(cell))
		}
	}
	for i, cell := range r.cells {
		r.varies[i] = r.varies[i] || i >= len(r.first) || r.first[i] != string(cell)
	}
	err := r.write(r.cells)
	clear(r.cells)
	return errors.Join(r.err, err)
}

// write adds a row as it is. A converter that uses only this leaves the header to be found.
func (r *Rows) write(cells [][]byte) error {
	line := r.out.AvailableBuffer()
	for i, cell := range cells {
		if i > 0 {
			line = append(line, ',')
		}
		// No longer text can be a name, a number or a time.
		if cell = cell[:min(len(cell), 2*table.MaxNameBytes)]; !bytes.ContainsAny(cell, ",\"\r\n") {
			line = append(line, cell...)
			continue
		}
		line = append(line, '"')
		for _, c := range cell {
			switch c {
			case '"':
				line = append(line, c)
			case '\n', '\r':
				c = ' '
			}
			line = append(line, c)
		}
		line = append(line, '"')
	}
	_, err := r.out.Write(append(line, '\n'))
	return err
}

// eachLine passes the lines of a text to use, and adds the line's number to an error.
func eachLine(text io.Reader, use func(line []byte) error) error {
	const maxLine = 16 << 20
	lines := bufio.NewScanner(text)
	lines.Buffer(make([]byte, 64<<10), maxLine)
	for number := 1; lines.Scan(); number++ {
		if err := use(lines.Bytes()); err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("%w: a line is longer than 16 MiB", table.ErrTooLarge)
	}
	return lines.Err()
}

// firstLine returns the first line of a text that is neither blank nor a comment.
func firstLine(head []byte) []byte {
	for line := range bytes.Lines(head) {
		if line = bytes.TrimSpace(line); len(line) > 0 && line[0] != '#' {
			return line
		}
	}
	return nil
}

// cellAt returns a cell that a short row may lack.
func cellAt(cells [][]byte, i int) []byte {
	if i < 0 || i >= len(cells) {
		return nil
	}
	return bytes.TrimSpace(cells[i])
}

func texts(cells [][]byte) []string {
	result := make([]string, len(cells))
	for i := range cells {
		result[i] = string(cellAt(cells, i))
	}
	return result
}
