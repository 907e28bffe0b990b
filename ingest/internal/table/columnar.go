package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/topowatch/topowatch/ingest/internal/clock"
)

// Record is a run of rows in a format with typed columns.
type Record interface {
	Rows() int
	// Numbers writes a Number column to dst[0], dst[stride] and so on, with
	// NaN for what is null or infinite.
	Numbers(column int, dst []float64, stride int) error
	// Integers writes a Whole column to dst, with clock.None for a null.
	Integers(column int, dst []int64) error
	// Texts visits every row of a Text column. A null is empty.
	Texts(column int, visit func(row int, text []byte) error) error
}

// Records is the current one of a series of records.
type Records interface {
	Record
	// Next moves on, and returns io.EOF at the end.
	Next() error
}

// Converter turns the records of one table into blocks.
type Converter struct {
	layout       *Layout
	dictionaries []Dictionary
	rows         int64
	// scales belong to the layout's Time and Date, and are settled by the first record.
	scales [2]clock.Scale
}

// NewConverter arranges the columns of a table. A copy of a new converter
// serves another table with the same columns.
func NewConverter(columns []Column, selection Selection) (Converter, error) {
	layout, err := selection.Arrange(columns)
	if err != nil {
		return Converter{}, err
	}
	c := Converter{layout: layout}
	for i, column := range []int{layout.Time, layout.Date} {
		if column < 0 {
			continue
		}
		if kind := columns[column].Kind; kind == Other || kind == Nested {
			return c, fmt.Errorf("%w: column %s has a type that holds no time; use a timestamp, seconds as a number, or RFC 3339 text",
				ErrBadTime, Quote(columns[column].Name))
		}
		if c.scales[i] = columns[column].Scale; columns[column].Kind == Number {
			c.scales[i] = selection.ScaleOf(columns[column].Name, 0, nil)
		}
	}
	return c, nil
}

// Convert passes each record to use as a block that is valid during the call.
func (c *Converter) Convert(record Records, use func(*Block) error) error {
	var block Block
	for {
		if err := record.Next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		block.Truncate(0)
		if err := c.Append(&block, record); err != nil {
			return err
		}
		if err := use(&block); err != nil {
			return err
		}
	}
}

// Append adds the rows of a record to dst.
func (c *Converter) Append(dst *Block, record Record) error {
	l := c.layout
	if c.dictionaries == nil {
		c.dictionaries = make([]Dictionary, len(l.Slots)-l.Numbers)
	}
	dst.Channels, dst.Layout, dst.Dictionaries = l.Channels, l, c.dictionaries
	times, values := dst.Extend(record.Rows())
	if len(times) == 0 {
		return nil
	}
	err := c.readTimes(record, times)
	c.rows += int64(len(times))
	for slot := 0; slot < len(l.Slots) && err == nil; slot++ {
		if slot < l.Numbers {
			err = record.Numbers(l.Slots[slot], values[slot:], len(l.Slots))
		} else {
			err = readTexts(record, l.Slots[slot], &c.dictionaries[slot-l.Numbers], values[slot:], len(l.Slots))
		}
	}
	return err
}

func readTexts(record Record, column int, dictionary *Dictionary, dst []float64, stride int) error {
	return record.Texts(column, func(row int, text []byte) error {
		dst[row*stride] = dictionary.Number(bytes.TrimSpace(text))
		return nil
	})
}

func (c *Converter) readTimes(record Record, dst []int64) error {
	if c.layout.Time < 0 {
		clear(dst)
		return nil
	}
	if err := c.readPart(record, c.layout.Time, &c.scales[0], dst); err != nil || c.layout.Date < 0 {
		return err
	}
	dates := make([]int64, len(dst))
	err := c.readPart(record, c.layout.Date, &c.scales[1], dates)
	for row, date := range dates {
		dst[row] = clock.Join(date, dst[row])
	}
	return err
}

func (c *Converter) readPart(record Record, column int, scale *clock.Scale, dst []int64) (err error) {
	described := &c.layout.Columns[column]
	if described.Kind == Text {
		return c.parseTimes(record, column, dst)
	}
	var numbers []float64
	if described.Whole {
		err = record.Integers(column, dst)
	} else {
		numbers = make([]float64, len(dst))
		err = record.Numbers(column, numbers, 1)
	}
	if c.rows == 0 && c.layout.Selection.File && described.Kind == Number {
		sample := make([]float64, min(len(dst), clock.GuessSample))
		for row := copy(sample, numbers); row < len(sample); row++ {
			if sample[row] = float64(dst[row]); dst[row] == clock.None {
				sample[row] = math.NaN()
			}
		}
		*scale = c.layout.Selection.ScaleOf(described.Name, 0, sample)
	}
	for row := range dst {
		if described.Whole {
			dst[row] = scale.Int(dst[row])
		} else {
			dst[row] = scale.Float(numbers[row])
		}
	}
	return err
}

func (c *Converter) parseTimes(record Record, column int, dst []int64) error {
	l, order, before := c.layout, c.layout.Selection.DateOrder, c.rows
	return record.Texts(column, func(row int, text []byte) error {
		var ok bool
		if dst[row], ok = clock.Parse(text, order); !ok && l.Date >= 0 {
			dst[row], ok = clock.ParseTimeOfDay(text)
		}
		// A date that cannot be read matters only where the time needs it.
		if !ok && len(text) > 0 && column != l.Date {
			return fmt.Errorf("%w: %s in row %d of column %s; write times as in 2026-01-31T12:00:00Z",
				ErrBadTime, Quote(string(text)), before+int64(row)+1, Quote(l.Columns[column].Name))
		}
		return nil
	})
}

// Finite returns v, or NaN for an infinity.
func Finite(v float64) float64 {
	if math.IsInf(v, 0) {
		return math.NaN()
	}
	return v
}

// Half converts an IEEE 754 binary16.
func Half(bits uint16) float64 {
	exponent, fraction := int(bits>>10&31), float64(bits&1023)
	sign := 1 - 2*float64(bits>>15)
	switch exponent {
	case 0:
		return sign * math.Ldexp(fraction, -24)
	case 31:
		return math.NaN()
	}
	return sign * math.Ldexp(1024+fraction, exponent-25)
}
