package monitor

import (
	"math"
	"slices"
	"sync"
)

const (
	// A fit takes at most mostStretches stretches of stretchRows rows, spread evenly over a longer window.
	mostStretches, stretchRows = 16, 256
	// largest keeps the squares of values, and their sums, finite.
	largest = 1e100
	// absurdRanges is how many times the range of its usual values a reading must lie outside of them to be left out of a fit.
	absurdRanges = 30
)

// workspace lends the columns and matrices of a fit. Networks share it, since few are fitted at once.
type workspace struct {
	free []float64
	size int
	all  []float64

	regression regression
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// take returns n values, which hold anything.
func (w *workspace) take(n int) []float64 {
	if w.size += n; n > len(w.free) {
		return make([]float64, n)
	}
	taken := w.free[:n:n]
	w.free = w.free[n:]
	return taken
}

func (w *workspace) zeros(n int) []float64 {
	taken := w.take(n)
	clear(taken)
	return taken
}

// release takes everything back, and makes room for as much next time.
func (w *workspace) release() {
	if w.size > len(w.all) {
		w.all = make([]float64, w.size+w.size/8)
	}
	w.free, w.size = w.all, 0
	workspaces.Put(w)
}

// table holds the rows of a fit by channel. One row of NaN stands for each gap.
type table [][]float64

// load copies the rows from ≤ index < to, without the readings that an event has spoilt.
func (m *Monitor) load(from, to int64, w *workspace) table {
	stretches, length := int64(1), to-from
	if length > mostStretches*stretchRows {
		stretches, length = mostStretches, stretchRows
	}
	most := max(stretches*(length+1), 0)
	indices, rows := make([]int64, 0, most), make([][]float64, 0, most)
	for s := stretches - 1; s >= 0; s-- {
		end := to - s*((to-from)/stretches)
		for index, values := range m.rows.Rows(end-length, end) {
			if last := len(indices) - 1; last >= 0 && indices[last] != index-1 {
				indices, rows = append(indices, index-1), append(rows, nil)
			}
			indices, rows = append(indices, index), append(rows, values)
		}
	}
	t := make(table, len(m.now.Channels))
	for c := range t {
		t[c] = w.take(len(rows))
	}
	// Bands of channels keep the columns that are being written in the cache.
	const band = 32
	for first := 0; first < len(t); first += band {
		columns := t[first:min(first+band, len(t))]
		for k, values := range rows {
			for c, column := range columns {
				if first+c < len(values) {
					column[k] = values[first+c]
				} else {
					column[k] = math.NaN()
				}
			}
		}
	}
	for _, e := range m.now.Events {
		if since, until, ok := e.spoils(); ok {
			first, _ := slices.BinarySearch(indices, since)
			end, _ := slices.BinarySearch(indices, until)
			for c, column := range t {
				// Under another wiring, every sensor's rows were of another network.
				if e.names(c) || e.Kind.OfLink() {
					blank(column[first:max(first, end)])
				}
			}
		}
	}
	for _, column := range t {
		dropAbsurd(column)
	}
	return t
}

func blank(values []float64) {
	for k := range values {
		values[k] = math.NaN()
	}
}

// dropAbsurd blanks what lies far outside the usual values, which a sample of the column gives.
func dropAbsurd(column []float64) {
	const samples = 48
	sample := make([]float64, 0, 2*samples)
	for k := 0; k < len(column); k += max(len(column)/samples, 1) {
		if math.Abs(column[k]) < largest {
			sample = append(sample, column[k])
		}
	}
	slices.Sort(sample)
	low, high := -largest, largest
	if tail := len(sample) / 16; len(sample) > 0 && sample[tail] < sample[len(sample)-1-tail] {
		low, high = sample[tail], sample[len(sample)-1-tail]
		low, high = low-absurdRanges*(high-low), high+absurdRanges*(high-low)
	}
	for k, value := range column {
		if value < low || value > high {
			column[k] = math.NaN()
		}
	}
}

// tally gives the mean and the standard deviation of the values that are not NaN.
type tally struct{ count, sum, squares float64 }

func (t *tally) add(value float64) {
	if !math.IsNaN(value) {
		t.count, t.sum, t.squares = t.count+1, t.sum+value, t.squares+value*value
	}
}

func (t tally) mean() float64 { return t.sum / max(t.count, 1) }

func (t tally) deviation() float64 {
	return math.Sqrt(max(0, t.squares/max(t.count, 1)-t.mean()*t.mean()))
}

// describe returns a column's mean, its standard deviation and the number of its values.
func describe(column []float64) (mean, deviation float64, count int) {
	first := slices.IndexFunc(column, func(value float64) bool { return !math.IsNaN(value) })
	if first < 0 {
		return 0, 0, 0
	}
	// Plain variables stay in registers, which a tally's fields do not.
	var sum, squares float64
	origin := column[first]
	for _, value := range column {
		if value -= origin; !math.IsNaN(value) {
			count, sum, squares = count+1, sum+value, squares+value*value
		}
	}
	t := tally{float64(count), sum, squares}
	return origin + t.mean(), t.deviation(), count
}

// clip bounds a value on both sides, and lets NaN through. It is faster than min and max where it seldom bites.
func clip(value, bound float64) float64 {
	if value > bound {
		return bound
	}
	if value < -bound {
		return -bound
	}
	return value
}

// chunks is the number of parts in which a fit looks at how a mean wanders.
const chunks = 16

// chunk returns the bounds of one part of so many rows. They are whole blocks.
func chunk(part, rows int) (first, end int) {
	blocks := rows / blockRows
	return part * blocks / chunks * blockRows, (part + 1) * blocks / chunks * blockRows
}

// wander holds the sum of some score in each chunk, and the count or weight of its terms.
type wander [chunks]struct{ sum, weight float64 }

// moments returns the mean score, the total weight and the long-run variance:
// that which independent scores would need for their sums to scatter as much.
func (w *wander) moments() (mean, weight, variance float64) {
	for _, part := range w {
		mean, weight = mean+part.sum, weight+part.weight
	}
	mean /= weight + ridge
	for _, part := range w {
		variance += (part.sum - mean*part.weight) * (part.sum - mean*part.weight)
	}
	return mean, weight, variance / (weight + ridge) * chunks / (chunks - 1)
}

// trust is the factor for the steps of a test that takes the scores for independent, with this variance.
func (w *wander) trust(assumed float64) float64 {
	_, _, variance := w.moments()
	// So few chunks give that only roughly.
	const slack = 0.2
	return 1 / max(1, variance/assumed-slack)
}
