package monitor

import "slices"

// jumping returns the sensors whose readings have jumped, and may be in a new unit.
func (m *Monitor) jumping() []int {
	if m.Jumping == nil {
		return nil
	}
	return m.Jumping()
}

// Convert says that the window's earlier readings x of a sensor have become gain·x + offset, to fit its new unit or zero.
// What the tests have seen since the jump was due to that, and the next fit is due at once.
func (m *Monitor) Convert(c int, gain, offset float64) {
	if m.tests == nil || c >= len(m.model.habits) {
		return
	}
	m.converted = true
	for i := range m.now.Events {
		e := &m.now.Events[i]
		e.Habits, e.Converted = slices.Clone(e.Habits), e.Converted || e.Kind == anomaly && e.Ended == 0 && e.Sensors[0] == c
		for k := range e.Habits {
			e.Habits[k].convert(c, e.Sensors[k] == c, gain, offset)
		}
	}
}

// convert follows a channel into its new unit. own says that the habit is that channel's.
func (h *habit) convert(c int, own bool, gain, offset float64) {
	h.Terms = slices.Clone(h.Terms)
	for i, t := range h.Terms {
		if t.Channel == c {
			h.Terms[i].Weight, h.Offset = t.Weight/gain, h.Offset-t.Weight/gain*offset
		}
		if own {
			h.Terms[i].Weight *= gain
		}
	}
	if own {
		h.Level, h.Offset, h.Spread, h.Noise = gain*h.Level+offset, gain*h.Offset+offset, gain*h.Spread, gain*h.Noise
	}
}
