package track

import (
	"fmt"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/publish"
)

// lateness records the values that came too late before a row closed.
type lateness struct {
	index  int64
	values int
	needed time.Duration
}

func (t *Tracker) noteLate(row ingest.Row) {
	for len(t.late) > 0 && t.length > 0 && t.late[0].index <= row.Index-t.length {
		t.late = t.late[1:]
	}
	if row.Late > 0 {
		t.late = append(t.late, lateness{row.Index, row.Late, row.LateBy})
	}
}

// explainIntake reports the samples of the window from this row on that were late or lost.
func (t *Tracker) explainIntake(from int64) []publish.Diagnostic {
	var notes []publish.Diagnostic
	var total lateness
	for _, late := range t.late {
		if late.index >= from {
			total.values, total.needed = total.values+late.values, max(total.needed, late.needed)
		}
	}
	if total.values > 0 {
		notes = append(notes, publish.Diagnostic{Code: publish.LateData, Message: fmt.Sprintf(
			"%d values arrived after their rows had closed, and are not used. --lateness %s would have kept them.", total.values, total.needed)})
	}
	if t.memory.LossUnreported || t.memory.LossBefore > from {
		t.memory.LossUnreported = false
		notes = append(notes, publish.Diagnostic{Code: publish.SamplesLost,
			Message: "Samples expired before they were read, and leave a gap. Lengthen the retention, or add workers."})
	}
	return notes
}
