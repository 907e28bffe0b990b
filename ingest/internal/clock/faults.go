package clock

import (
	"slices"
	"time"
)

const day = int64(24 * time.Hour)

// Boot reports whether a time is one that a clock shows before it has been set:
// in 1970, or in the first month of 1980 or 2000.
func Boot(t int64) bool {
	const of1980, of2000 = 3652 * day, 10957 * day
	return t >= -day && t < 365*day || t >= of1980-day && t < of1980+31*day || t >= of2000-day && t < of2000+31*day
}

// Set reports whether a step forward is that of a clock being set after it has booted.
func Set(previous, next int64) bool {
	const of2001 = 11323 * day
	return Boot(previous) && next >= of2001
}

// Wrap returns the span of the counter whose wrapping explains a step back, or 0. The counter
// is binary, signed or not, and ticks in a power of ten of a second; or it is the time of day.
func Wrap(previous, next, step int64) int64 {
	spans := []int64{day}
	for _, tick := range []int64{1e3, 1e6, 1e7, 1e8, 1e9} {
		for _, bits := range []int{15, 16, 24, 31, 32} {
			spans = append(spans, tick<<bits)
		}
	}
	near := func(a, b int64) bool { return a >= b-2*step && a <= b+2*step }
	for _, span := range spans {
		for _, lowest := range []int64{0, -span / 2} {
			if span/16 >= step && near(next, lowest) && near(previous, lowest+span) && near(next+span-step, previous) {
				return span
			}
		}
	}
	return 0
}

// Coarse looks whether times have lost their last digits, as when a spreadsheet drops the seconds.
// It is given a channel's distinct times, and how many readings each has. It returns
// the tick to which they were cut and the period of the readings, or zeros.
func Coarse(times []int64, readings []int) (tick, period int64) {
	if len(times) < 4 {
		return 0, 0
	}
	tick = median(steps(times))
	ticks := []int64{1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 60e9, 3600e9, day}
	if !slices.Contains(ticks, tick) || slices.ContainsFunc(times, func(t int64) bool { return t%tick != 0 }) {
		return 0, 0
	}
	// The first and the last tick may be partial, and so may those around a gap.
	counts := make([]int64, len(readings)-2)
	for i := range counts {
		counts[i] = int64(readings[i+1])
	}
	usual, sum, whole := median(counts), 0.0, 0.0
	for _, count := range counts {
		if max(count-usual, usual-count) <= 1 {
			sum, whole = sum+float64(count), whole+1
		}
	}
	if 4*whole < 3*float64(len(counts)) || sum < 1.15*whole {
		return 0, 0
	}
	mean := float64(tick) * whole / sum
	return tick, max(int64(roundest(mean, mean*max(1.5/sum, min(0.02, 0.5*whole/sum)))), 1)
}
