package monitor

import "slices"

// shortestRunDown is about how many rows it takes to tell that a plant is off.
const shortestRunDown = 32

// stop is a time when the plant was switched off. Its rows ended at At, and had been unusual for Lead rows.
type stop struct {
	At   int64 `json:"at"`
	Lead int64 `json:"lead"`
}

// Stop stands in for a row while the plant is off. The tests forget the run-down, and so does an anomaly that was waiting to see.
func (m *Monitor) Stop() {
	stops := m.now.Stops
	if m.tests == nil || len(stops) > 0 && stops[len(stops)-1].At == m.position {
		return
	}
	lead := int64(shortestRunDown)
	for i := range m.now.Events {
		if e := &m.now.Events[i]; e.Kind == anomaly && e.Ended == 0 && e.Found > m.position-m.settings.Window/8 {
			if lead = max(lead, (m.position-e.Found)*3/2); e.Raised == 0 {
				e.drop(m.position)
			}
		}
	}
	m.now.Stops = append(slices.Clone(stops[max(len(stops)+1-recurrences, 0):]), stop{m.position, lead})
	m.mask()
	m.scores.reset()
	for i := range m.tests {
		if t := &m.tests[i]; t.Family <= sensorShift || t.Start >= m.position-lead {
			t.clear(m.position)
		}
	}
}

// runDown is how long an anomaly may be no more than another stop, in a plant that often stops. It is 0 in any other.
func (m *Monitor) runDown() (rows int64) {
	if len(m.now.Stops) < recurrences || m.now.Stops[0].At < m.position-rememberedWindows*m.settings.Window {
		return 0
	}
	for _, s := range m.now.Stops {
		rows = max(rows, s.Lead)
	}
	return rows
}
