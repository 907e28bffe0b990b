package track

import (
	"fmt"
	"slices"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/internal/estimate"
	"github.com/topowatch/topowatch/publish"
)

// Inspection describes the rows of a window as the estimate would get them.
type Inspection struct {
	Window publish.Window
	// Rows counts the rows with any sample.
	Rows     int
	Channels []ChannelReport
	// Clock says what was amiss with the times.
	Clock []publish.Diagnostic
}

// ChannelReport describes one channel.
type ChannelReport struct {
	Name  string
	Input bool
	// Readings counts the values, repaired or not, and Missing the rows without one.
	Readings, Missing int
	// Notes name each repair, and any reason to leave the channel out.
	Notes []publish.Diagnostic
}

// Inspect closes every row, as [Tracker.Finish] does, but fits nothing. It is meant for a tracker without a window.
func (t *Tracker) Inspect() (Inspection, error) {
	if err := t.flush(func(Output) error { return nil }); err != nil {
		return Inspection{}, err
	}
	from := t.windowStart(t.end)
	tally := t.window.Tally(from, t.end)
	t.memory.Order.list(t.grid.Channels())
	found := Inspection{Window: t.emptyUpdate(from, t.end).Window, Rows: tally.Rows, Clock: t.explainTimes(from)}
	roles := estimate.Roles(estimate.Span{Window: t.window, From: from, To: t.end, Channels: t.channels()}, t.estimating)
	for slot, name := range t.memory.Order.Slots {
		missing, _ := countValues(tally, slot)
		channel := ChannelReport{name, t.estimating.IsInput(name), tally.Rows - missing, missing, t.explainRepairs(tally, []int{slot})}
		for _, note := range roles {
			if slices.Contains(note.Channels, name) {
				note.Channels = []string{name}
				channel.Notes = append(channel.Notes, note)
			}
		}
		found.Channels = append(found.Channels, channel)
	}
	return found, nil
}

// flush closes every row, and has the repairer judge what it was still following.
func (t *Tracker) flush(emit func(Output) error) error {
	if err := t.grid.Flush(t.taker(emit)); err != nil {
		return err
	}
	if t.window == nil {
		return fmt.Errorf("%w: found 0, need at least %d", identify.ErrTooFewRows, identify.RowsNeeded(1, 0))
	}
	t.repairer.Settle()
	return nil
}
