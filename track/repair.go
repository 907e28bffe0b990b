package track

import (
	"slices"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/window"
)

// pastRows lets the repairer, which knows the grid's columns, amend the window's slots.
type pastRows struct{ *Tracker }

func (p pastRows) Amend(column int, from, to int64, change func(float64, ingest.Repair) (float64, ingest.Repair)) {
	if slot := p.router.slots[column]; slot >= 0 {
		p.window.Amend(slot, from, to, func(value float64, mark window.Mark) (float64, window.Mark) {
			value, repair := change(value, ingest.Repair(mark))
			return value, window.Mark(repair)
		})
	}
}

func (p pastRows) Convert(column int, before int64, gain, offset float64, repair ingest.Repair) {
	if slot := p.router.slots[column]; slot >= 0 {
		p.window.Convert(slot, before, gain, offset, window.Mark(repair))
		p.watch.monitor.Convert(slot, gain, offset)
	}
}

// jumpingSlots returns the slots of the sensors whose jump is still being judged.
func (t *Tracker) jumpingSlots() []int {
	slots := t.repairer.Unsettled()
	for i, column := range slots {
		slots[i] = t.router.slots[column]
	}
	return slots
}

// repairNotes words each repair that marks values.
var repairNotes = [window.Marks]publish.Diagnostic{
	ingest.RepairCode: {Code: publish.MissingCode,
		Message: "A number that stands for no value or for an error, such as -9999, is left out. If it is a true reading, give --no-repair codes."},
	ingest.RepairOutlier: {Code: publish.Outliers,
		Message: "Readings far outside the usual range are left out. If they recur, check the sensor."},
	ingest.RepairFrozen: {Code: publish.ConstantChannel,
		Message: "The sensor was stuck for a while, and those readings are left out. Check it for a fault."},
	ingest.RepairClipped: {Code: publish.Clipped,
		Message: "The sensor stayed at a limit of its range, and those readings are left out. A wider range would give better weights."},
	ingest.RepairLine: {Code: publish.StraightLine,
		Message: "Readings on an exactly straight line were filled in rather than measured, and are left out. Export without interpolation."},
	ingest.RepairIdle: {Code: publish.PlantOff,
		Message: "The readings left their range and went quiet, as when the plant is off, and are left out. If it was running, check the sensors."},
	ingest.RepairHeld: {Code: publish.HeldValues,
		Message: "The channel reports only on change, so each value is held until the next. The larger the change that it waits for, the less exact the weights."},
	ingest.RepairUnit: {Code: publish.NewUnit,
		Message: "The readings jumped to another scale, and the earlier ones are converted to it. If the unit was not changed, check the sensor."},
	ingest.RepairZero: {Code: publish.NewZero,
		Message: "The readings jumped to another level on their own, and the earlier ones are shifted to it. If the sensor was not recalibrated, check it."},
	ingest.RepairWrap: {Code: publish.WrappedValues,
		Message: "The value wraps around, as an angle or a register does, and is unwrapped."},
	ingest.RepairTotal: {Code: publish.RunningTotal,
		Message: "The channel is a running total, so its rise per row is used. If it is a level that only rises, give --no-repair totals."},
}

// explainRepairs names the repairs of the given slots, each once, with the count of its values.
func (t *Tracker) explainRepairs(tally window.Tally, slots []int) (notes []publish.Diagnostic) {
	for mark, note := range repairNotes {
		for _, slot := range slots {
			if slot < len(tally.Values) && tally.Values[slot][mark] > 0 && note.Code != "" {
				note.Channels, note.Count = append(note.Channels, t.memory.Order.Slots[slot]), note.Count+tally.Values[slot][mark]
			}
		}
		if note.Count > 0 {
			notes = append(notes, note)
		}
	}
	return notes
}

// explainJumps names the sensors whose jump is still being judged. Until then no graph is trusted.
func (t *Tracker) explainJumps() []publish.Diagnostic {
	var names []string
	for _, column := range t.repairer.Unsettled() {
		names = append(names, t.grid.Channels()[column])
	}
	if slices.Sort(names); len(names) == 0 {
		return nil
	}
	return []publish.Diagnostic{{Code: publish.SuddenJump, Channels: names,
		Message: "The readings have just jumped further than ever before. The next rows will show whether that is a new unit, a new zero or a true step."}}
}

// countValues returns how many of a slot's values in the tallied rows are missing, and how many repaired.
func countValues(tally window.Tally, slot int) (missing, repaired int) {
	if slot >= len(tally.Values) {
		return tally.Rows, 0
	}
	for mark, count := range tally.Values[slot] {
		if repairNotes[mark].Code != "" {
			repaired += count
		}
	}
	return tally.Rows - repaired - tally.Values[slot][ingest.Untouched], repaired
}

// repairedUpdate is the update that ends at a position, with the counts of its values.
func (t *Tracker) repairedUpdate(position int64) (*publish.Update, error) {
	t.skipTrial(position)
	t.tally = t.window.Tally(t.windowStart(position), position)
	u, err := t.update(position)
	if u.Usage.Rows > 0 {
		for slot := range t.memory.Order.Slots {
			missing, repaired := countValues(t.tally, slot)
			u.Usage.Missing, u.Usage.Repaired = u.Usage.Missing+missing, u.Usage.Repaired+repaired
		}
	}
	return u, err
}

func (t *Tracker) windowStart(position int64) int64 {
	if t.length == 0 {
		return t.first
	}
	return max(t.first, position-t.length)
}

// mostTrials bounds the pauses that put off the first graph, so that a logger which works in bursts gets one.
const mostTrials = 3

// firstFill is a checkpoint's part on how the run's window first filled.
type firstFill struct {
	// Began is the row after the last of so many Trials. Filled says that there can be no further one.
	Began  int64 `json:"began,omitempty"`
	Trials int   `json:"trials,omitempty"`
	Filled bool  `json:"filled,omitempty"`
}

// skipTrial starts a window that has never filled afresh after a pause that outlasts the rows before it.
// Those were a trial, and a baseline from the few rows after the pause would lack edges.
func (t *Tracker) skipTrial(position int64) {
	f := &t.memory.Fill
	if t.first = max(t.first, f.Began); t.length == 0 || f.Filled {
		return
	}
	next, rows := max(f.Began, position-t.length), int64(0)
	for index := range t.window.Rows(next, position) {
		if index-next > max(rows, t.length/4) && f.Trials < mostTrials {
			f.Began, f.Trials, rows = index, f.Trials+1, 0
		}
		next, rows = index+1, rows+1
	}
	t.first = max(t.first, f.Began)
	f.Filled = position-f.Began >= t.length && 2*rows >= t.length || f.Trials == mostTrials || position-f.Began >= 2*t.length
}
