package estimate

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/window"
)

// inputPrefix marks a column as the input at the node whose name follows.
const inputPrefix = "u."

// slowest is the most rows between the values of a sensor that still takes part.
const slowest = 16

// Skip names the repairs that take all channels together, and are not to be made.
type Skip struct{ Slow, Computed, Clocks bool }

// inputNode returns the node of a column u.<node>, in either case.
func inputNode(channel string) (node string, ok bool) {
	if len(channel) < len(inputPrefix) || !strings.EqualFold(channel[:len(inputPrefix)], inputPrefix) {
		return channel, false
	}
	return channel[len(inputPrefix):], true
}

// IsInput reports whether a channel is a known input.
func (m Settings) IsInput(channel string) bool {
	_, prefixed := inputNode(channel)
	return prefixed || slices.Contains(m.Inputs, channel)
}

// hankelShape returns the Hankel shape for a network with these channels.
func (m Settings) hankelShape(c Channels) window.Shape {
	channels, declared := c.Slots, c.Declared
	shape := window.Shape{Depth: identify.ObservedDepth, Inputs: make([]bool, len(channels)), Repaired: true}
	if !m.Skip.Slow {
		shape.Bridge = slowest - 1
	}
	sensors := 0
	for i, channel := range channels {
		if shape.Inputs[i] = m.IsInput(channel); !shape.Inputs[i] {
			sensors++
		}
	}
	nodes := sensors + len(m.hiddenNames(channels, declared)) + m.Hidden.Count
	if m.Output != nil {
		nodes = len(m.Output.Columns)
	}
	if m.Horizon > 0 {
		shape.Depth = 2 * m.Horizon
	} else if sensors > 0 && (nodes > sensors || m.Hidden.Auto) {
		shape.Depth = max(shape.Depth, hiddenDepth(m, nodes, sensors))
	}
	return shape
}

// hiddenNames returns the nodes that have a name but no sensor, not even one that is declared and has yet to report.
func (m Settings) hiddenNames(channels, declared []string) []string {
	var names []string
	for _, channel := range channels {
		if node, ok := inputNode(channel); ok && node != "" && !slices.Contains(declared, node) {
			names = append(names, node)
		}
	}
	for _, name := range m.Hidden.Names {
		if !slices.Contains(names, name) && !slices.Contains(declared, name) {
			names = append(names, name)
		}
	}
	return names
}

// channelRoles sorts a span's channels into those that take part and those that cannot.
type channelRoles struct {
	// A channel is an index into names. listed holds them in the order of the updates.
	names, listed   []string
	sensors, inputs []int
	// silent, constant and derived are left out.
	silent, constant []int
	derived          []derivation
}

func qualityOf(moments *window.Moments, channel int) window.Quality {
	if channel < len(moments.Quality) {
		return moments.Quality[channel]
	}
	return window.Quality{}
}

func (m Settings) assignRoles(l Channels, moments *window.Moments) channelRoles {
	r := channelRoles{names: l.Slots, listed: l.Listed}
	for _, name := range l.Listed {
		channel := slices.Index(l.Slots, name)
		q := qualityOf(moments, channel)
		at, present := slices.BinarySearch(moments.Channels, channel)
		group := &r.sensors
		if m.IsInput(name) {
			group = &r.inputs
		}
		switch {
		case !present:
			r.silent = append(r.silent, channel)
		case q.Min == q.Max || !varies(moments, at):
			r.constant = append(r.constant, channel)
		default:
			*group = append(*group, channel)
		}
	}
	// The sensors of a known C may well outnumber the nodes.
	r.sensors = r.dropDerived(moments, r.sensors, !m.Skip.Computed && m.Output == nil)
	r.inputs = r.dropDerived(moments, r.inputs, false)
	return r
}

// varies reports whether the channel at this place moves, beyond rounding, at every lag.
func varies(m *window.Moments, at int) bool {
	q := m.Quality[m.Channels[at]]
	resolution := max(1e-6*(q.Max-q.Min), 1e-14*math.Abs(q.Max), 1e-100)
	for place := at; place < len(m.Mean); place += len(m.Channels) {
		if m.Scatter.At(place, place) <= resolution*resolution*float64(m.Columns) {
			return false
		}
	}
	return true
}

