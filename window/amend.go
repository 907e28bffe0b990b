package window

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Mark says what has been done to a value, in the caller's own terms. It is below [Marks], and zero for nothing.
type Mark = uint8

// Marks is the number of different marks.
const Marks = 16

// Tally counts the values of a span by their marks.
type Tally struct {
	// Rows counts the rows that were pushed.
	Rows int
	// Values holds, by channel, the number of values with each mark. A channel is not counted in rows that end before it.
	Values [][Marks]int
}

func (t *Tally) add(p *page, from, to int64) {
	first, _ := slices.BinarySearch(p.indices, from)
	end, _ := slices.BinarySearch(p.indices, to)
	t.Rows += end - first
	t.Values = append(t.Values, make([][Marks]int, max(p.width-len(t.Values), 0))...)
	if len(p.marks) == 0 {
		for channel := range p.width {
			t.Values[channel][0] += end - first
		}
		return
	}
	for k := first; k < end; k++ {
		for channel, mark := range p.marks[k*p.width : (k+1)*p.width] {
			t.Values[channel][mark]++
		}
	}
}

// Tally counts the marks of the rows from ≤ index < to. A growing window always includes the rows that it has let go.
func (w *Window) Tally(from, to int64) Tally {
	var tally Tally
	if gone := w.rows.gone; gone != nil {
		tally = Tally{gone.Rows, slices.Clone(gone.Values)}
	} else {
		from = max(from, w.rows.oldest)
	}
	for _, p := range w.rows.pagesOf(from, to) {
		tally.add(p, from, to)
	}
	return tally
}

// Amend replaces a channel's values and marks in the rows from ≤ index < to. Once a growing
// window has let rows go, it can amend only those that it has yet to pool: the newest 1,024 or more.
func (w *Window) Amend(channel int, from, to int64, change func(float64, Mark) (float64, Mark)) {
	if w.length == 0 && w.rows.gone.Rows > 0 {
		from = max(from, w.pooled)
	}
	if first := w.amend(channel, from, to, change); first < w.pooled {
		w.pooling.Wait()
		w.groups, w.pooled, w.fresh = nil, 0, w.rows.count
	}
}

// amend changes the rows that are held, and returns the first whose value differs.
func (w *Window) amend(channel int, from, to int64, change func(float64, Mark) (float64, Mark)) int64 {
	first := int64(math.MaxInt64)
	for _, p := range w.rows.pagesOf(from, to) {
		for k, index := range p.indices {
			if index < from || index >= to || channel >= p.width {
				continue
			}
			at, was := k*p.width+channel, Mark(0)
			if len(p.marks) > 0 {
				was = p.marks[at]
			}
			value, mark := change(p.values[at], was)
			if math.Float64bits(value) != math.Float64bits(p.values[at]) {
				p.values[at], first = value, min(first, index)
			}
			if mark != was {
				p.mark()[at] = mark
			}
		}
	}
	for start := range w.blocks {
		if start < to && start+w.blockLength() > first {
			delete(w.blocks, start)
		}
	}
	return first
}

// Convert replaces each of a channel's values x before a row by gain·x + offset, and marks it.
// The gain must be positive. In a growing window the row must be among the newest 1,024.
func (w *Window) Convert(channel int, before int64, gain, offset float64, mark Mark) {
	w.amend(channel, math.MinInt64, before, func(value float64, was Mark) (float64, Mark) {
		if math.IsNaN(value) {
			return value, was
		}
		return gain*value + offset, mark
	})
	w.pooling.Wait()
	for _, group := range w.groups {
		group.convert(channel, gain, offset)
	}
	if gone := w.rows.gone; gone != nil && channel < len(gone.Values) {
		counts := &gone.Values[channel]
		counts[0], counts[mark] = 0, counts[mark]+counts[0]
	}
}

func (m *Moments) convert(channel int, gain, offset float64) {
	if channel < len(m.Quality) {
		q := &m.Quality[channel]
		q.Min, q.Max = gain*q.Min+offset, gain*q.Max+offset
	}
	if m.Columns == 0 || !m.has([]int{channel}) {
		return
	}
	for _, place := range m.Places([]int{channel}) {
		m.Mean[place] = gain*m.Mean[place] + offset
		for _, products := range []*mat.Dense{m.Scatter, m.Slow} {
			for other := range m.Mean {
				products.Set(place, other, gain*products.At(place, other))
				products.Set(other, place, gain*products.At(other, place))
			}
		}
	}
}
