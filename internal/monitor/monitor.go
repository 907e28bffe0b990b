// Package monitor turns rows into named alarms.
package monitor

import (
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/window"
)

// Settings are in rows.
type Settings struct {
	// Window is the length of the past that counts as normal.
	Window int64
	// FalseAlarmEvery is the mean distance between false alarms that is aimed at, or 0 for the default.
	FalseAlarmEvery int64
}

// State is what a monitor cannot rebuild from the rows that are replayed. It is stored as JSON.
type State struct{}

// Monitor watches one run of one network.
type Monitor struct {
	settings Settings
	rows     *window.Window
	names    []string
	inputs   []bool
}

// New returns a monitor that goes on from a state, or starts afresh from nil. It may read the rows of a window.
func New(s Settings, rows *window.Window, _ *State) *Monitor {
	return &Monitor{settings: s, rows: rows}
}

// SetChannels names the values of the rows that follow, and marks the inputs. Channels are only ever added.
func (m *Monitor) SetChannels(names []string, inputs []bool) { m.names, m.inputs = names, inputs }

// Push takes the row that the window has just taken, and returns the alarms that it raises.
func (m *Monitor) Push(int64, []float64) []publish.Alarm { return nil }

// Standing returns the alarms whose cause has neither gone nor become normal.
func (m *Monitor) Standing() []publish.Alarm { return nil }

// State returns the state after the last row, and the first row that must be replayed to go on from it.
func (m *Monitor) State() (state *State, replayFrom int64) { return nil, 1 << 62 }
