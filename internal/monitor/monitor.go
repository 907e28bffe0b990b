// Package monitor turns rows into named alarms. It needs no graph.
//
// A few times a window it fits a model to the recent rows: a sparse linear
// prediction of each sensor, and the relations between the sensors' surprises.
// A filter runs that model over each new row, and CUSUM tests sum up what it
// finds. When one reaches its limit, an inquiry weighs the possible causes on
// the rows since the onset, and opens an event. Its sensors are left out of the
// tests until the cause has gone, or has lasted for about a window.
package monitor

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/window"
)

// unlearntRows is the most of the newest rows that a fit leaves out.
const unlearntRows = 128

// Settings are in rows.
type Settings struct {
	// Window is the length of the past that counts as normal.
	Window int64
	// FalseAlarmEvery is the mean distance between false alarms that is aimed at, or 0 for the default.
	FalseAlarmEvery int64
}

// Monitor watches one run of one network.
type Monitor struct {
	// Jumping, if set, returns the sensors whose jump is still being judged.
	Jumping func() []int

	settings Settings
	rows     *window.Window
	names    []string
	inputs   []bool

	// saved is the state before the last fit, and now the present one. While resuming, a replay has yet to reach saved.
	saved    *State
	now      State
	resuming bool
	// converted says that a sensor's readings are no longer in the model's unit.
	converted bool
	// position is the number of rows that have closed, and blockEnd that at which the tests take their next step.
	position, blockEnd int64

	model  *model
	filter *filter
	scores scores
	tests  []test
	limits limits

	// out marks the sensors whose readings an open event has discredited, and
	// masked also those that are in doubt. changed marks the ends of changed links, and held all in an event.
	out, masked, changed, held []bool
	// dead tells the sensors that are stuck or silent, and last is each one's latest value.
	dead   []publish.AlarmKind
	last   []float64
	raised []publish.Alarm
}

// New returns a monitor that goes on from a state, or starts afresh from nil. It reads the rows of a window.
func New(s Settings, rows *window.Window, state *State) *Monitor {
	m := &Monitor{settings: s, rows: rows, saved: state, resuming: state != nil, model: &model{}}
	m.filter = newFilter(m.model, nil, nil, nil)
	return m
}

// SetChannels names the values of the rows that follow, and marks the inputs. Channels are only ever added.
func (m *Monitor) SetChannels(names []string, inputs []bool) {
	m.names, m.inputs = names, inputs
	for len(m.last) < len(names) {
		m.last, m.dead, m.now.Channels = append(m.last, math.NaN()), append(m.dead, ""), append(m.now.Channels, gauge{})
		m.held = append(m.held, false)
		m.out, m.masked, m.changed = append(m.out, false), append(m.masked, false), append(m.changed, false)
	}
	m.filter.masked, m.filter.changed, m.filter.held = m.masked, m.changed, m.held
	if m.resuming && m.saved.Layout != m.layout(len(m.saved.Channels)) {
		m.saved, m.resuming = nil, false
	}
}

// Push takes the row that the window has just taken, and returns the alarms that it raises.
func (m *Monitor) Push(index int64, values []float64) []publish.Alarm {
	if m.position == 0 {
		// After a checkpoint without a monitor, the rows begin anywhere.
		m.now.First, m.now.Position = index, index
	}
	m.position, m.raised = index+1, nil
	if m.resuming {
		if m.position >= m.saved.Position {
			m.resuming = false
			m.begin()
		}
		return nil
	}
	m.watchRuns(values)
	m.filter.push(index, values)
	m.scores.add(m.filter)
	m.watchPairs()
	if len(m.model.predicted)+len(m.model.relations) > 0 {
		m.now.Plant.Age++
	}
	endsBlock := m.position >= m.blockEnd
	if endsBlock && m.converted {
		m.clearTests()
	} else if endsBlock && m.tests != nil {
		m.setSteps()
		ringing, rung := m.advance()
		m.watchRecovery()
		m.scores.reset()
		if ringing {
			m.inquire(rung)
		}
	}
	m.announce()
	if endsBlock {
		if m.blockEnd = after(m.position, blockRows); m.converted || m.fitIsDue() {
			m.save()
			m.begin()
		}
	}
	return m.raised
}

