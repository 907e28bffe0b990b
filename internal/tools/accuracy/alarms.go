package main

import (
	"fmt"
	"slices"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
)

const (
	windowRows = 2000
	// A simulation is steady for steadyRows. Then an edge is cut, and after phaseRows another is added.
	steadyRows, phaseRows = 12_000, 5000
	// mostDetached bounds the sensors of a recording that are detached in turn.
	mostDetached = 10
)

// delays collects the rows from a change to its first alarm.
type delays struct {
	rows   []int64
	trials int
}

// watch looks for the first change after the given position that matches.
func (d *delays) watch(updates []*publish.Update, after int64, matches func(publish.Change) bool) {
	d.trials++
	for _, update := range updates {
		if update.Window.Position > after && slices.ContainsFunc(update.Changes, matches) {
			d.rows = append(d.rows, update.Window.Position-after)
			return
		}
	}
}

func (d *delays) String() string {
	if len(d.rows) == 0 {
		return fmt.Sprintf("0 of %d", d.trials)
	}
	slices.Sort(d.rows)
	return fmt.Sprintf("%d of %d, after %d (%d)", len(d.rows), d.trials, d.rows[len(d.rows)/2], d.rows[len(d.rows)-1])
}

// tally counts the updates with a full window, those that are ok, those with a change, and the changes.
type tally struct{ updates, trusted, alarmed, changes int }

func (t *tally) add(updates []*publish.Update, until int64) {
	for _, update := range updates {
		if update.Status == publish.StatusWarmingUp || update.Window.Position > until {
			continue
		}
		t.updates++
		if update.Status == publish.StatusOK {
			t.trusted++
		}
		t.alarmed, t.changes = t.alarmed+min(len(update.Changes), 1), t.changes+len(update.Changes)
	}
}

func simulatedAlarmTable(runs int) (table, error) {
	t := newTable("Alarms on simulations (median and longest delay in rows)",
		"Network", "Steady updates", "Of them ok", "With a false alarm", "Cut edge reported", "New edge reported", "Alarms on other pairs")
	for _, s := range scenes {
		var steady tally
		var cuts, additions delays
		strays := 0
		for seed := range runs {
			weights, plant, rewire := s.build(seed)
			batches := []*ingest.Batch{plant.Record(steadyRows)}
			cutA, cutB, _ := simulate.Pick(weights, true, plant.Random)
			newA, newB, _ := simulate.Pick(weights, false, plant.Random)
			for weight, ends := range [][2]int{{cutA, cutB}, {newA, newB}} {
				simulate.Link(weights, ends[0], ends[1], float64(weight))
				rewire()
				batches = append(batches, plant.Record(phaseRows))
			}
			updates, err := follow(config.Model{Window: config.Rows(windowRows)}, batches...)
			if err != nil {
				return t, fmt.Errorf("%s: %w", s.name, err)
			}
			isCut, isNew := concerns(cutA, cutB), concerns(newA, newB)
			steady.add(updates, steadyRows)
			cuts.watch(updates, steadyRows, func(c publish.Change) bool { return isCut(c) && c.After < c.Before })
			additions.watch(updates, steadyRows+phaseRows, func(c publish.Change) bool { return isNew(c) && c.Kind == publish.Added })
			for _, update := range updates {
				if update.Window.Position > steadyRows {
					strays += len(slices.DeleteFunc(update.Changes, func(c publish.Change) bool { return isCut(c) || isNew(c) }))
				}
			}
		}
		t.add(s.name, fmt.Sprint(steady.updates), percent(steady.trusted, steady.updates), fmt.Sprint(steady.alarmed),
			cuts.String(), additions.String(), fmt.Sprint(strays))
	}
	return t, nil
}

func concerns(a, b int) func(publish.Change) bool {
	ends := newPair(simulate.NodeName(a), simulate.NodeName(b))
	return func(c publish.Change) bool { return newPair(c.Source, c.Target) == ends }
}

func recordedAlarmTable(recordings []recording) (table, error) {
	t := newTable("Alarms on the recordings (median and longest delay in rows)",
		"Recording", "Window", "Updates", "Of them ok", "With an alarm", "Changes", "Detached sensor reported")
	for _, r := range recordings {
		rows := len(r.samples.Times)
		model := config.Model{Inputs: r.inputs, Window: config.Rows(int64(min(windowRows, rows/24*8)))}
		updates, err := follow(model, r.samples)
		if err != nil {
			return t, fmt.Errorf("%s: %w", r.name, err)
		}
		var untouched tally
		untouched.add(updates, int64(rows))
		var detachments delays
		for sensor := 0; sensor < len(r.sensors); sensor += (len(r.sensors)-1)/mostDetached + 1 {
			if updates, err = follow(model, r.detached(sensor)); err != nil {
				return t, fmt.Errorf("%s: %w", r.name, err)
			}
			detachments.watch(updates, r.middle(updates), func(c publish.Change) bool {
				return (c.Source == r.sensors[sensor] || c.Target == r.sensors[sensor]) && c.After < c.Before
			})
		}
		t.add(r.name, fmt.Sprint(model.Window.Rows), fmt.Sprint(untouched.updates), percent(untouched.trusted, untouched.updates),
			fmt.Sprint(untouched.alarmed), fmt.Sprint(untouched.changes), detachments.String())
	}
	return t, nil
}

// detached returns the samples with one sensor's second half replaced by its
// first half in reverse. It carries on from the same level and looks as it did,
// but has lost its edges.
func (r recording) detached(sensor int) *ingest.Batch {
	samples := *r.samples
	samples.Values = slices.Clone(samples.Values)
	rows := len(samples.Times)
	for k := (rows + 1) / 2; k < rows; k++ {
		samples.Row(k)[sensor] = samples.Row(rows - 1 - k)[sensor]
	}
	return &samples
}

// middle returns the grid position at which the second half begins.
func (r recording) middle(updates []*publish.Update) int64 {
	if len(updates) == 0 {
		return 0
	}
	times := r.samples.Times
	return int64(float64(times[len(times)/2]-times[0]) / 1e9 / updates[0].Window.Period)
}
