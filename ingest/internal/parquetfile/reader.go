// Package parquetfile reads the flat columns of a Parquet file.
package parquetfile

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go"

	"github.com/topowatch/topowatch/ingest/internal/arrowipc"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

const (
	magic = "PAR1"
	// recordValues is the size of the records into which row groups are cut.
	recordValues = 1 << 17
)

// Detect reports whether data starts like a Parquet file.
func Detect(data []byte) bool {
	// A page header follows the magic, and tells it from a column named PAR1.
	return bytes.HasPrefix(data, []byte(magic)) && (len(data) == len(magic) || data[len(magic)] < ' ' && data[len(magic)] != '\t')
}

// Reader implements [table.Records]. A column that is read at all must be read
// once in every record.
type Reader struct {
	Columns []table.Column
	types   []columnType

	groups    []parquet.RowGroup // the current one first
	started   bool
	remaining int64 // rows of the group after the current record
	rows      int
	readers   []parquet.ColumnChunkValueReader
	values    []parquet.Value
}

// guard turns the library's panics on a damaged file into an error.
func guard(err *error) {
	if r := recover(); r != nil {
		*err = damaged(fmt.Sprint(r))
	}
}

func damaged(cause string) error {
	return fmt.Errorf("%w: the Parquet file is damaged or cut off (%q); copy or export it again", table.ErrMalformed, cause)
}

// Open reads a file's schema.
func Open(input io.ReaderAt, size int64, selection table.Selection) (r *Reader, err error) {
	defer guard(&err)
	if err := checkFooter(input, size); err != nil {
		return nil, err
	}
	file, err := parquet.OpenFile(input, size, parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return nil, damaged(err.Error())
	}
	columns := file.Root().Columns()
	if len(columns) > selection.MaxColumns() {
		return nil, selection.TooManyColumns(len(columns))
	}
	r = &Reader{groups: file.RowGroups(), readers: make([]parquet.ColumnChunkValueReader, len(columns))}
	halves := halfFloats(file.Metadata().Schema)
	for _, column := range columns {
		t := typeOf(column)
		if t.Kind == table.Other && halves[t.Name] {
			t.Kind, t.half = table.Number, true
		}
		r.types, r.Columns = append(r.types, t), append(r.Columns, t.Column)
	}
	if stored, ok := file.Lookup("ARROW:schema"); ok {
		r.restoreTimes(stored, selection)
	}
	return r, nil
}

// restoreTimes gives back their unit to durations and periods. Parquet has no
// types for them, so Arrow stores plain integers and its own schema beside them.
func (r *Reader) restoreTimes(stored string, selection table.Selection) {
	message, _ := base64.StdEncoding.DecodeString(stored) // what does not decode is no schema below
	original, err := arrowipc.OpenBytes(message, selection, 0)
	if err != nil || len(original.Columns) != len(r.Columns) {
		return
	}
	for i, was := range original.Columns {
		if c := &r.Columns[i]; c.Name == was.Name && c.Kind == table.Number && c.Whole && was.Kind == table.Time {
			*c = was
		}
	}
}

// Close releases the pages being read.
func (r *Reader) Close() (err error) {
	for i, reader := range r.readers {
		if reader != nil {
			err, r.readers[i] = errors.Join(err, reader.Close()), nil
		}
	}
	return err
}

// Next implements [table.Records].
func (r *Reader) Next() error {
	for r.remaining <= 0 {
		if err := r.Close(); err != nil {
			return err
		}
		if r.started && len(r.groups) > 0 {
			r.groups = r.groups[1:]
		}
		if r.started = true; len(r.groups) == 0 {
			return io.EOF
		}
		r.remaining = r.groups[0].NumRows()
	}
	r.rows = int(min(r.remaining, int64(recordValues/len(r.Columns)+1)))
	r.remaining -= int64(r.rows)
	return nil
}

// Rows implements [table.Record].
func (r *Reader) Rows() int { return r.rows }

// each visits a column's values in the current record.
func (r *Reader) each(column int, visit func(row int, v parquet.Value) error) (err error) {
	defer guard(&err)
	if r.readers[column] == nil {
		r.readers[column] = parquet.NewColumnChunkValueReader(r.groups[0].ColumnChunks()[r.types[column].leaf])
	}
	if len(r.values) < r.rows {
		r.values = make([]parquet.Value, r.rows)
	}
	for row := 0; row < r.rows; {
		// Values may point into a page that the next read releases.
		n, err := r.readers[column].ReadValues(r.values[:r.rows-row])
		if n == 0 {
			return damaged(fmt.Sprint(err))
		}
		for _, v := range r.values[:n] {
			if err := visit(row, v); err != nil {
				return err
			}
			row++
		}
	}
	return nil
}

// Numbers implements [table.Record].
func (r *Reader) Numbers(column int, dst []float64, stride int) error {
	return r.each(column, func(row int, v parquet.Value) error {
		dst[row*stride] = table.Finite(r.types[column].number(v))
		return nil
	})
}

// Integers implements [table.Record].
func (r *Reader) Integers(column int, dst []int64) error {
	return r.each(column, func(row int, v parquet.Value) error {
		dst[row] = r.types[column].integer(v)
		return nil
	})
}

// Texts implements [table.Record].
func (r *Reader) Texts(column int, visit func(row int, text []byte) error) error {
	return r.each(column, func(row int, v parquet.Value) error {
		if v.IsNull() {
			return visit(row, nil)
		}
		return visit(row, v.ByteArray())
	})
}

// checkFooter keeps a wrong length of the footer from being allocated.
func checkFooter(input io.ReaderAt, size int64) error {
	var tail [4 + len(magic)]byte
	n, _ := input.ReadAt(tail[:], max(size-int64(len(tail)), 0))
	if n < len(tail) || string(tail[4:]) != magic || int64(binary.LittleEndian.Uint32(tail[:])) > size {
		return damaged("no footer")
	}
	return nil
}
