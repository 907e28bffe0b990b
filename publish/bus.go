package publish

import (
	"errors"
	"regexp"
	"time"
)

// Errors about a network.
var (
	// ErrBadNetwork means that a name cannot be a network's.
	ErrBadNetwork = errors.New("a network's name is 1 to 64 letters, digits, '_' or '-'")
	// ErrNoUpdate means that nothing is stored for a network.
	ErrNoUpdate = errors.New("no stored update")
	// ErrNoReadings means that a network has no such channel, or that there is no such network.
	ErrNoReadings = errors.New("no readings of this channel")
)

var networkName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// CheckNetwork returns [ErrBadNetwork] unless the name may be a network's.
func CheckNetwork(name string) error {
	if !networkName.MatchString(name) {
		return ErrBadNetwork
	}
	return nil
}

// The subjects of the bus. Each is followed by a network's name.
const (
	SamplesSubject = "topowatch.samples."
	GraphsSubject  = "topowatch.graphs."
	ChangesSubject = "topowatch.changes."
	AlarmsSubject  = "topowatch.alarms."
	RejectsSubject = "topowatch.rejects."
)

// The JetStream streams that store those subjects.
const (
	SamplesStream = "TOPOWATCH_SAMPLES"
	GraphsStream  = "TOPOWATCH_GRAPHS"
	ChangesStream = "TOPOWATCH_CHANGES"
	AlarmsStream  = "TOPOWATCH_ALARMS"
	RejectsStream = "TOPOWATCH_REJECTS"
)

// ChangeSet is a message on the changes subject: the changes of one update.
type ChangeSet struct {
	Schema  int      `json:"schema"`
	Network string   `json:"network"`
	Window  Window   `json:"window"`
	Changes []Change `json:"changes"`
}

// Reject is a message on the rejects subject: why a batch was refused.
type Reject struct {
	Schema  int    `json:"schema"`
	Network string `json:"network"`
	// Subject, Sequence and Received locate the batch in the samples stream.
	Subject  string    `json:"subject"`
	Sequence uint64    `json:"sequence"`
	Received time.Time `json:"received"`
	// Reason is a stable code; Message gives the cause and the remedy.
	Reason  string `json:"reason"`
	Message string `json:"message"`
}

// Summary is a network's entry in a list. Before the first update it has only a name and a status.
type Summary struct {
	Network string  `json:"network"`
	Status  Status  `json:"status"`
	Window  *Window `json:"window,omitempty"`
	// Nodes, Edges, Changes and Diagnostics count those of the last update.
	Nodes       int      `json:"nodes"`
	Edges       int      `json:"edges"`
	Changes     int      `json:"changes"`
	Diagnostics int      `json:"diagnostics"`
	Fit         *float64 `json:"fit,omitempty"`
	// Standing holds the standing alarms, without their traces. It is never nil.
	Standing []Alarm `json:"standing"`
}

// Summarize describes a network by its last update, which is nil if it has none.
func Summarize(network string, u *Update) Summary {
	if u == nil {
		return Summary{Network: network, Status: StatusWarmingUp, Standing: []Alarm{}}
	}
	return Summary{
		// A pointer into the update would keep all of it in memory.
		Network: network, Status: u.Status, Window: new(u.Window), Fit: u.Fit, Standing: append([]Alarm{}, u.Standing...),
		Nodes: len(u.Nodes), Edges: len(u.Edges), Changes: len(u.Changes), Diagnostics: len(u.Diagnostics),
	}
}
