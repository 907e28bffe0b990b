package monitor

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

// watchRuns counts how long each sensor has repeated itself or sent nothing, and opens and closes the events of that.
func (m *Monitor) watchRuns(values []float64) {
	var stuck, silent, revived []int
	for c, value := range values {
		g, absent := &m.now.Channels[c], math.IsNaN(value)
		if g.Age == 0 && absent {
			continue
		}
		if g.Age++; m.inputs[c] {
			continue
		}
		if absent {
			if g.Missing++; m.overdue(c, missing, g.Missing) && m.dead[c] != publish.Silent {
				silent = append(silent, c)
			}
			continue
		}
		moved := value != m.last[c] && !math.IsNaN(m.last[c])
		if m.last[c] = value; m.dead[c] == publish.Silent || m.dead[c] == publish.Stuck && moved {
			revived, g.Missing, g.Repeats = append(revived, c), 0, 0
		}
		if g.Missing > 0 {
			g.Peaks[missing], g.Missing = max(g.Peaks[missing], float64(min(g.Missing, m.settings.Window))), 0
		}
		if !moved {
			if g.Repeats++; m.overdue(c, repeating, g.Repeats) && m.dead[c] == "" {
				stuck = append(stuck, c)
			}
		} else if g.Repeats > 0 {
			g.Peaks[repeating], g.Repeats = max(g.Peaks[repeating], float64(min(g.Repeats, m.settings.Window))), 0
		}
		// A value that is held for longer than ever is not believed meanwhile.
		m.masked[c] = m.out[c] || float64(g.Repeats) > g.Peaks[repeating]+1 && m.mature(c)
	}
	if len(revived) > 0 {
		for i := range m.now.Events {
			if e := &m.now.Events[i]; e.Ended == 0 && e.ofRun() && slices.ContainsFunc(revived, e.names) {
				m.restore(e, m.position-1)
			}
		}
	}
	m.openRuns(publish.Stuck, stuck, func(g *gauge) int64 { return g.Repeats })
	m.openRuns(publish.Silent, silent, func(g *gauge) int64 { return g.Missing })
}

// overdue reports whether a run has passed its limit. One that began before the sensor's habits were known is such a habit.
func (m *Monitor) overdue(c int, f family, run int64) bool {
	return c < len(m.limits) && float32(run) >= m.limits[c][f] && 2*(m.now.Channels[c].Age-run) >= m.settings.Window
}

// openRuns opens an event for each sensor. Many at once have one cause, such as
// their logger, so they share an event with all whose runs are as long.
func (m *Monitor) openRuns(kind publish.AlarmKind, sensors []int, run func(*gauge) int64) {
	for _, c := range sensors {
		if m.dead[c] == kind {
			continue
		}
		length := run(&m.now.Channels[c])
		var fellows []int
		for other := range m.now.Channels {
			if d := run(&m.now.Channels[other]) - length; -1 <= d && d <= 1 && m.dead[other] != kind {
				fellows = append(fellows, other)
			}
		}
		if len(fellows) <= mostNamed {
			fellows = []int{c}
		}
		m.open(event{Kind: kind, Sensors: fellows, Onset: m.position - length})
	}
}
