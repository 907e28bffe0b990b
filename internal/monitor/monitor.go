// Package monitor turns rows into named alarms.
package monitor

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/window"
)

const block, longRun, widest = 32, 32, 128

// Settings are in rows.
type Settings struct {
	// Window is the length of the past that counts as normal.
	Window int64
	// FalseAlarmEvery is the mean distance between false alarms that is aimed at, or 0 for the default.
	FalseAlarmEvery int64
}

// State is what a monitor cannot rebuild from the rows that are replayed. It is stored as JSON.
type State struct {
	Position int64           `json:"position"`
	Standing []publish.Alarm `json:"standing,omitempty"`
}

// Monitor watches one run of one network.
type Monitor struct {
	settings      Settings
	rows          *window.Window
	names         []string
	inputs        []bool
	state         State
	last          []float64
	runs          []int64
	channels      []int
	mean          []float64
	gain, weight  *mat.Dense
	link, squares []float64
	misfit        float64
}

// New returns a monitor that goes on from a state, or starts afresh from nil. It may read the rows of a window.
func New(s Settings, rows *window.Window, state *State) *Monitor {
	m := &Monitor{settings: s, rows: rows}
	if state != nil {
		m.state = *state
	}
	return m
}

// SetChannels names the values of the rows that follow, and marks the inputs. Channels are only ever added.
func (m *Monitor) SetChannels(names []string, inputs []bool) {
	m.names, m.inputs = names, inputs
	for len(m.last) < len(names) {
		m.last, m.runs = append(m.last, math.NaN()), append(m.runs, 0)
	}
}

// Push takes the row that the window has just taken, and returns the alarms that it raises.
func (m *Monitor) Push(index int64, values []float64) (alarms []publish.Alarm) {
	raise := func(kind publish.AlarmKind, onset int64, channels ...int) {
		a := publish.Alarm{Kind: kind, Onset: onset, Position: index + 1}
		for _, c := range channels {
			a.Nodes, a.Traces = append(a.Nodes, m.names[c]), append(a.Traces, m.trace(c, index+1))
		}
		a.Message = fmt.Sprintf("%v: %s. Check the sensors and their wiring.", a.Nodes, kind)
		stands := slices.ContainsFunc(m.state.Standing, func(b publish.Alarm) bool { return slices.Equal(a.Nodes, b.Nodes) })
		if index >= max(m.state.Position, m.settings.Window) && stands == (kind == publish.Restored) {
			alarms = append(alarms, a)
			a.Traces = nil
			m.state.Standing = publish.Standing(m.state.Standing, []publish.Alarm{a})
		}
	}
	m.test(index, values, raise)
	for c, value := range values {
		switch {
		case m.inputs[c]:
		case value != m.last[c] && !math.IsNaN(value):
			if m.runs[c] >= longRun {
				raise(publish.Restored, index, c)
			}
			m.runs[c] = 0
		case m.runs[c] == longRun && math.IsNaN(value):
			raise(publish.Silent, index-longRun, c)
			m.runs[c]++
		case m.runs[c] == longRun:
			raise(publish.Stuck, index-longRun, c)
			m.runs[c]++
		default:
			m.runs[c]++
		}
	}
	copy(m.last, values)
	if index >= m.state.Position {
		m.state.Position = index + 1
		m.state.Standing = slices.DeleteFunc(slices.Clone(m.state.Standing), func(a publish.Alarm) bool { return a.Onset < index-m.settings.Window })
	}
	if (index+1)%max(m.settings.Window/4, 1) == 0 && len(values) <= widest {
		m.fit(index + 1)
	}
	return alarms
}

func (m *Monitor) fit(end int64) {
	moments := m.rows.Measure(end-m.settings.Window, end, 2, nil)
	n := len(moments.Channels)
	if m.gain = nil; moments.Columns < 8*n || n == 0 {
		return
	}
	past, now := linalg.Span(0, n), linalg.Span(n, 2*n)
	factor, err := linalg.FactorLoaded(linalg.Pick(moments.Scatter, past, past), 1e-8)
	if err != nil {
		return
	}
	gain := factor.Solve(linalg.Pick(moments.Scatter, past, now))
	rest := linalg.Pick(moments.Scatter, now, now)
	rest.Sub(rest, linalg.Mul(linalg.Pick(moments.Scatter, now, past), gain))
	rest.Scale(1/float64(moments.Columns), rest)
	if factor, err = linalg.FactorLoaded(rest, 1e-8); err == nil {
		m.gain, m.weight, m.channels, m.mean = mat.DenseCopyOf(gain.T()), factor.Inverse(), moments.Channels, moments.Mean
		m.link, m.squares, m.misfit = make([]float64, n*n), make([]float64, n*n), 0
	}
}

func (m *Monitor) test(index int64, values []float64, raise func(publish.AlarmKind, int64, ...int)) {
	if m.gain == nil {
		return
	}
	n := len(m.channels)
	before, errs, weighted := make([]float64, n), make([]float64, n), make([]float64, n)
	for i, c := range m.channels {
		before[i] = m.last[c] - m.mean[i]
	}
	for i, c := range m.channels {
		errs[i] = values[c] - m.mean[n+i] - linalg.Dot(m.gain.RawRowView(i), before)
	}
	if math.IsNaN(linalg.Dot(errs, errs)) {
		return
	}
	for i := range errs {
		weighted[i] = linalg.Dot(m.weight.RawRowView(i), errs)
	}
	m.misfit += math.Log(linalg.Dot(errs, weighted) / float64(n))
	best, bestI, bestJ := 0.0, 0, 0
	for i := range n {
		for j := range i {
			term := (before[j] - before[i]) * (weighted[i] - weighted[j])
			m.link[i*n+j] += term
			m.squares[i*n+j] += term * term
			if z := m.link[i*n+j] / math.Sqrt(m.squares[i*n+j]); math.Abs(z) > math.Abs(best) && !m.inputs[m.channels[i]] && !m.inputs[m.channels[j]] {
				best, bestI, bestJ = z, m.channels[i], m.channels[j]
			}
		}
	}
	if (index+1)%(2*block) != 0 {
		return
	}
	switch {
	case slices.ContainsFunc(m.state.Standing, func(a publish.Alarm) bool { return a.Kind != publish.Anomaly }):
	case best < -4.5:
		raise(publish.LinkRemoved, index-block, bestJ, bestI)
	case best > 4.5:
		raise(publish.LinkAdded, index-block, bestJ, bestI)
	case m.misfit > 2*block && len(m.state.Standing) == 0:
		raise(publish.Anomaly, index-block, bestJ, bestI)
	}
	clear(m.link)
	clear(m.squares)
	m.misfit = 0
}

func (m *Monitor) trace(channel int, end int64) publish.Trace {
	trace := publish.Trace{Node: m.names[channel], First: end - 64, Step: 1, Readings: slices.Repeat([]float64{math.NaN()}, 64)}
	for index, values := range m.rows.Rows(trace.First, end) {
		if channel < len(values) {
			trace.Readings[index-trace.First] = values[channel]
		}
	}
	return trace
}

// Standing returns the alarms whose cause has neither gone nor become normal.
func (m *Monitor) Standing() []publish.Alarm { return slices.Clone(m.state.Standing) }

// State returns the state after the last row, and the first row that must be replayed to go on from it.
func (m *Monitor) State() (state *State, replayFrom int64) {
	return new(m.state), m.state.Position - m.settings.Window*5/4 - 1
}
