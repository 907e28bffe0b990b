package window

import (
	"math"
	"slices"
)

const (
	// largest keeps the squares of values, and their sums, finite.
	largest = 1e100
	// A value is an outlier if it lies this many bulk ranges outside the bulk:
	// spikeRanges for at most spikeRows rows in a row, or absurdRanges for any time.
	spikeRanges, spikeRows, absurdRanges = 3, 3, 100
	// frozenRows equal readings in a row mean a stuck sensor, if it otherwise repeats in under frozenShare of its rows.
	frozenRows, frozenShare = 32, 0.2
)

// screen replaces outliers and the readings of stuck sensors by NaN. It serves
// programs that fill a window themselves: a tracker's rows are already repaired.
func screen(t *table, quality []Quality, inputs []bool) {
	for channel := range quality {
		q := &quality[channel]
		if q.Usable > 0 {
			q.Outliers = dropOutliers(t, channel)
		}
		if !inputs[channel] {
			q.Frozen = dropFrozen(t, channel)
		}
	}
	for channel, q := range assess(t) {
		q.Outliers, q.Frozen = quality[channel].Outliers, quality[channel].Frozen
		quality[channel] = q
	}
}

// dropOutliers removes what lies far outside the bulk: all but 2% of the values at either end.
func dropOutliers(t *table, channel int) (dropped int) {
	sorted := t.scratch[:0]
	for k := range t.rows() {
		if value := t.values[k*t.width+channel]; !math.IsNaN(value) {
			sorted = append(sorted, value)
		}
	}
	t.scratch = sorted
	slices.Sort(sorted)
	tail := len(sorted) / 50
	low, high := sorted[tail], sorted[len(sorted)-1-tail]
	// A channel that rests at one level and pulses now and then has no scale to judge by.
	bulk := high - low
	outside := func(k int, ranges float64) bool {
		value := t.values[k*t.width+channel]
		return math.Abs(value) > largest || bulk > 0 && max(low-value, value-high) > ranges*bulk
	}
	for k := 0; k < t.rows(); k++ {
		first := k
		for k < t.rows() && outside(k, spikeRanges) {
			k++
		}
		for at := first; at < k; at++ {
			if k-first <= spikeRows || outside(at, absurdRanges) {
				t.values[at*t.width+channel] = math.NaN()
				dropped++
			}
		}
	}
	return dropped
}

// dropFrozen removes long runs of one value, unless repeats are normal for the
// channel, as they are for a coarsely quantised sensor.
func dropFrozen(t *table, channel int) (dropped int) {
	var runs [][2]int
	moves, shortRepeats := 0, 0
	for k := 0; k < t.rows(); {
		first, value := k, t.values[k*t.width+channel]
		for k++; k < t.rows() && t.values[k*t.width+channel] == value; {
			k++
		}
		if k-first > frozenRows {
			runs = append(runs, [2]int{first + 1, k})
		} else if !math.IsNaN(value) {
			moves, shortRepeats = moves+1, shortRepeats+k-first-1
		}
	}
	if moves < frozenRows || float64(shortRepeats) > frozenShare*float64(moves+shortRepeats) {
		return 0
	}
	for _, run := range runs {
		for k := run[0]; k < run[1]; k++ {
			t.values[k*t.width+channel] = math.NaN()
		}
		dropped += run[1] - run[0]
	}
	return dropped
}
