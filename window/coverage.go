package window

import (
	"math"
	"slices"
)

const (
	// leastCoverage is the share of a span's rows in which a channel needs a value.
	leastCoverage = 0.6
	// A channel with fewer still takes part if that leaves leastKept of the rows, and plenty of them.
	leastKept = 0.2
)

// plenty reports whether so many of a span's rows are worth more than all of them without one of the channels.
func plenty(kept, rows, channels int) bool {
	return float64(kept) >= leastKept*float64(rows) && kept >= max(1000, 40*channels)
}

// assess counts and bounds each channel's values.
func assess(t *table) []Quality {
	quality := slices.Repeat([]Quality{{Min: math.Inf(1), Max: math.Inf(-1)}}, t.width)
	for k := range t.rows() {
		for channel, value := range t.row(k) {
			if math.IsNaN(value) {
				continue
			}
			q := &quality[channel]
			if value < q.Min {
				q.Min = value
			}
			if value > q.Max {
				q.Max = value
			}
			q.Usable++
			q.sum += value
		}
	}
	return quality
}

// keepCovered narrows the table to the channels with enough values, and returns them.
func (t *table) keepCovered(quality []Quality, inputs []bool, bridge int) []int {
	var channels, sparse []int
	for channel, q := range quality {
		if q.Usable > 0 && float64(q.Usable) >= leastCoverage*float64(t.rows()) {
			channels = append(channels, channel)
		} else if q.Usable > 0 {
			sparse = append(sparse, channel)
		}
	}
	if len(sparse) > 0 {
		channels = append(channels, t.admit(sparse, quality, inputs, bridge)...)
		slices.Sort(channels)
	}
	if len(channels) < t.width {
		narrow := t.values[:0]
		for k := range t.rows() {
			for _, channel := range channels {
				narrow = append(narrow, t.values[k*t.width+channel])
			}
		}
		t.values, t.width = narrow, len(channels)
	}
	return channels
}

// admit returns those of the channels with few values that still take part. Rows
// in which no sensor has a value do not count against them, nor do short holes.
func (t *table) admit(sparse []int, quality []Quality, inputs []bool, bridge int) (admitted []int) {
	kept := make([]bool, t.rows())
	for k := range kept {
		for channel, value := range t.row(k) {
			if kept[k] = !inputs[channel] && !math.IsNaN(value); kept[k] {
				break
			}
		}
	}
	alive, rows := slices.Clone(kept), countBoth(kept, kept)
	slices.SortStableFunc(sparse, func(a, b int) int { return quality[b].Usable - quality[a].Usable })
	for _, channel := range sparse {
		// Few readings between the holes would widen every error bar beyond use.
		if quality[channel].Usable < 200+5*t.width {
			bridge = 0
		}
		covered := t.covered(channel, bridge)
		if own := countBoth(covered, alive); own > 0 && float64(own) >= leastCoverage*float64(rows) {
			admitted = append(admitted, channel)
		} else if plenty(countBoth(covered, kept), rows, t.width) {
			admitted = append(admitted, channel)
			for k := range kept {
				kept[k] = kept[k] && covered[k]
			}
		}
	}
	return admitted
}

// covered marks the rows in which a channel has a value, or a hole of at most bridge rows.
func (t *table) covered(channel, bridge int) []bool {
	covered, last := make([]bool, t.rows()), -1
	for k := range covered {
		if math.IsNaN(t.values[k*t.width+channel]) {
			continue
		}
		for at := last + 1; at < k && last >= 0 && t.indices[k]-t.indices[last] <= int64(bridge)+1; at++ {
			covered[at] = true
		}
		covered[k], last = true, k
	}
	return covered
}

// countBoth counts the rows that are marked in both, as is the row before: a lone row makes no column.
func countBoth(a, b []bool) (count int) {
	for k := range a {
		if before := max(k-1, 0); a[k] && b[k] && a[before] && b[before] {
			count++
		}
	}
	return count
}

// centre subtracts each channel's level, which it returns, and marks the incomplete rows.
// Products of the remainders keep their precision under any offset.
func (t *table) centre(channels []int, quality []Quality) []float64 {
	levels := make([]float64, len(channels))
	for i, channel := range channels {
		q := quality[channel]
		levels[i] = min(max(q.sum/float64(q.Usable), q.Min), q.Max)
	}
	t.incomplete = slices.Grow(t.incomplete[:0], t.rows())[:t.rows()]
	for k := range t.rows() {
		row, missing := t.row(k)[:len(levels)], false
		for i, level := range levels {
			row[i] -= level
			if math.IsNaN(row[i]) {
				missing = true
			}
		}
		t.incomplete[k] = missing
	}
	return levels
}
