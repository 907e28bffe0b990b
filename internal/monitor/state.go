package monitor

import (
	"fmt"
	"hash/fnv"
	"slices"
)

// State is a monitor just before one of its fits. The model is no part of it,
// since the window's rows give that again. It is stored as JSON, and never changed in place.
type State struct {
	// Position is the number of rows that had closed, and Layout a hash of the window's length and the channels.
	Position int64  `json:"position"`
	Layout   uint64 `json:"layout"`
	// First is the first row that the monitor saw.
	First int64 `json:"first,omitempty"`
	// Armed says that the tests have seen enough rows to be given limits.
	Armed    bool    `json:"armed,omitempty"`
	Plant    gauge   `json:"plant"`
	Channels []gauge `json:"channels"`
	Tests    []test  `json:"tests,omitempty"`
	Events   []event `json:"events,omitempty"`
	Stops    []stop  `json:"stops,omitempty"`
	// Normal is the onset of the last event that became normal. Earlier rows are not learnt from.
	Normal      int64 `json:"normal,omitempty"`
	NextInquiry int64 `json:"next_inquiry,omitempty"`
	// Busy and Flooded bound the alarms; see announce.
	Busy       int64         `json:"busy,omitempty"`
	Flooded    bool          `json:"flooded,omitempty"`
	Neighbours neighbourhood `json:"neighbours,omitzero"`
}

// clone copies what a monitor changes in place.
func (s State) clone() State {
	s.Channels, s.Events = slices.Clone(s.Channels), slices.Clone(s.Events)
	return s
}

// layout tells whether a state is of the first so many channels, under the same window.
func (m *Monitor) layout(channels int) uint64 {
	hash := fnv.New64a()
	fmt.Fprint(hash, m.settings.Window)
	for c, name := range m.names[:min(channels, len(m.names))] {
		fmt.Fprintf(hash, "%q%t", name, m.inputs[c])
	}
	return hash.Sum64()
}
