package shape

import "math"

// split is a division of sampled rows into series.
type split struct {
	rows []row
	// series gives each row's, and previous the row before it in that series, or −1.
	series, previous []int
	count            int
}

func splitBy(rows []row, keys ...int) split {
	s := split{rows: rows, series: make([]int, len(rows)), previous: make([]int, len(rows)), count: 1}
	for i := range rows {
		s.previous[i] = i - 1
	}
	for _, key := range keys {
		s = s.by(key)
	}
	return s
}

// by divides each series further by the values in a slot.
func (s split) by(slot int) split {
	type key struct {
		series int
		bits   uint64
	}
	finer := split{rows: s.rows, series: make([]int, len(s.rows)), previous: make([]int, len(s.rows))}
	latest := make(map[key]int)
	for i, r := range s.rows {
		k := key{s.series[i], math.Float64bits(r.values[slot])}
		if before, known := latest[k]; known {
			finer.series[i], finer.previous[i] = finer.series[before], before
		} else {
			finer.series[i], finer.previous[i] = finer.count, -1
			finer.count++
		}
		latest[k] = i
	}
	return finer
}

// mean averages over the steps from one row of a series to its next. It passes over NaN.
func (s split) mean(of func(from, to row) float64) float64 {
	sum, count := 0.0, 0.0
	for i, before := range s.previous {
		if before < 0 {
			continue
		}
		if v := of(s.rows[before], s.rows[i]); !math.IsNaN(v) {
			sum, count = sum+v, count+1
		}
	}
	return sum / max(count, 1)
}

func (s split) share(holds func(from, to row) bool) float64 {
	return s.mean(func(from, to row) float64 {
		if holds(from, to) {
			return 1
		}
		return 0
	})
}

// collisions is the share of steps that do not advance in time.
func (s split) collisions() float64 {
	return s.share(func(from, to row) bool { return from.time == to.time })
}

// changes is the share of steps in which a slot changes.
func (s split) changes(slot int) float64 {
	return s.share(func(from, to row) bool { return differ(from.values[slot], to.values[slot]) })
}

// constant reports whether a slot has one value in each series.
func (s split) constant(slot int) bool {
	for i, before := range s.previous {
		if before >= 0 && differ(s.rows[before].values[slot], s.rows[i].values[slot]) {
			return false
		}
	}
	return true
}

func differ(a, b float64) bool { return a != b && (!math.IsNaN(a) || !math.IsNaN(b)) }

// smoother reports whether most readings move much less within the finer series,
// as they do if those are different sensors.
func (s split) smoother(finer split, readings []int) bool {
	votes := 0
	for _, slot := range readings {
		move := func(from, to row) float64 { return math.Abs(to.values[slot] - from.values[slot]) }
		if finer.mean(move) < 0.6*s.mean(move) {
			votes++
		}
	}
	return 2*votes > len(readings)
}
