package clock

import (
	"math"
	"slices"
	"time"
)

// periodSamples is how many timestamps of a channel give the period. It is
// well below the number held, so that a channel with a few gaps has them all,
// whichever other channel ended the wait.
const periodSamples = 48

// Period returns the typical step, in nanoseconds, of channels that have the
// given distinct timestamps. Without any step it is one second.
func Period(channels [][]int64) int64 {
	longest := 0
	for _, times := range channels {
		longest = max(longest, len(times))
	}
	var candidates [][]int64
	var medians []int64
	for _, times := range channels {
		// A channel with very few samples says little.
		if len(times) >= max(2, longest/16) {
			s := steps(times[:min(len(times), periodSamples)])
			candidates, medians = append(candidates, s), append(medians, median(s))
		}
	}
	if len(candidates) == 0 {
		return int64(time.Second)
	}
	typical := median(medians)
	first := slices.IndexFunc(medians, func(m int64) bool { return max(m-typical, typical-m) <= typical/4 })
	if tick := commonTick(candidates, medians[first]); tick > 0 {
		return tick
	}
	return refine(candidates[first], medians[first])
}

// commonTick returns the step at which channels are read, if most of them report
// only now and then, as on change. Their steps are then all multiples of it. Otherwise it returns 0.
func commonTick(channels [][]int64, typical int64) int64 {
	const finest = 32
	var pooled []float64
	irregular := 0
	for _, steps := range channels {
		sorted, n := slices.Sorted(slices.Values(steps)), len(steps)
		if middle := sorted[n/2]; n >= 8 && sorted[n-1-n/8]/3 >= middle/2 && sorted[n/8] < middle-middle/4 {
			irregular++
			for _, step := range sorted[:n-n/8] {
				pooled = append(pooled, float64(step))
			}
		}
	}
	for parts := 1.0; parts <= finest && 3*irregular > len(channels); parts++ {
		tick, span, ticks, misses := float64(typical)/parts, 0.0, 0.0, 0
		for _, step := range pooled {
			if multiple := max(math.Round(step/tick), 1); math.Abs(step-multiple*tick) < tick/8 {
				span, ticks = span+step, ticks+multiple
			} else {
				misses++
			}
		}
		if 10*misses <= len(pooled) {
			return max(int64(min(math.Round(roundest(span/ticks, tick/200)), 1<<62)), 1)
		}
	}
	return 0
}

func steps(times []int64) []int64 {
	sorted := slices.Sorted(slices.Values(times))
	result := make([]int64, len(sorted)-1)
	for i := range result {
		if result[i] = sorted[i+1] - sorted[i]; result[i] < 0 {
			result[i] = math.MaxInt64
		}
	}
	return result
}

func median(values []int64) int64 {
	return slices.Sorted(slices.Values(values))[(len(values)-1)/2]
}

// refine corrects a median step for jitter, which would otherwise make the
// grid drift against the samples. A steady clock keeps its median.
func refine(steps []int64, median int64) int64 {
	var regular []float64 // the steps that span no gap
	sum, exact := 0.0, 0
	for _, step := range steps {
		if max(step-median, median-step) <= median/2 {
			regular = append(regular, float64(step))
			sum += float64(step)
		}
		if step == median {
			exact++
		}
	}
	if 10*exact >= 9*len(regular) {
		return median
	}
	// How far the clock wanders from its mean pace bounds that mean's error,
	// whether or not the jitter accumulates.
	n := float64(len(regular))
	mean := sum / n
	var wander, low, high float64
	for _, step := range regular {
		wander += step - mean
		low, high = min(low, wander), max(high, wander)
	}
	return max(int64(min(math.Round(roundest(mean, 3*(high-low)/n)), 1<<62)), 1)
}

// roundest returns the period within tolerance of mean that takes the fewest
// digits to write: in seconds, minutes, hours or days, or as a rate in hertz.
func roundest(mean, tolerance float64) float64 {
	const second = float64(time.Second)
	for digits := 1; digits <= 9; digits++ {
		candidates := []float64{significant(mean, digits)}
		for _, unit := range []float64{60 * second, 3600 * second, 86400 * second} {
			candidates = append(candidates, math.Round(significant(mean/unit, digits))*unit)
		}
		if rate := math.Round(significant(second/mean, digits)); rate >= 10 {
			candidates = append(candidates, second/rate)
		}
		best := candidates[0]
		for _, candidate := range candidates {
			if math.Abs(candidate-mean) < math.Abs(best-mean) {
				best = candidate
			}
		}
		if math.Abs(best-mean) <= tolerance {
			return best
		}
	}
	return mean
}

func significant(x float64, digits int) float64 {
	unit := math.Pow10(int(math.Floor(math.Log10(x))) + 1 - digits)
	return math.Round(x/unit) * unit
}
