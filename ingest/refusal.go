package ingest

import (
	"errors"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Reason classifies a [Refusal]. The set is fixed, so it can label a metric.
type Reason string

// The reasons for refusing a batch.
const (
	ReasonEmpty           Reason = "empty"
	ReasonNotArrow        Reason = "not_arrow"
	ReasonTruncated       Reason = "truncated"
	ReasonMalformed       Reason = "malformed"
	ReasonUnsupported     Reason = "unsupported"
	ReasonTime            Reason = "bad_time"
	ReasonNoChannels      Reason = "no_channels"
	ReasonName            Reason = "bad_name"
	ReasonTooManyChannels Reason = "too_many_channels"
	ReasonTooLarge        Reason = "too_large"
)

// Refusal is the error for a batch that cannot be used. It changes no state,
// so the next batch may follow.
type Refusal struct {
	Reason Reason
	// Message names the cause and the remedy.
	Message string
}

func (r *Refusal) Error() string { return r.Message }

// reasons gives each reason its causes.
var reasons = []struct {
	reason Reason
	causes []error
}{
	{ReasonEmpty, []error{table.ErrEmpty}},
	{ReasonNotArrow, []error{table.ErrNotArrow}},
	{ReasonTruncated, []error{table.ErrTruncated}},
	{ReasonMalformed, []error{table.ErrMalformed}},
	{ReasonUnsupported, []error{table.ErrUnsupported}},
	{ReasonTime, []error{table.ErrNoTime, table.ErrBadTime}},
	{ReasonNoChannels, []error{table.ErrNoChannels}},
	{ReasonName, []error{table.ErrName}},
	{ReasonTooManyChannels, []error{table.ErrTooManyChannels}},
	{ReasonTooLarge, []error{table.ErrTooLarge}},
}

// Reasons lists every reason that a [Refusal] can give.
func Reasons() []Reason {
	all := make([]Reason, len(reasons))
	for i, known := range reasons {
		all[i] = known.reason
	}
	return all
}

func refuse(err error) *Refusal {
	for _, known := range reasons {
		for _, cause := range known.causes {
			if errors.Is(err, cause) {
				return &Refusal{known.reason, err.Error()}
			}
		}
	}
	return &Refusal{ReasonMalformed, err.Error()}
}
