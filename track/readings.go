package track

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

// tracePoints is the most points in the trace of a channel.
const tracePoints = 500

// Readings returns a channel's readings in the window, as repaired, each point the mean of a few rows.
// Of a window without end it returns the newest. It reports false for a channel that has had no value.
func (t *Tracker) Readings(channel string) (publish.Trace, bool) {
	slot := slices.Index(t.memory.Order.Slots, channel)
	if slot < 0 || t.window == nil {
		return publish.Trace{}, false
	}
	trace := publish.Trace{Node: channel, Step: 1}
	var counts []float64
	for index, values := range t.window.Rows(t.first, t.end) {
		if counts == nil {
			trace.First, trace.Step = index, (t.end-index+tracePoints-1)/tracePoints
			counts = make([]float64, (t.end-index+trace.Step-1)/trace.Step)
			trace.Readings = make(publish.Series, len(counts))
		}
		if point := (index - trace.First) / trace.Step; slot < len(values) && !math.IsNaN(values[slot]) {
			trace.Readings[point] += values[slot]
			counts[point]++
		}
	}
	for point, count := range counts {
		trace.Readings[point] /= count
	}
	t.date(&trace)
	return trace, true
}
