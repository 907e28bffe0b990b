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
