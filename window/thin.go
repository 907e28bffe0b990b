package window

import "math"

const (
	// Strides are looked for in stretches of strideRows rows, whose first grainRows give the resolution.
	strideRows, grainRows = 256, 32
	// leastReadings in a stretch rule out chance.
	leastReadings = 12
)

// thin removes the values that an export has put between the readings of a slow sensor, by
// repeating the last or by joining them with lines. Either would pass for slow dynamics.
func (t *table) thin(quality []Quality, inputs []bool, longest int) {
	type slow struct{ channel, reading, stride int }
	for first, end := 0, 0; end < t.rows(); first = end {
		if end = first + strideRows; end+strideRows/2 > t.rows() {
			end = t.rows()
		}
		var found []slow
		sensors := 0
		for channel := range t.width {
			if inputs[channel] {
				continue
			}
			sensors++
			for _, lines := range [...]bool{false, true} {
				if reading, stride := t.stride(channel, first, end, lines); stride > 1 && stride <= longest {
					found = append(found, slow{channel, reading, stride})
					break
				}
			}
		}
		// With most sensors gone, a row has nothing to draw their values from.
		if 2*len(found) > t.width || len(found) == sensors {
			continue
		}
		for _, s := range found {
			for k, q := first, &quality[s.channel]; k < end; k++ {
				if value := &t.row(k)[s.channel]; (t.indices[k]-t.indices[s.reading])%int64(s.stride) != 0 && !math.IsNaN(*value) {
					q.Usable, q.sum, *value = q.Usable-1, q.sum-*value, math.NaN()
				}
			}
		}
	}
}

// stride returns a row among first ≤ k < end at which a channel steps or, for lines, bends, and
// the distance of which all such rows are multiples. That is at most 1 unless they look like readings.
func (t *table) stride(channel, first, end int, lines bool) (reading, stride int) {
	// What rounding leaves of a straight line is no bend.
	tolerance := 0.0
	if lines {
		grain := math.Inf(1)
		for k := first; k < min(first+grainRows, end); k++ {
			if size := t.turn(channel, k, lines); size > 0 {
				grain = min(grain, size)
			}
		}
		tolerance = 1.5 * grain
	}
	var count, sum, squares float64
	for k := first; k < end; k++ {
		size := t.turn(channel, k, lines)
		if !(size > tolerance) {
			continue
		}
		for rest := int(t.indices[k] - t.indices[reading]); count > 0 && rest > 0; {
			stride, rest = rest, stride%rest
		}
		if stride == 1 {
			break
		}
		reading, count, sum, squares = k, count+1, sum+size, squares+size*size
	}
	// A switch, a set point or a coarse sensor skips turns, or moves by equal steps.
	if count < leastReadings || 4*int(count)*stride < 3*(end-first) || count*squares < 1.15*sum*sum {
		return 0, 0
	}
	return reading, stride
}

// turn returns the size of a channel's step to a row or, for lines, of its bend there. It is NaN beside a gap.
func (t *table) turn(channel, k int, lines bool) float64 {
	if !t.follows(k) || lines && !t.follows(k+1) {
		return math.NaN()
	}
	before, value := t.row(k - 1)[channel], t.row(k)[channel]
	if !lines {
		return math.Abs(value - before)
	}
	// Single precision blurs the last digits.
	if bend := math.Abs(t.row(k + 1)[channel] - 2*value + before); !(bend <= 3e-7*math.Abs(value)) {
		return bend
	}
	return 0
}
