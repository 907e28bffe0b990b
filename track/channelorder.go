package track

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/internal/estimate"
)

// channelOrder holds the channels that have had a value. A file declares a sensor
// from its first row and a stream only once it joins, so a declared column must
// not shape the estimate: both then give the same graph.
type channelOrder struct {
	// Slots is the window's order: by first value, then by name. The draws that
	// fill gaps follow it, so it owes nothing to the order of columns or batches.
	Slots []string `json:"slots,omitempty"`
	// Listed is the updates' order: by first update, then by column.
	Listed []string `json:"listed,omitempty"`
}

func without(names, unwanted []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(unwanted, name) })
}

// list adds the channels that have got a slot since the last update.
func (l *channelOrder) list(columns []string) {
	if len(l.Listed) < len(l.Slots) {
		fresh := without(l.Slots, l.Listed)
		slices.SortStableFunc(fresh, func(a, b string) int { return slices.Index(columns, a) - slices.Index(columns, b) })
		l.Listed = slices.Concat(l.Listed, fresh)
	}
}

// router carries the values of a grid row to their slots.
type router struct {
	// columns is the number of the grid's channels that it was made for.
	columns int
	// sources gives each slot its column, or −1; waiting lists the columns without a slot.
	sources, waiting []int
	row              []float64
}

// arrange returns a row's values in the window's order, and gives a slot to each channel that is new.
func (t *Tracker) arrange(values []float64) []float64 {
	columns, r, l := t.grid.Channels(), &t.router, &t.memory.Order
	if t.length == 0 {
		// A window that grows cannot change its depth later, so it takes every column at once.
		if r.columns != len(columns) {
			l.Slots, l.Listed = columns, columns
			t.route(columns)
		}
		return values
	}
	if r.columns != len(columns) {
		t.route(columns)
	}
	var joined []string
	for _, column := range r.waiting {
		if column < len(values) && !math.IsNaN(values[column]) {
			joined = append(joined, columns[column])
		}
	}
	if len(joined) > 0 {
		slices.Sort(joined)
		l.Slots = slices.Concat(l.Slots, joined)
		t.route(columns)
	}
	for slot, column := range r.sources {
		if r.row[slot] = math.NaN(); column >= 0 && column < len(values) {
			r.row[slot] = values[column]
		}
	}
	return r.row
}

// route fits the router and the window's shape to the slots.
func (t *Tracker) route(columns []string) {
	slots := t.memory.Order.Slots
	t.router = router{columns: len(columns), sources: slices.Repeat([]int{-1}, len(slots)), row: make([]float64, len(slots))}
	for column, name := range columns {
		if slot := slices.Index(slots, name); slot >= 0 {
			t.router.sources[slot] = column
		} else {
			t.router.waiting = append(t.router.waiting, column)
		}
	}
	t.estimating.Inputs = t.settings.Model.inputsAmong(t.channels().Declared)
	shape := t.estimating.Shape(t.channels())
	t.window.Reshape(shape)
	t.watch.monitor.SetChannels(slots, shape.Inputs)
}

func (t *Tracker) channels() estimate.Channels {
	// A resumed grid also knows the columns that are now ignored.
	declared := without(t.grid.Channels(), t.settings.Read.Ignore)
	return estimate.Channels{Slots: t.memory.Order.Slots, Listed: t.memory.Order.Listed, Declared: declared}
}
