package track

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/estimate"
	"github.com/topowatch/topowatch/window"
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
	// slots gives each column its slot, or −1. direct says that each column is its own slot.
	slots  []int
	direct bool

	values, live []float64
	marks        []window.Mark
}

// arrange returns a repaired row in the window's order. The marks are nil if there are none, and so is what is not live.
func (r *router) arrange(row ingest.RepairedRow) (values []float64, marks []window.Mark, live []float64) {
	if row.Repairs == nil && r.direct && len(row.Values) == len(r.sources) {
		return row.Values, nil, row.Live
	}
	for slot, column := range r.sources {
		r.values[slot], r.live[slot], r.marks[slot] = math.NaN(), math.NaN(), window.Mark(ingest.NoValue)
		if column < 0 || column >= len(row.Values) {
			marks = r.marks
			continue
		}
		if r.values[slot], r.marks[slot] = row.Values[column], 0; row.Repairs != nil {
			r.marks[slot], marks = window.Mark(row.Repairs[column]), r.marks
		}
		if row.Live != nil {
			r.live[slot], live = row.Live[column], r.live
		}
	}
	return r.values, marks, live
}

// admit gives a slot to each channel that has its first value in a row.
func (t *Tracker) admit(values []float64) {
	columns, r, l := t.grid.Channels(), &t.router, &t.memory.Order
	if r.columns != len(columns) {
		if t.length == 0 {
			// A window that grows cannot change its depth later, so it takes every column at once.
			l.Slots, l.Listed = columns, columns
		}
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
}

// route fits the router, the repairer and the window's shape to the slots.
func (t *Tracker) route(columns []string) {
	slots := t.memory.Order.Slots
	r := router{
		columns: len(columns), sources: slices.Repeat([]int{-1}, len(slots)), direct: slices.Equal(slots, columns),
		values: make([]float64, len(slots)), live: make([]float64, len(slots)), marks: make([]window.Mark, len(slots)),
	}
	for column, name := range columns {
		slot := column
		if !r.direct {
			slot = slices.Index(slots, name)
		}
		if r.slots = append(r.slots, slot); slot >= 0 {
			r.sources[slot] = column
		} else {
			r.waiting = append(r.waiting, column)
		}
	}
	t.router = r
	t.estimating.Inputs = t.settings.Model.inputsAmong(t.channels().Declared)
	shape := t.estimating.Shape(t.channels())
	t.window.Reshape(shape)
	inputs := make([]bool, len(columns))
	for column, slot := range r.slots {
		inputs[column] = slot >= 0 && shape.Inputs[slot]
	}
	t.repairer.SetInputs(inputs)
	t.watch.monitor.SetChannels(slots, shape.Inputs)
}

func (t *Tracker) channels() estimate.Channels {
	// A resumed grid also knows the columns that are now ignored.
	declared := without(t.grid.Channels(), t.settings.Read.Ignore)
	return estimate.Channels{Slots: t.memory.Order.Slots, Listed: t.memory.Order.Listed, Declared: declared}
}
