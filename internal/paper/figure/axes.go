package figure

import (
	"fmt"
	"math"
)

// Where the axes of a panel lie, in points from its top left.
const (
	axisLeft, axisRight = 48.0, panelWidth - 12
	axisBottom          = panelHeight - 34
	tickLength          = 3.0
	// maxIntervals bounds the gaps between ticks.
	maxIntervals = 6
)

// scale maps the values from low to high onto the points from start to end.
type scale struct{ low, high, start, end float64 }

func (s scale) at(value float64) float64 {
	if s.low == s.high {
		return (s.start + s.end) / 2
	}
	return s.start + (s.end-s.start)*(value-s.low)/(s.high-s.low)
}

type tick struct {
	value float64
	label string
}

// roundTicks marks the multiples of 1, 2 or 5 times a power of ten.
func roundTicks(low, high float64) (ticks []tick) {
	if low == high {
		return []tick{{low, fmt.Sprintf("%.6g", low)}}
	}
	step := math.Pow(10, math.Floor(math.Log10((high-low)/maxIntervals)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > maxIntervals {
			step *= factor
		}
	}
	for count := int(math.Ceil(low / step)); float64(count)*step <= high; count++ {
		value := float64(count) * step
		ticks = append(ticks, tick{value, fmt.Sprintf("%.6g", value)})
	}
	return ticks
}

// decadeTicks marks evenly spaced powers of ten, on an axis of exponents.
func decadeTicks(low, high float64) (ticks []tick) {
	for _, t := range roundTicks(low, high) {
		if t.value == 0 {
			ticks = append(ticks, tick{0, "1"})
		} else if t.value == math.Round(t.value) {
			ticks = append(ticks, tick{t.value, "1e" + t.label})
		}
	}
	return ticks
}

// axes draws the left and the lower axis, with their ticks and names.
func (c *canvas) axes(x, y scale, yTicks []tick, xName, yName string) {
	top, bottom := min(y.start, y.end), max(y.start, y.end)
	path := fmt.Sprintf("M%.1f,%.1f V%.1f H%.1f", x.start, top, bottom, x.end)
	for _, t := range roundTicks(x.low, x.high) {
		path += fmt.Sprintf(" M%.1f,%.1f v%g", x.at(t.value), bottom, tickLength)
		c.text(x.at(t.value), bottom+tickLength+labelSize+1, "", t.label)
	}
	for _, t := range yTicks {
		path += fmt.Sprintf(" M%.1f,%.1f h%g", x.start, y.at(t.value), -tickLength)
		c.text(x.start-tickLength-2, y.at(t.value)+labelSize/3, ` text-anchor="end"`, t.label)
	}
	c.printf(`<path d="%s" fill="none" stroke="#000" stroke-width="0.5"/>`, path)
	c.text((x.start+x.end)/2, panelHeight-margin, "", xName)
	c.text(-(top+bottom)/2, x.start-axisLeft+margin+labelSize, ` transform="rotate(-90)"`, yName)
}