// after returns the next multiple of a step.
func after(position, step int64) int64 { return (position/step + 1) * step }

// leanRows is the memory of a residual's running mean.
func (m *Monitor) leanRows() int64 { return min(max(m.settings.Window/8, 48), 128) }

// warmRows is how many rows a new filter takes to forget how it began.
func (m *Monitor) warmRows() int64 { return 2 * m.leanRows() }

// firstLearnt is the oldest row that a fit may learn from.
func (m *Monitor) firstLearnt() int64 { return max(m.position-m.settings.Window, m.now.Normal) }

// fitIsDue reports whether the model is a window old, or a quarter while the first one fills. Half of one
// is enough if the model has gone stale. A small change of a link takes long to show, so its suspicion keeps the model.
func (m *Monitor) fitIsDue() bool {
	age, w := m.position-m.now.Position, m.settings.Window
	switch {
	case !m.now.Armed:
		return age >= max((w+15)/16*blockRows, leastRows)
	case age < max(w/2, leastRows):
		return false
	case age >= w:
		return true
	}
	const staleExcess = 0.25
	plant := &m.now.Plant
	// A replay knows of a channel before its first value.
	joined := slices.ContainsFunc(m.now.Channels[len(m.model.habits):], func(g gauge) bool { return g.Age > 0 })
	stale := !(math.Abs(plant.scores) < staleExcess*plant.count) || m.model.energy.Trust < 0.5 || joined ||
		slices.ContainsFunc(m.now.Events, func(e event) bool { return !e.Settled && (e.Ended == 0 || e.Ended > m.now.Position-w) })
	suspect := func(t test) bool { return t.Family == smallChange && t.Way < 0 && !t.Rang && t.Sum > 0.4*t.limit }
	return stale && !slices.ContainsFunc(m.tests, suspect)
}

// save closes the span since the last fit.
func (m *Monitor) save() {
	m.turnGauges(m.position - m.now.Position)
	m.settle()
	state := m.now.clone()
	// A replay may know of channels that have yet to give a value.
	for n := len(state.Channels); n > 0 && state.Channels[n-1].Age == 0; n-- {
		state.Channels = state.Channels[:n-1]
	}
	state.Position, state.Layout, state.Tests = m.position, m.layout(len(state.Channels)), m.underWay()
	m.saved = &state
}

// begin builds all else from the saved state and the window's rows, as it does after a replay.
func (m *Monitor) begin() {
	m.now, m.blockEnd, m.converted = m.saved.clone(), after(m.position, blockRows), false
	m.mask()
	// The newest rows are left out, so that a change is seen before it is learnt.
	from, to := m.firstLearnt(), m.position
	if m.now.Armed {
		to -= min(m.settings.Window/8, unlearntRows)
	}
	m.model = m.fit(from, to)
	m.filter, m.scores, m.tests = newFilter(m.model, m.masked, m.changed, m.held), newScores(m.model), m.listTests()
	blank(m.last)
	for index, values := range m.rows.Rows(m.position-m.warmRows(), m.position) {
		m.filter.push(index, values)
		for c, value := range values {
			if !math.IsNaN(value) {
				m.last[c] = value
			}
		}
	}
	m.carryOver(m.now.Tests)
	m.setLimits()
	m.now.Channels = append(m.now.Channels, make([]gauge, len(m.names)-len(m.now.Channels))...)
}

// Standing returns the alarms whose cause has neither gone nor become normal, oldest first and without traces.
func (m *Monitor) Standing() (alarms []publish.Alarm) {
	for i := range m.now.Events {
		if e := &m.now.Events[i]; e.stands() {
			alarms = append(alarms, m.alarm(e))
		}
	}
	slices.SortStableFunc(alarms, func(a, b publish.Alarm) int { return int(a.Position - b.Position) })
	return alarms
}

// State returns what the monitor goes on from after a restart, and the first row that must then be replayed.
// The replay raises the alarms since that state again.
func (m *Monitor) State() (state *State, replayFrom int64) {
	if m.saved == nil {
		return nil, 0
	}
	return m.saved, m.saved.Position - m.settings.Window
}
