// Package track follows one network: batches in, updates and alarms out. It has no clock
// and does no I/O, so the same batches always give the same updates.
package track

import (
	"errors"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/estimate"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/window"
)

// Output is either an update or an alarm.
type Output struct {
	Update *publish.Update
	// Checkpoint is what it takes to carry on from the update of a sliding window.
	Checkpoint *Checkpoint
	// Alarm comes as soon as it is raised. The next update lists it again.
	Alarm *publish.Alarm
}

// Stats describes a tracker's intake.
type Stats struct {
	ingest.Counts
	// Fill is the share of the window that the rows so far span, from 0 to 1.
	Fill float64
	// Window and Every are the rows in a window and between updates, once the period is known.
	Window, Every int64
}

// Tracker turns one network's batches into updates. It is not safe for concurrent use.
type Tracker struct {
	// Schedule, if set, is given each estimation to run, and returns when that has ended.
	Schedule func(estimate func())

	network    string
	settings   Settings
	estimating estimate.Settings
	grid       *ingest.Grid
	repairer   *ingest.Repairer
	window     *window.Window
	watch      watch
	router     router

	// gridRun is the grid's run. A window without end goes on through a reset
	// of the clock: it then stays in its own run, in which the grid's rows come shift later.
	run, gridRun ingest.Run
	shift        int64
	// length and every are the rows in a window and between updates.
	length, every int64
	// The window may use the rows first ≤ index < end. due is the position of
	// the update that those rows are waiting for, or 0.
	first, end, due int64
	mishaps         []mishaps
	memory          memory
	// tally counts the values of the update in hand.
	tally window.Tally

	// sequence is that of the batch in hand, and restarts are where a replay could begin.
	sequence uint64
	restarts []restart
	// resumed is the checkpoint that the tracker has yet to catch up with, and
	// rejoined says that it has reached that checkpoint's run.
	resumed  *Checkpoint
	rejoined bool
	// holeAhead says that samples were lost just before the next row.
	holeAhead bool
}

// New returns a tracker that has seen nothing.
//
// The first call makes gonum use this module's faster matrix product, through
// a global that has no lock. Make it before other goroutines use gonum.
func New(network string, s Settings) (*Tracker, error) {
	if err := s.Validate(); err != nil {
		return nil, err
	}
	linalg.UseFastKernel()
	s = s.withDefaults()
	t := &Tracker{network: network, settings: s, estimating: s.estimating()}
	t.estimating.Skip = estimate.Skip{
		Slow: !s.Repair.Makes(ingest.RepairSlow), Computed: !s.Repair.Makes(ingest.RepairComputed), Clocks: !s.Repair.Makes(ingest.RepairClock),
	}
	t.grid = ingest.NewGrid(t.gridConfig())
	return t, nil
}

func (t *Tracker) gridConfig() ingest.GridConfig {
	config, repairs := t.settings.grid(), t.settings.Repair
	config.TrustTimes, config.FixedRate = !repairs.Makes(ingest.RepairClock), !repairs.Makes(ingest.RepairRate)
	config.Regrid = t.settings.Window != Length{}
	return config
}

// Add takes the next batch, with its rising sequence number, and emits the
// updates that it completes. After an *ingest.Refusal the tracker is as it
// was; after an error from emit it must not be used again.
func (t *Tracker) Add(sequence uint64, b *ingest.Batch, emit func(Output) error) error {
	t.sequence = sequence
	t.noteRestart()
	return t.grid.Add(b, t.taker(emit))
}

// Finish closes every row. Without a window it then emits the one update, or says why there is none.
func (t *Tracker) Finish(emit func(Output) error) error {
	if err := t.flush(emit); err != nil || t.length > 0 {
		return err
	}
	update, err := t.repairedUpdate(t.end)
	if err != nil {
		return err
	}
	return emit(Output{Update: update})
}

