package monitor

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

const (
	anomaly = publish.Anomaly
	// mostNamed is the most sensors that an anomaly names, and that an alarm has traces of.
	mostNamed = 3
	// mostHeld bounds the open events that keep habits, and mostEnded the ended ones that are remembered, for rememberedWindows.
	mostHeld, mostEnded, rememberedWindows = 12, 24, 8
	// An event that has come and gone so many times is a mode of the plant.
	recurrences = 3
	// burst is the most alarms in a row. As many more are allowed for each window that passes.
	burst = 20
)

// event is one thing that happened to the network.
type event struct {
	Kind    publish.AlarmKind `json:"kind"`
	Sensors []int             `json:"sensors"`
	// The event began at Onset and was found at Found. Its alarm is due at Due and was raised at Raised, or not yet.
	Onset  int64 `json:"onset"`
	Found  int64 `json:"found,omitempty"`
	Due    int64 `json:"due,omitempty"`
	Raised int64 `json:"raised,omitempty"`
	// Ended is 0 while the event is open. Settled marks a sensor whose death is no news any more.
	Ended   int64  `json:"ended,omitempty"`
	Settled bool   `json:"settled,omitempty"`
	Message string `json:"message,omitempty"`

	// Habits and Relations are those of the sensors from before the event. Every fit keeps them, to see the cause go.
	Habits    []habit    `json:"habits,omitempty"`
	Relations []relation `json:"relations,omitempty"`
	// Trigger is the test that found an anomaly, and Lag the rows by which its first sensor has come to run late.
	Trigger *subject `json:"trigger,omitempty"`
	Lag     int      `json:"lag,omitempty"`
	// Converted says that its first sensor has turned out to have a new unit or zero.
	Converted bool `json:"converted,omitempty"`
	// Pair has scores of the mean size Effect while its link is changed.
	Pair   *pair   `json:"pair,omitempty"`
	Effect float64 `json:"effect,omitempty"`
	// Calm is the CUSUM that the cause has gone, since the row CalmSince, and Enough its limit.
	Calm      float64 `json:"calm,omitempty"`
	CalmSince int64   `json:"calm_since,omitempty"`
	Enough    float64 `json:"enough,omitempty"`
}

func (e *event) names(c int) bool { return slices.Contains(e.Sensors, c) }

func (e *event) ofRun() bool { return e.Kind == publish.Stuck || e.Kind == publish.Silent }

// masks reports whether the readings of the event's sensors are not to be believed.
func (e *event) masks() bool { return e.Kind != anomaly && !e.Kind.OfLink() }

func (e *event) stands() bool { return e.Raised > 0 && e.Ended == 0 && !e.Settled }

// spoils returns the rows in which the event's sensors must not be learnt from.
// An anomaly spoils none, so that a state which returns is known by then.
func (e *event) spoils() (since, until int64, ok bool) {
	if e.Ended > 0 {
		return e.Onset, e.Ended, e.Kind != anomaly
	}
	return e.Onset, math.MaxInt64, e.masks()
}

// open records a new event, and takes its cause out of the tests.
func (m *Monitor) open(e event) {
	e.Found = m.position
	if !e.ofRun() {
		for _, c := range e.Sensors {
			e.Habits = append(e.Habits, m.model.habits[c])
			for _, i := range m.model.ties[c] {
				if r := m.model.relations[i]; !slices.Contains(e.Relations, r) {
					e.Relations = append(e.Relations, r)
				}
			}
		}
	}
	var lengths []int64
	for i := range m.now.Events {
		old := &m.now.Events[i]
		if !slices.ContainsFunc(e.Sensors, old.names) {
			continue
		}
		if old.Ended > 0 && old.Kind == e.Kind {
			lengths = append(lengths, old.Ended-old.Onset)
		}
		if old.Ended == 0 && !old.stands() && e.replaces(old) {
			old.drop(e.Onset)
		}
	}
	// What the plant has often done before is only news if it lasts much longer.
	if len(lengths) >= recurrences {
		e.Due = e.Onset + 2*slices.Max(lengths)
	}
	if e.Kind == anomaly {
		e.Due = max(e.Due, m.position+m.runDown())
	}
	m.now.Events = append(m.now.Events, e)
	m.mask()
	if e.Kind != anomaly {
		m.clearTests()
	}
}

