package monitor

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

const tracePoints = 64

// traces shows an event's first sensors, from as long before its onset as it
// has lasted. From the onset on, the prediction does without their own readings.
func (m *Monitor) traces(e *event) []publish.Trace {
	span := min(max(2*(m.position-e.Onset), tracePoints), m.settings.Window*3/4+1, 2*longestInquiry)
	step := (span + tracePoints - 1) / tracePoints
	points := span / step
	first := m.position - points*step
	sensors := e.Sensors[:min(len(e.Sensors), mostNamed)]
	readings, predicted := make([][tracePoints]tally, len(sensors)), make([][tracePoints]tally, len(sensors))
	masked := slices.Clone(m.masked)
	f := newFilter(m.model, masked, m.changed, m.held)
	for index, values := range m.rows.Rows(first-m.warmRows(), m.position) {
		for _, c := range e.Sensors {
			masked[c] = index >= e.Onset
		}
		if f.push(index, values); index < first {
			continue
		}
		for i, c := range sensors {
			if c < len(values) {
				readings[i][(index-first)/step].add(values[c])
			}
			if c < len(f.predictions) {
				predicted[i][(index-first)/step].add(f.predictions[c])
			}
		}
	}
	series := func(tallies []tally) (s publish.Series) {
		for _, t := range tallies {
			s = append(s, t.sum/t.count)
		}
		return s
	}
	traces := make([]publish.Trace, len(sensors))
	for i, c := range sensors {
		traces[i] = publish.Trace{Node: m.names[c], First: first, Step: step, Readings: series(readings[i][:points])}
		if s := series(predicted[i][:points]); slices.ContainsFunc(s, func(value float64) bool { return !math.IsNaN(value) }) {
			traces[i].Predicted = s
		}
	}
	return traces
}
