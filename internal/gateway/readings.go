package gateway

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/topowatch/topowatch/ingest"
)

// reading is one value of a numbered channel.
type reading struct {
	time    int64
	channel int
	value   float64
}

// sortByTime orders the readings of one message. Senders group theirs by
// series, and the first series would close the grid's rows to all the others.
func sortByTime(readings []reading) {
	byTime := func(a, b reading) int { return cmp.Compare(a.time, b.time) }
	if !slices.IsSortedFunc(readings, byTime) {
		slices.SortStableFunc(readings, byTime)
	}
}

// A batch has a cell for every row and channel, so it is cut where readings
// with times of their own would leave most of a large one empty.
const (
	smallBatchCells = 1 << 11
	largeBatchCells = 1 << 14
	cellsPerReading = 16
)

// batches arranges readings as tables, in their own order. Successive readings
// of one time share a row. A batch is valid until the next one.
func batches(readings []reading, names []string) iter.Seq[*ingest.Batch] {
	return func(yield func(*ingest.Batch) bool) {
		t := tabulator{names: names, columns: make([]int, len(names))}
		for rest := readings; len(rest) > 0; {
			count := t.arrange(rest)
			t.fill(rest[:count])
			if !yield(&t.batch) {
				return
			}
			rest = rest[count:]
		}
	}
}

type tabulator struct {
	names []string
	// columns gives each channel's column, from 1, or 0 if the batch lacks it.
	columns []int
	batch   ingest.Batch
}

// arrange chooses the rows and channels of the next batch, and returns how many readings it takes.
func (t *tabulator) arrange(readings []reading) int {
	b := &t.batch
	b.Channels, b.Times = b.Channels[:0], b.Times[:0]
	for i, r := range readings {
		if i == 0 || r.time != readings[i-1].time {
			if cells := len(b.Times) * len(b.Channels); cells > largeBatchCells || cells > max(smallBatchCells, cellsPerReading*i) {
				return i
			}
			b.Times = append(b.Times, r.time)
		}
		if t.columns[r.channel] == 0 {
			// Each new channel costs a cell in every row so far.
			if len(b.Times) > 1 && len(b.Times)*len(b.Channels) > 2*largeBatchCells {
				return i
			}
			b.Channels = append(b.Channels, t.names[r.channel])
			t.columns[r.channel] = len(b.Channels)
		}
	}
	return len(readings)
}

func (t *tabulator) fill(readings []reading) {
	b := &t.batch
	b.Values = b.Values[:0]
	for range len(b.Times) * len(b.Channels) {
		b.Values = append(b.Values, math.NaN())
	}
	row := 0
	for _, r := range readings {
		if r.time != b.Times[row] {
			row++
		}
		// As on the grid, the first value of a channel and time counts.
		if cell := &b.Row(row)[t.columns[r.channel]-1]; math.IsNaN(*cell) {
			*cell = r.value
		}
	}
	for _, r := range readings {
		t.columns[r.channel] = 0
	}
}