// NoteLoss records that samples are missing before the next batch, because their retention ended.
func (t *Tracker) NoteLoss() {
	t.holeAhead, t.memory.LossUnreported = true, true
}

// Stats returns the counts so far.
func (t *Tracker) Stats() Stats {
	stats := Stats{Counts: t.grid.Counts(), Window: t.length, Every: t.every}
	if t.length > 0 {
		stats.Fill = min(1, max(0, float64(t.end-t.first)/float64(t.length)))
	}
	return stats
}

// taker returns the function that takes the grid's closed rows.
func (t *Tracker) taker(emit func(Output) error) func(ingest.Row) error {
	return func(row ingest.Row) error {
		if run := t.grid.Run(); t.window == nil || run != t.gridRun {
			t.beginRun(run)
		}
		if row.Index += t.shift; row.Index < t.first {
			return nil
		}
		if t.repairer.Holds(row.Index) {
			for index := max(t.end, t.first); index < row.Index; index++ {
				if err := t.take(ingest.Row{Index: index}, emit); err != nil {
					return err
				}
			}
		}
		return t.take(row, emit)
	}
}

// take repairs a row and puts it in the window. An update is due when its
// last row closes or, if that row is a gap, when a later one does.
func (t *Tracker) take(row ingest.Row, emit func(Output) error) error {
	if t.due > 0 && row.Index >= t.due {
		if err := t.emitDue(emit); err != nil {
			return err
		}
	}
	t.admit(row.Values)
	repaired := t.repairer.Push(row.Index, row.Values)
	t.saveRepairs(row.Index)
	values, marks, live := t.router.arrange(repaired)
	t.window.PushMarked(row.Index, values, marks)
	t.end = row.Index + 1
	t.noteMishaps(row)
	if t.holeAhead {
		t.holeAhead, t.memory.LossBefore = false, row.Index
	}
	if t.length == 0 {
		return nil
	}
	if live == nil {
		t.watch.monitor.Stop()
	} else if err := t.watchRow(row.Index, live, emit); err != nil {
		return err
	}
	if t.due = (row.Index/t.every + 1) * t.every; t.due == t.end {
		return t.emitDue(emit)
	}
	return nil
}

// runGap is the gap that a window without end leaves where the clock was reset.
const runGap = 64

func (t *Tracker) beginRun(run ingest.Run) {
	if t.gridRun = run; t.window != nil && t.length == 0 && run.Period == t.run.Period {
		t.shift = t.end + runGap
		t.run.Origin = max(t.run.Origin, run.Origin-t.shift*int64(run.Period))
		return
	}
	t.run, t.shift, t.first, t.end, t.due, t.mishaps, t.router = run, 0, 0, 0, 0, nil, router{}
	t.repairer = ingest.NewRepairer(t.settings.Repair, pastRows{t}, nil)
	t.length, t.every = t.settings.rows(run.Period)
	t.window = window.New(t.length, window.Shape{})
	t.beginWatch()
	if t.resumed == nil {
		return
	}
	t.rejoined = t.rejoined || run == t.resumed.state.Memory.Run
	if mark := t.resumed.state.Mark; mark != nil && mark.Run == run {
		// Earlier rows lack what the batches before the mark gave them.
		t.first = mark.Settled() + 1
		t.repairer = ingest.NewRepairer(t.settings.Repair, pastRows{t}, t.resumed.state.Repairs)
	}
}

func (t *Tracker) emitDue(emit func(Output) error) error {
	position := t.due
	t.due = 0
	if t.alreadyPublished(position) {
		return nil
	}
	t.memory.enter(t.run)
	var update *publish.Update
	work := func() {
		var err error
		if update, err = t.repairedUpdate(position); err != nil {
			estimate.ExplainFailure(update, err)
		}
	}
	if t.Schedule == nil {
		work()
	} else {
		t.Schedule(work)
	}
	if update == nil {
		return errors.New("the estimation was not run")
	}
	return emit(Output{Update: update, Checkpoint: t.checkpoint(position)})
}