// Roles says which of a span's channels take no part in its graph, and why.
func Roles(span Span, s Settings) []publish.Diagnostic {
	if s.Shape(span.Channels).Depth == 0 {
		return nil
	}
	moments := span.Window.Moments(span.From, span.To)
	return explainRoles(s.assignRoles(span.Channels, moments), moments, nil)
}

// explainRoles says which channels were left out or filled in. Those in empty have never had a value.
func explainRoles(r channelRoles, moments *window.Moments, empty []string) []publish.Diagnostic {
	var s solution
	if len(r.constant) > 0 {
		s.note(publish.ConstantChannel, r.named(r.constant),
			"The value does not change, so the channel is left out. Check a sensor for a fault; an input must vary to be of use.")
	}
	for _, d := range r.derived {
		name, sources := r.named([]int{d.channel}), r.named(d.sources)
		if len(sources) == 1 {
			s.note(publish.DuplicateChannel, name, fmt.Sprintf(
				"The channel repeats %q, perhaps in other units, so it is left out. Check the wiring, or list it in --ignore.", sources[0]))
		} else {
			s.note(publish.ComputedChannel, name, fmt.Sprintf(
				"The channel is computed from %d others, among them %q and %q, so it is left out. List it in --ignore.", len(sources), sources[0], sources[1]))
		}
	}
	if silent := append(r.named(r.silent), empty...); len(silent) > 0 {
		s.note(publish.SilentChannel, silent,
			"The channel has values in too few of the rows, so it is left out until it has more, and its neighbours may seem linked. Check that it reports; if it is just slower than the others, lengthen --period.")
	}
	filled := publish.Diagnostic{Code: publish.FilledValues,
		Message: "The channel reports less often than the others. The values between its readings are drawn from the model, and all error bars are wider for it."}
	for _, channel := range slices.Concat(r.sensors, r.inputs) {
		if q := moments.Quality[channel]; 4*q.Filled > q.Usable {
			filled.Channels, filled.Count = append(filled.Channels, r.names[channel]), filled.Count+q.Filled
		}
	}
	if filled.Count > 0 {
		s.notes = append(s.notes, filled)
	}
	return s.notes
}

// reported says whether a sensor has given readings in the span, though they may all have been those of a fault.
func (e *estimation) reported(name string, moments *window.Moments, notes []publish.Diagnostic) bool {
	return qualityOf(moments, slices.Index(e.Channels.Slots, name)).Usable > 0 || slices.ContainsFunc(notes, func(d publish.Diagnostic) bool {
		return d.Code == publish.ConstantChannel && slices.Contains(d.Channels, name)
	})
}

// vetRows counts the rows behind a graph, and withdraws trust if they may not belong together.
func (e *estimation) vetRows(u *publish.Update, moments *window.Moments, r channelRoles) {
	u.Usage.Rows = moments.Used
	drifting := slices.ContainsFunc(u.Diagnostics, func(d publish.Diagnostic) bool { return d.Code == publish.MendedTimes && len(d.Channels) > 0 })
	// Against known inputs a wrong clock shows as a misfit, so a stream without one is spared the search.
	misfit := slices.ContainsFunc(u.Diagnostics, func(d publish.Diagnostic) bool { return d.Code == publish.ModelMismatch })
	if misfit || u.Status != publish.StatusOK || !e.Sliding || len(r.inputs) < len(r.sensors) {
		u.Diagnostics = append(u.Diagnostics, e.compareClocks(r, drifting)...)
	}
	if slices.ContainsFunc(u.Diagnostics, func(d publish.Diagnostic) bool { return d.Code == publish.SuddenJump || d.Code == publish.ClockOffset }) {
		u.Status = publish.StatusUnreliable
	}
}

func (r channelRoles) named(channels []int) []string {
	names := make([]string, len(channels))
	for i, channel := range channels {
		names[i] = r.names[channel]
	}
	return names
}

// within keeps the channels that also take part in other.
func (r channelRoles) within(other channelRoles) channelRoles {
	r.sensors = slices.DeleteFunc(r.sensors, func(channel int) bool { return !slices.Contains(other.sensors, channel) })
	r.inputs = slices.DeleteFunc(r.inputs, func(channel int) bool { return !slices.Contains(other.inputs, channel) })
	return r
}
