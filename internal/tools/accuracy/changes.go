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
)

// delays collects the rows from an event to its first report.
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

// listen looks for the first alarm that matches, of those raised in after < position ≤ until.
func (d *delays) listen(alarms []publish.Alarm, after, until int64, matches func(publish.Alarm) bool) {
	d.trials++
	if at := slices.IndexFunc(alarms, func(a publish.Alarm) bool { return a.Position > after && a.Position <= until && matches(a) }); at >= 0 {
		d.rows = append(d.rows, alarms[at].Position-after)
	}
}

func (d *delays) String() string {
	if len(d.rows) == 0 {
		return fmt.Sprintf("0 of %d", d.trials)
	}
	slices.Sort(d.rows)
	return fmt.Sprintf("%d of %d, after %d (%d)", len(d.rows), d.trials, d.rows[len(d.rows)/2], d.rows[len(d.rows)-1])
}

// tally counts the updates with a full window, those that are ok, and those with a change.
type tally struct{ updates, trusted, alarmed int }

func (t *tally) add(updates []*publish.Update, until int64) {
	for _, update := range updates {
		if update.Status == publish.StatusWarmingUp || update.Window.Position > until {
			continue
		}
		t.updates++
		if update.Status == publish.StatusOK {
			t.trusted++
		}
		t.alarmed += min(len(update.Changes), 1)
	}
}

func changeTable(runs int) (table, error) {
	t := newTable("Changed links on simulations (median and longest delay in rows)",
		"Network", "Steady updates", "Of them ok", "With a false change", "Cut: alarm", "Cut: change", "New edge: alarm", "New edge: change", "Changes of other pairs")
	for _, s := range scenes {
		var steady tally
		var cuts, additions, cutAlarms, additionAlarms delays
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
			var alarms []publish.Alarm
			for _, update := range updates {
				alarms = append(alarms, update.Alarms...)
				if update.Window.Position > steadyRows {
					strays += len(slices.DeleteFunc(update.Changes, func(c publish.Change) bool { return isCut(c) || isNew(c) }))
				}
			}
			cutAlarms.listen(alarms, steadyRows, steadyRows+phaseRows, namesLink(isCut))
			additionAlarms.listen(alarms, steadyRows+phaseRows, steadyRows+2*phaseRows, namesLink(isNew))
		}
		t.add(s.name, fmt.Sprint(steady.updates), percent(steady.trusted, steady.updates), fmt.Sprint(steady.alarmed),
			cutAlarms.String(), cuts.String(), additionAlarms.String(), additions.String(), fmt.Sprint(strays))
	}
	return t, nil
}

func namesLink(concerns func(publish.Change) bool) func(publish.Alarm) bool {
	return func(a publish.Alarm) bool {
		return a.Kind.OfLink() && concerns(publish.Change{Source: a.Nodes[0], Target: a.Nodes[1]})
	}
}

func concerns(a, b int) func(publish.Change) bool {
	ends := newPair(simulate.NodeName(a), simulate.NodeName(b))
	return func(c publish.Change) bool { return newPair(c.Source, c.Target) == ends }
}
