package nearby

import (
	"iter"
	"math"
)

// farthest bounds a level or a surprise, in standard deviations, so that no storm or glitch decides the screening.
const farthest = 4

// Rows yields a span's rows by rising index, as often as it is called. NaN is a missing value.
type Rows = iter.Seq2[int64, []float64]

// whitener turns readings into levels and surprises. A level is the standardised
// reading, less the sensor's share in the mean of all: what they all follow
// says nothing of who is next to whom. A surprise is the part of a level that
// the one before does not explain.
type whitener struct {
	rows    Rows
	sensors []int
	// Level i is (y − mean)·scale − common·(the mean of those), and its surprise (level − memory·previous)·gain.
	mean, scale, common, memory, gain []float64
	shared                            float64
}

func newWhitener(rows Rows, sensors []int) *whitener {
	n := len(sensors)
	w := &whitener{rows, sensors, make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n), 0}
	w.standardise()
	w.shared = w.shareOfSteps()

	products, squares := make([]float64, n), 0.0
	for _, level := range w.levels() {
		all := 0.0
		for _, value := range level {
			all += value / float64(n)
		}
		squares += all * all
		for i, value := range level {
			products[i] += value * all
		}
	}
	for i := range products {
		w.common[i] = ratio(products[i], squares)
	}

	now, lagged, before, count := make([]float64, n), make([]float64, n), make([]float64, n), 0.0
	for previous, level := range w.steps() {
		count++
		for i, value := range level {
			now[i], lagged[i], before[i] = now[i]+value*value, lagged[i]+value*previous[i], before[i]+previous[i]*previous[i]
		}
	}
	for i := range now {
		w.memory[i] = ratio(lagged[i], before[i])
		w.gain[i] = math.Sqrt(ratio(count, now[i]-w.memory[i]*lagged[i]))
	}
	return w
}

// ratio is zero for a sensor that does not move, which then takes no part.
func ratio(a, b float64) float64 {
	if quotient := a / b; b > 0 && !math.IsNaN(quotient-quotient) {
		return quotient
	}
	return 0
}

// standardise sets mean and scale, by Welford's recurrence.
func (w *whitener) standardise() {
	counts := make([]float64, len(w.sensors))
	for _, values := range w.rows {
		for i, channel := range w.sensors {
			if channel < len(values) && !math.IsNaN(values[channel]) {
				counts[i]++
				deviation := values[channel] - w.mean[i]
				w.mean[i] += deviation / counts[i]
				w.scale[i] += deviation * (values[channel] - w.mean[i])
			}
		}
	}
	for i, squares := range w.scale {
		w.scale[i] = math.Sqrt(ratio(counts[i], squares))
	}
}

// levels yields each row's levels, in a slice that it reuses. A missing reading keeps its last value.
func (w *whitener) levels() Rows {
	return func(yield func(int64, []float64) bool) {
		held, level := make([]float64, len(w.sensors)), make([]float64, len(w.sensors))
		for index, values := range w.rows {
			all := 0.0
			for i, channel := range w.sensors {
				if channel < len(values) && !math.IsNaN(values[channel]) {
					held[i] = bounded((values[channel] - w.mean[i]) * w.scale[i])
				}
				all += held[i]
			}
			all /= float64(len(held))
			for i, value := range held {
				level[i] = value - w.common[i]*all
			}
			if !yield(index, level) {
				return
			}
		}
	}
}

// steps yields the levels of every two rows that follow each other.
func (w *whitener) steps() iter.Seq2[[]float64, []float64] {
	return func(yield func(previous, level []float64) bool) {
		previous, next := make([]float64, len(w.sensors)), int64(-1)
		for index, level := range w.levels() {
			if index == next && !yield(previous, level) {
				return
			}
			next = index + 1
			copy(previous, level)
		}
	}
}

func (w *whitener) surprise(i int, previous, level []float64) float64 {
	return bounded((level[i] - w.memory[i]*previous[i]) * w.gain[i])
}

// Disturbances holds two figures that are near zero where each node has white disturbances of its own.
type Disturbances struct {
	// Persistence is the correlation of a surprise with the one before.
	Persistence float64
	// Shared is the part of a step's variance that all sensors have in common.
	Shared float64
}

func (w *whitener) disturbances() Disturbances {
	last := make([]float64, len(w.sensors))
	var products, squares float64
	for previous, level := range w.steps() {
		for i, before := range last {
			last[i] = w.surprise(i, previous, level)
			products, squares = products+last[i]*before, squares+last[i]*last[i]
		}
	}
	return Disturbances{ratio(products, squares), w.shared}
}

// shareOfSteps is the variance of the levels' mean step, over the mean variance of their steps.
func (w *whitener) shareOfSteps() float64 {
	var ofMean, ofEach float64
	for previous, level := range w.steps() {
		sum := 0.0
		for i, value := range level {
			step := value - previous[i]
			sum, ofEach = sum+step, ofEach+step*step
		}
		ofMean += sum * sum / float64(len(level))
	}
	return ratio(ofMean, ofEach)
}

func bounded(value float64) float64 {
	switch {
	case value > farthest:
		return farthest
	case value >= -farthest:
		return value
	}
	return -farthest
}
