package ingest

import (
	"cmp"
	"math"
	"slices"
)

// Each open row remembers its timestamps, to tell a repeat from a further
// sample. These bound that memory per row and over all rows.
const (
	maxStampsPerRow = 1 << 14
	maxStamps       = 1 << 21
)

// openRows holds the rows that can still receive values.
type openRows struct {
	rows       []*openRow // rows[head:] ascend by index
	head       int
	spare      []*openRow
	stampLimit int
}

type openRow struct {
	index int64
	means []float64
	// While all values share one time, counts and stamps stay empty.
	time   int64
	counts []int
	stamps []stamp // ascending
	// Timestamps up to this one have been forgotten, and count as repeats.
	forgotten int64
}

// stamp records which of 64 channels have a value at one time.
type stamp struct {
	time     int64
	group    int
	channels uint64
}

func (o *openRows) budget(rows int64) {
	o.stampLimit = int(min(maxStampsPerRow, maxStamps/rows))
}

// add puts a sample into a row, and returns how many values were repeats. Unless newestWanted
// is NoTime, a channel's further values are not averaged: those up to that time replace the one before.
func (o *openRows) add(index int64, s sample, width int, newestWanted int64) int64 {
	row := o.at(index)
	if len(row.means) == 0 {
		row.time = s.time
		if s.inOrder {
			row.means = append(row.means, s.values...)
			return 0
		}
	}
	row.means = slices.Grow(row.means, width-len(row.means))
	for len(row.means) < width {
		row.means = append(row.means, math.NaN())
	}
	if len(row.counts) == 0 && s.time == row.time {
		return row.join(s)
	}
	return row.average(s, o.stampLimit, newestWanted)
}

// at returns the row with an index, opening it if need be.
func (o *openRows) at(index int64) *openRow {
	position := len(o.rows)
	if position > o.head && o.rows[position-1].index >= index {
		offset, found := slices.BinarySearchFunc(o.rows[o.head:], index,
			func(row *openRow, index int64) int { return cmp.Compare(row.index, index) })
		position = o.head + offset
		if found {
			return o.rows[position]
		}
	}
	var row *openRow
	if last := len(o.spare) - 1; last >= 0 {
		row, o.spare = o.spare[last], o.spare[:last]
	} else {
		row = new(openRow)
	}
	row.index, row.forgotten = index, NoTime
	row.means, row.counts, row.stamps = row.means[:0], row.counts[:0], row.stamps[:0]
	o.rows = slices.Insert(o.rows, position, row)
	return row
}

// popBefore removes the first row if its index is below end. The row is valid
// until the next one opens.
func (o *openRows) popBefore(end int64) *openRow {
	if o.head == len(o.rows) || o.rows[o.head].index >= end {
		return nil
	}
	row := o.rows[o.head]
	o.head++
	if 2*o.head >= len(o.rows) {
		o.rows, o.head = slices.Delete(o.rows, 0, o.head), 0
	}
	o.spare = append(o.spare, row)
	return row
}

// join adds values with the time that all the row's values have.
func (r *openRow) join(s sample) (repeats int64) {
	for i, v := range s.values {
		switch mean := &r.means[s.columns[i]]; {
		case math.IsNaN(v):
		case math.IsNaN(*mean):
			*mean = v
		default:
			repeats++
		}
	}
	return repeats
}

// average adds values to a row that holds more than one time.
func (r *openRow) average(s sample, stampLimit int, newestWanted int64) (repeats int64) {
	r.startCounting()
	if len(r.stamps) >= stampLimit {
		half := len(r.stamps) / 2
		r.forgotten = max(r.forgotten, r.stamps[half-1].time)
		r.stamps = slices.Delete(r.stamps, 0, half)
	}
	var current *stamp
	for i, v := range s.values {
		if math.IsNaN(v) {
			continue
		}
		channel := s.columns[i]
		if current == nil || current.group != channel/64 {
			current = r.stamp(s.time, channel/64)
		}
		bit := uint64(1) << (channel % 64)
		if current.channels&bit != 0 || s.time <= r.forgotten {
			repeats++
			continue
		}
		current.channels |= bit
		r.counts[channel]++
		switch n := float64(r.counts[channel]); {
		case n == 1 || s.time <= newestWanted:
		case newestWanted != NoTime:
			continue
		default:
			// Dividing first keeps the largest values from overflowing.
			v = r.means[channel] + (v/n - r.means[channel]/n)
		}
		r.means[channel] = v
	}
	return repeats
}

// startCounting gives every channel a count, and stamps the values that
// arrived while the row held one time.
func (r *openRow) startCounting() {
	for channel := len(r.counts); channel < len(r.means); channel++ {
		r.counts = append(r.counts, 0)
		if !math.IsNaN(r.means[channel]) {
			r.counts[channel] = 1
			r.stamp(r.time, channel/64).channels |= 1 << (channel % 64)
		}
	}
}

func (r *openRow) stamp(time int64, group int) *stamp {
	wanted := stamp{time: time, group: group}
	position, found := slices.BinarySearchFunc(r.stamps, wanted, func(a, b stamp) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.group, b.group))
	})
	if !found {
		r.stamps = slices.Insert(r.stamps, position, wanted)
	}
	return &r.stamps[position]
}