// replaces follows [publish.Standing].
func (e *event) replaces(old *event) bool {
	return slices.Equal(e.Sensors, old.Sensors) || old.Kind == anomaly && slices.ContainsFunc(e.Sensors, old.names)
}

// drop ends an event that another takes over from this row on.
func (e *event) drop(row int64) {
	if e.Kind == anomaly {
		// It was part of that other event, and no state of the plant.
		e.Sensors = nil
	}
	e.end(row)
}

func (e *event) end(row int64) {
	*e = event{Kind: e.Kind, Sensors: e.Sensors, Onset: e.Onset, Ended: max(row, e.Onset+1)}
}

// mask marks the sensors of the open events.
func (m *Monitor) mask() {
	clear(m.out)
	clear(m.changed)
	clear(m.dead)
	clear(m.held)
	for _, e := range m.now.Events {
		if e.Ended > 0 {
			continue
		}
		for _, c := range e.Sensors {
			m.out[c], m.changed[c] = m.out[c] || e.masks(), m.changed[c] || e.Kind.OfLink()
			m.held[c] = true
			if e.ofRun() && m.dead[c] != publish.Silent {
				m.dead[c] = e.Kind
			}
		}
	}
	copy(m.masked, m.out)
}

// announce raises the alarms that are due, as far as the bound on a flood allows.
func (m *Monitor) announce() {
	for i := range m.now.Events {
		e := &m.now.Events[i]
		if e.Raised > 0 || e.Ended > 0 || e.Settled || e.Due > m.position {
			continue
		}
		// Busy is the row by which the alarms so far are paid for.
		price := max(m.settings.Window/burst, 1)
		room := burst - (max(m.now.Busy-m.position, 0)+price-1)/price
		if m.now.Flooded = m.now.Flooded && room < burst/2; m.now.Flooded {
			return
		}
		m.now.Busy, m.now.Flooded = max(m.now.Busy, m.position)+price, room == 1
		for j := range m.now.Events {
			if old := &m.now.Events[j]; old.stands() && e.replaces(old) {
				old.drop(e.Onset)
			}
		}
		m.mask()
		e.Raised, e.Message = m.position, m.describe(e)
		if m.now.Flooded || !e.ofRun() && m.holding() == mostHeld {
			e.Message += floodNotice
		}
		alarm := m.alarm(e)
		alarm.Traces = m.traces(e)
		m.raised = append(m.raised, alarm)
	}
}

// holding counts the open events that keep habits.
func (m *Monitor) holding() (count int) {
	for _, e := range m.now.Events {
		if e.Habits != nil {
			count++
		}
	}
	return count
}

func (m *Monitor) alarm(e *event) publish.Alarm {
	return publish.Alarm{Kind: e.Kind, Nodes: m.nodes(e.Sensors), Onset: e.Onset, Position: e.Raised, Message: e.Message}
}

// restore ends an event whose cause has been gone since a row, and withdraws its alarm.
func (m *Monitor) restore(e *event, since int64) {
	if e.stands() {
		m.raised = append(m.raised, publish.Alarm{
			Kind: publish.Restored, Nodes: m.nodes(e.Sensors), Onset: since, Position: m.position, Message: m.describeEnd(e),
		})
	}
	for i := range m.tests {
		if t := &m.tests[i]; t.Sum > 0 && !e.ofRun() && m.accountsFor(e, t) {
			t.clear(m.position)
		}
	}
	e.end(since)
	m.mask()
}

// settle takes the events that have lasted for about a window as the new normal, and forgets old ones.
func (m *Monitor) settle() {
	w, ended := m.settings.Window, 0
	for i := len(m.now.Events) - 1; i >= 0; i-- {
		e := &m.now.Events[i]
		switch lasted := m.position >= max(e.Onset+w*3/4, e.Found+w/2); {
		case e.Ended > 0:
			if ended++; e.Ended < m.position-rememberedWindows*w || ended > mostEnded {
				e.Sensors = nil
			}
		case lasted && e.ofRun():
			e.Settled, e.Message = true, ""
		case lasted:
			for k := range m.tests {
				if t := &m.tests[k]; m.accountsFor(e, t) {
					t.clear(m.position)
				}
			}
			m.now.Normal, e.Sensors = max(m.now.Normal, e.Onset), nil
		}
	}
	m.now.Events = slices.DeleteFunc(m.now.Events, func(e event) bool { return e.Sensors == nil })
	m.mask()
}
