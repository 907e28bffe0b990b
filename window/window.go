// Package window keeps the second moments of a sliding block-Hankel matrix.
//
// A Hankel column stacks Depth consecutive rows and never bridges a gap. The
// moments of a span are a function of the rows in it alone, so a window that
// is rebuilt from those rows gives the same bits, and a reading that has left
// leaves no trace. Nothing is ever subtracted to slide the window: long spans
// are pooled from blocks, which makes their cost almost independent of length.
package window

import (
	"iter"
	"slices"
	"sync"
)

const (
	// blockRows is the length of a block whose moments are computed once.
	blockRows = 4096
	// mostBlocks bounds the blocks that a sliding window pools; longer windows get longer blocks.
	mostBlocks = 32
	// mostGroups bounds the distinct sets of channels that a growing window remembers.
	mostGroups = 16
	// keptValues bounds the newest values that a growing window holds on to after it has pooled them.
	keptValues = 1 << 20
)

// UnpooledRows is the number of newest rows that a growing window of depth 0 keeps.
const UnpooledRows = 1 << 14

// Shape says how rows become Hankel columns.
type Shape struct {
	// Depth is the number of consecutive rows in a column, at least 2. A window of
	// depth 0 has no Moments: it only keeps rows, for Rows and Measure.
	Depth int
	// Inputs marks, by channel, the known inputs. Unlike a sensor, an input may hold still.
	Inputs []bool
	// Repaired says that bad readings have been dealt with, as by package ingest.
	// Otherwise each span is screened for outliers and for sensors that got stuck.
	Repaired bool
	// Bridge is the longest run of missing values that does not count against a
	// channel, so that a sensor which is slower than the grid still takes part.
	Bridge int
}

// Window holds the newest rows of a time grid. It is not safe for concurrent use.
type Window struct {
	length int64
	shape  Shape
	rows   rowStore
	// blocks caches a sliding window's whole blocks by their first row.
	blocks map[int64]*Moments
	// groups pools a growing window's rows before the index pooled, by set of channels. fresh counts the later rows.
	groups []*Moments
	pooled int64
	fresh  int
	// spare lends the matrices of a block that has been pooled to the next one, and table its copy of the rows.
	spare Moments
	table table
	// pooling is the block that is being pooled while further rows arrive. Wait for it before using groups, spare or table.
	pooling sync.WaitGroup
}

// New returns a window that slides over length rows, or grows without end if length is 0.
func New(length int64, shape Shape) *Window {
	w := &Window{length: length, shape: shape, blocks: map[int64]*Moments{}}
	if length == 0 {
		w.rows.gone = new(Tally)
	}
	return w
}

// Reshape applies a new shape, as when channels join. A growing window loses
// the rows that it has already pooled if the depth changes.
func (w *Window) Reshape(shape Shape) {
	if shape.Depth != w.shape.Depth {
		w.pooling.Wait()
		clear(w.blocks)
		w.groups = nil
	}
	w.shape = shape
}

// Push copies in the row with the given grid index, which must exceed every
// earlier one. A skipped index is a gap, NaN is a missing value, and so are
// the channels past the end of values.
func (w *Window) Push(index int64, values []float64) { w.PushMarked(index, values, nil) }

// PushMarked is [Window.Push] with a mark for each value, or nil for none.
func (w *Window) PushMarked(index int64, values []float64, marks []Mark) {
	w.rows.push(index, values, marks)
	if w.length > 0 {
		w.rows.forget(index + 1 - w.length)
		return
	}
	if w.shape.Depth == 0 {
		w.rows.forget(index + 1 - UnpooledRows)
		return
	}
	// The quarter held back keeps the last block long enough to be cleaned, and the newest rows open to amendment.
	for w.fresh++; w.fresh >= blockRows+blockRows/4; {
		end, rows := w.rows.indexAfter(w.pooled, blockRows)
		w.pooling.Wait()
		w.rows.copyTo(&w.table, w.pooled, end, nil)
		shape := w.shape
		w.pooling.Go(func() { w.retire(shape.measure(&w.table, nil, w.takeSpare())) })
		w.pooled, w.fresh = end, w.fresh-rows
		if surplus := w.rows.count - max(w.fresh, keptValues/max(len(values), 1)); surplus > 0 {
			oldest, _ := w.rows.indexAfter(0, surplus)
			w.rows.forget(min(oldest, end))
		}
	}
}

