package figure

import (
	"fmt"
	"math"
	"strings"
)

// Series is a curve over 1, 2, 3, …. One without a name shares the colour and legend entry of the one before.
type Series struct {
	Name   string
	Values []float64
	// Reference draws it broad and grey, for others to be compared with.
	Reference bool
	Dashed    bool
	// MarkEnd puts a dot on the last value, which shows even a series too short for a line.
	MarkEnd bool
}

// Chart plots series on shared axes.
type Chart struct {
	Title, XLabel, YLabel string
	Series                []Series
	// Floor, if positive, makes the vertical axis logarithmic, and is the least value shown.
	Floor float64
}

// The legend takes a strip between a chart's title and its curves. A letter's width leaves room for a wider fallback font.
const legendMiddle, chartTop, legendLine, legendGap, legendLetter = 31.0, 42.0, 11.0, 10.0, 4.6

func (ch Chart) draw(c *canvas) error {
	x, y := scale{0, 1, axisLeft, axisRight}, scale{math.Inf(1), math.Inf(-1), axisBottom, chartTop}
	ticks := roundTicks
	if ch.Floor > 0 {
		ticks, y.low, y.high = decadeTicks, math.Log10(ch.Floor), math.Log10(ch.Floor)+1
	}
	curves := make([][]point, len(ch.Series))
	for i, series := range ch.Series {
		if err := checkFinite(series.Values...); err != nil {
			return err
		}
		curves[i] = series.points(ch.Floor)
		for _, p := range curves[i] {
			x.high, y.low, y.high = max(x.high, p.x), min(y.low, p.y), max(y.high, p.y)
		}
	}
	if y.low > y.high {
		y.low, y.high = 0, 1
	}
	c.title(ch.Title)
	for _, t := range ticks(y.low, y.high) {
		c.printf(`<path d="M%g,%.1f H%g" stroke="#e5e5e5" stroke-width="0.5"/>`, x.start, y.at(t.value), x.end)
	}
	c.axes(x, y, ticks(y.low, y.high), ch.XLabel, ch.YLabel)
	colours := ch.colours()
	for i, series := range ch.Series {
		var points strings.Builder
		for _, p := range curves[i] {
			fmt.Fprintf(&points, "%.1f,%.1f ", x.at(p.x), y.at(p.y))
		}
		c.printf(`<polyline points="%s" fill="none" stroke-linejoin="round" %s/>`, &points, series.style(colours[i]))
	}
	for i, curve := range curves {
		if last := len(curve) - 1; ch.Series[i].MarkEnd && last >= 0 {
			c.printf(`<circle cx="%.1f" cy="%.1f" r="2.2" fill="%s"/>`, x.at(curve[last].x), y.at(curve[last].y), colours[i])
		}
	}
	ch.drawLegend(c, colours)
	return nil
}

func (ch Chart) colours() []string {
	colours, named := make([]string, len(ch.Series)), 0
	for i, series := range ch.Series {
		if series.Name != "" && !series.Reference {
			named++
		}
		if colours[i] = palette[max(named-1, 0)%len(palette)]; series.Reference {
			colours[i] = "#c4c4c4"
		}
	}
	return colours
}

// drawLegend centres the entries in one row.
func (ch Chart) drawLegend(c *canvas, colours []string) {
	left := (panelWidth + legendGap) / 2
	for _, series := range ch.Series {
		left -= series.legendWidth() / 2
	}
	for i, series := range ch.Series {
		if series.Name != "" {
			c.printf(`<path d="M%.1f,%g h%g" %s/>`, left, legendMiddle, legendLine, series.style(colours[i]))
			c.text(left+legendLine+3, legendMiddle+labelSize/3, ` text-anchor="start"`, series.Name)
			left += series.legendWidth()
		}
	}
}

func (s Series) legendWidth() float64 {
	if s.Name == "" {
		return 0
	}
	return legendLine + legendLetter*float64(len(s.Name)) + legendGap
}

func (s Series) style(colour string) string {
	width, dashes := 1.1, "none"
	if s.Reference {
		width = 3.5
	}
	if s.Dashed {
		dashes = "4 2"
	}
	return fmt.Sprintf(`stroke="%s" stroke-width="%g" stroke-dasharray="%s"`, colour, width, dashes)
}

type point struct{ x, y float64 }

// points thins a long series to keep the file small. It keeps the start, where a
// descent is steepest, and the end. With a floor, it gives the values' exponents.
func (s Series) points(floor float64) (points []point) {
	const keptAtStart, keptAfter = 10, 100
	stride := (len(s.Values) + keptAfter - 1) / keptAfter
	for i, value := range s.Values {
		if floor > 0 {
			value = math.Log10(max(value, floor))
		}
		if i < keptAtStart || i%stride == 0 || i == len(s.Values)-1 {
			points = append(points, point{float64(i + 1), value})
		}
	}
	return points
}
