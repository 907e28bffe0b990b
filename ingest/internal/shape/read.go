// Package shape tells from a table's rows what its names leave open: which
// columns add up to the time, which are the keys of a long table, and which
// only count or flag. It is the same for every format.
package shape

import (
	"cmp"
	"math"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// The head of a table is the rows that are held until its shape is settled.
const (
	plainHeadRows = 64
	headRows      = 4096
	headValues    = 1 << 20
)

// Report says what was made of a table's columns.
type Report struct {
	// Time names the columns that give the time, and Keys those that name a row's sensor.
	Time, Keys []string
	LeftOut    []LeftOut
	// Cycling names the channels that could also be keys.
	Cycling []string
	// Unmatched are the patterns to ignore that fit nothing.
	Unmatched []string
	// Words counts, by channel, the cells with a word or code for no value, such as Word.
	Words map[string]int
	Word  string
	// Untimed counts the rows that were dropped for want of a time.
	Untimed int
}

// LeftOut is a column, or a series of a long table, that is no channel.
type LeftOut struct {
	Name   string
	Reason Reason
}

// Reason says in a few words why something is left out.
type Reason string

// The reasons for leaving something out.
const (
	Ignored    Reason = "ignored"
	NoNumbers  Reason = "no numbers"
	Nested     Reason = "nested"
	Clock      Reason = "a second clock"
	Counter    Reason = "a counter"
	Flag       Reason = "a flag"
	Identifier Reason = "an identifier"
	Beside     Reason = "beside the value"
)

// Reader turns the blocks of a format's reader into blocks of channels.
type Reader struct {
	// Whole lets every row have a say, at the price of holding them all. Otherwise
	// a later row that contradicts the head gives [table.ErrUnordered].
	Whole bool
	Use   func(*table.Block) error

	head         []*table.Block
	rows, values int
	calendar     *calendar
	shape        *shape
}

// Add takes the next block, which it may change.
func (r *Reader) Add(block *table.Block) error {
	if len(block.Times) == 0 {
		return nil
	}
	if r.shape != nil {
		r.calendar.setTimes(block)
		return r.pass(block)
	}
	r.rows, r.values = r.rows+len(block.Times), r.values+len(block.Values)
	if r.Whole || r.rows < plainHeadRows || r.rows < headRows && r.values < headValues && !looksPlain(block) {
		r.head = append(r.head, block.Clone())
		return nil
	}
	r.head = append(r.head, block)
	return r.settle()
}

// looksPlain reports whether a block has only numbers, and a time of its own in each row.
func looksPlain(block *table.Block) bool {
	for i := 1; i < len(block.Times); i++ {
		if block.Times[i] <= block.Times[i-1] {
			return false
		}
	}
	return len(block.Dictionaries) == 0
}

// Close passes on what is still held.
func (r *Reader) Close() (Report, error) {
	if len(r.head) > 0 {
		if err := r.settle(); err != nil {
			return Report{}, err
		}
	}
	if r.shape == nil {
		return Report{}, nil
	}
	report := r.shape.finish()
	report.Time, report.Untimed = r.calendar.names, r.calendar.untimed
	return report, nil
}

func (r *Reader) settle() (err error) {
	head := r.head
	r.head = nil
	if r.calendar, err = findCalendar(head); err != nil {
		return err
	}
	for _, block := range head {
		r.calendar.setTimes(block)
	}
	if r.shape, err = findShape(head, r.calendar); err != nil {
		return err
	}
	if r.Whole {
		r.shape.watched = nil
	}
	for i, block := range head {
		head[i] = nil
		if err := r.pass(block); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reader) pass(block *table.Block) error {
	shaped, err := r.shape.apply(block)
	if err != nil || len(shaped.Times) == 0 {
		return err
	}
	return r.Use(shaped)
}

// Message gives a batch its channels by the names of its columns alone.
func Message(block *table.Block) (*table.Block, error) {
	if block.Layout.Label < 0 {
		return block, nil
	}
	s := newShape(block.Layout)
	s.keys, s.readings = []int{block.Layout.Label}, []int{block.Layout.Value}
	return s.apply(block)
}

// row is a row of a block.
type row struct {
	time   int64
	values []float64
}

// firstRows returns the rows at the start of a table, in its own order.
func firstRows(blocks []*table.Block, limit int) (rows []row) {
	for _, block := range blocks {
		width := block.Width()
		count := min(len(block.Times), limit-len(rows))
		rows = slices.Grow(rows, count)
		for i, t := range block.Times[:count] {
			rows = append(rows, row{t, block.Values[i*width:][:width]})
		}
	}
	return rows
}

// sampleRows returns stretches of rows in time order, spread over the blocks.
func sampleRows(blocks []*table.Block) []row {
	const stretches = 8
	var times []int64
	for _, block := range blocks {
		times = append(times, block.Times...)
	}
	// The stretches lie between pairs of bounds.
	bounds := []int64{math.MinInt64, math.MaxInt64}
	if len(times) > 2*stretches*headRows {
		slices.Sort(times)
		bounds = nil
		for i := range stretches {
			stretch := times[i*(len(times)-headRows)/(stretches-1):][:headRows]
			bounds = append(bounds, stretch[0], stretch[headRows-1])
		}
	}
	rows := make([]row, 0, min(len(times), stretches*headRows))
	for _, block := range blocks {
		for i, t := range block.Times {
			if before, isBound := slices.BinarySearch(bounds, t); isBound || before%2 == 1 {
				rows = append(rows, row{t, block.Values[i*block.Width():][:block.Width()]})
			}
		}
	}
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Compare(a.time, b.time) })
	return rows
}