// Rows yields the index and the values of each row from ≤ index < to that the
// window still holds. The values may be fewer than the channels, and must not be modified.
func (w *Window) Rows(from, to int64) iter.Seq2[int64, []float64] { return w.rows.span(from, to) }

// Measure returns moments of another depth, straight from the rows that [Window.Rows]
// yields. They are of the given channels, in rising order, or of all if that is nil.
// Calls may run concurrently with each other.
func (w *Window) Measure(from, to int64, depth int, channels []int) *Moments {
	t := tables.Get().(*table)
	defer tables.Put(t)
	w.rows.copyTo(t, from, to, channels)
	shape := w.shape
	shape.Depth = depth
	return shape.measure(t, channels, Moments{})
}

// Moments returns the moments of the rows from ≤ index < to. A growing window
// always includes the rows that it has pooled. The caller must not modify the result.
func (w *Window) Moments(from, to int64) *Moments {
	if w.length == 0 {
		w.pooling.Wait()
		w.rows.copyTo(&w.table, max(from, w.pooled), to, nil)
		return pool(w.shape.measure(&w.table, nil, w.takeSpare()), w.groups)
	}
	size := w.blockLength()
	if to-from <= 2*size {
		return w.measure(from, to)
	}
	for first := range w.blocks {
		if first < to-w.length {
			delete(w.blocks, first)
		}
	}
	first := (from + size - 1) / size * size
	head := w.measure(from, first)
	var parts []*Moments
	for ; first+size <= to; first += size {
		if w.blocks[first] == nil {
			w.blocks[first] = w.measure(first, first+size)
		}
		parts = append(parts, w.blocks[first])
	}
	return pool(head, append(parts, w.measure(first, to)))
}

func (w *Window) blockLength() int64 { return max(blockRows, w.length/mostBlocks) }

// measure computes the moments of a span straight from its rows.
func (w *Window) measure(from, to int64) *Moments { return w.Measure(from, to, w.shape.Depth, nil) }

func (w *Window) takeSpare() (spare Moments) {
	spare, w.spare = w.spare, Moments{}
	return spare
}

// measure computes the moments of a table of the given channels, or of all if that is nil.
func (s Shape) measure(t *table, channels []int, spare Moments) *Moments {
	inputs := s.Inputs
	if channels != nil {
		inputs = make([]bool, len(channels))
		for i, channel := range channels {
			inputs[i] = channel < len(s.Inputs) && s.Inputs[channel]
		}
	}
	inputs = append(slices.Clip(inputs), make([]bool, max(t.width-len(inputs), 0))...)

	m := &Moments{Depth: s.Depth, Rows: t.rows()}
	if m.Quality = assess(t); !s.Repaired {
		screen(t, m.Quality, inputs)
	}
	if s.Bridge > 0 {
		t.thin(m.Quality, inputs, s.Bridge+1)
	}
	if m.Channels = t.keepCovered(m.Quality, inputs, s.Bridge); len(m.Channels) > 0 {
		levels := t.centre(m.Channels, m.Quality)
		information := fillGaps(t, m, inputs)
		accumulate(m, t, levels, spare)
		m.Effective = information * float64(m.Columns)
	}
	if len(channels) > 0 {
		m.renumber(channels)
	}
	return m
}

// retire pools a block into the group with the same channels.
func (w *Window) retire(block *Moments) {
	for _, group := range w.groups {
		if slices.Equal(group.Channels, block.Channels) {
			group.count(block)
			group.add(block)
			w.spare = *block
			return
		}
	}
	if len(w.groups) == mostGroups {
		slices.SortStableFunc(w.groups, func(a, b *Moments) int { return b.Columns - a.Columns })
		w.groups[0].count(w.groups[mostGroups-1])
		w.groups = w.groups[:mostGroups-1]
	}
	w.groups = append(w.groups, block)
}
