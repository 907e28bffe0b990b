package track

import (
	"fmt"
	"slices"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
)

// mishaps records what befell the samples that arrived before a row closed.
type mishaps struct {
	index  int64
	late   int
	needed time.Duration
	clock  ingest.ClockRepairs
}

func (m *mishaps) add(other mishaps) {
	c, o := &m.clock, other.clock
	m.late, m.needed = m.late+other.late, max(m.needed, other.needed)
	c.Wild, c.Unwrapped, c.Spread = c.Wild+o.Wild, c.Unwrapped+o.Unwrapped, c.Spread+o.Spread
	c.Steadied, c.Faster, c.Slower = c.Steadied+o.Steadied, c.Faster+o.Faster, c.Slower+o.Slower
}

func (t *Tracker) noteMishaps(row ingest.Row) {
	for len(t.mishaps) > 0 && t.length > 0 && t.mishaps[0].index <= row.Index-t.length {
		t.mishaps = t.mishaps[1:]
	}
	switch fresh := (mishaps{row.Index, row.Late, row.LateBy, row.Clock}); {
	case fresh == mishaps{index: row.Index}:
	case t.length == 0 && len(t.mishaps) > 0:
		t.mishaps[0].add(fresh)
	default:
		t.mishaps = append(t.mishaps, fresh)
	}
}

// explainIntake reports the samples of the window from this row on that were late, lost or repaired.
func (t *Tracker) explainIntake(from int64) []publish.Diagnostic {
	notes := t.explainTimes(from)
	if t.memory.LossUnreported || t.memory.LossBefore > from {
		t.memory.LossUnreported = false
		notes = append(notes, publish.Diagnostic{Code: publish.SamplesLost,
			Message: "Samples expired before they were read, and leave a gap. Lengthen the retention, or add workers."})
	}
	return slices.Concat(notes, t.explainRepairs(t.tally, linalg.Span(0, len(t.memory.Order.Slots))), t.explainJumps())
}

func (t *Tracker) explainTimes(from int64) (notes []publish.Diagnostic) {
	var total mishaps
	for _, m := range t.mishaps {
		if m.index >= from {
			total.add(m)
		}
	}
	if total.late > 0 {
		notes = append(notes, publish.Diagnostic{Code: publish.LateData, Count: total.late, Message: fmt.Sprintf(
			"%d values arrived after their rows had closed, and are not used. --lateness %s would have kept them.", total.late, total.needed)})
	}
	for _, note := range []publish.Diagnostic{
		{Code: publish.WildTimes, Count: total.clock.Wild,
			Message: "Rows whose time is missing or far from all others, as in 1970 after a reboot, are left out."},
		{Code: publish.MendedTimes, Count: total.clock.Unwrapped,
			Message: "The times come from a counter that has wrapped around, and are counted on past its end."},
		{Code: publish.MendedTimes, Count: total.clock.Spread,
			Message: "The times have lost their last digits, so the rows that share one are spread evenly, in their order. Export the full times."},
		{Code: publish.MendedTimes, Count: total.clock.Steadied, Channels: t.grid.Drifting(),
			Message: "The clock of these channels drifts from that of the others, with which it began, and the drift is taken out. " +
				"If their times are right, give --no-repair clocks."},
		{Code: publish.RateChange, Count: total.clock.Faster,
			Message: "Samples come faster than they did, and each row takes the nearest. Give --period to choose the step."},
		{Code: publish.RateChange, Count: total.clock.Slower,
			Message: "Samples come more slowly than they did, which leaves gaps between these rows. Give the slower step as --period to use them."},
	} {
		if slices.Sort(note.Channels); note.Count > 0 {
			notes = append(notes, note)
		}
	}
	return notes
}
