package estimate

import (
	"math"
	"slices"
	"strings"

	"github.com/topowatch/topowatch/identify"
	"github.com/topowatch/topowatch/window"
)

// inputPrefix marks a column as the input at the node whose name follows.
const inputPrefix = "u."

// Two channels are one if this little of a reading's variance, and of a step's, sets them apart.
// That allows for a copy that was converted to other units and rounded.
const duplicateLevel, duplicateStep = 1e-4, 5e-3

// IsInput reports whether a channel is a known input.
func (m Settings) IsInput(channel string) bool {
	return strings.HasPrefix(channel, inputPrefix) || slices.Contains(m.Inputs, channel)
}

// hankelShape returns the Hankel shape for a network with these channels.
func (m Settings) hankelShape(c Channels) window.Shape {
	channels, declared := c.Slots, c.Declared
	shape := window.Shape{Depth: identify.ObservedDepth, Inputs: make([]bool, len(channels))}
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
		if node, ok := strings.CutPrefix(channel, inputPrefix); ok && node != "" && !slices.Contains(declared, node) {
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
	// silent, constant and duplicates are left out.
	silent, constant []int
	duplicates       []duplicate
}

type duplicate struct{ copy, original int }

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
		case !present && q.Frozen <= q.Usable/2:
			r.silent = append(r.silent, channel)
		case !present || q.Min == q.Max || !varies(moments, at):
			r.constant = append(r.constant, channel)
		default:
			if original := slices.IndexFunc(*group, func(other int) bool { return repeats(moments, at, other) }); original >= 0 {
				r.duplicates = append(r.duplicates, duplicate{channel, (*group)[original]})
			} else {
				*group = append(*group, channel)
			}
		}
	}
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

// repeats reports whether the channel at place a is a linear function of the other channel.
func repeats(m *window.Moments, a, other int) bool {
	if m.Columns < 30 {
		return false
	}
	b, _ := slices.BinarySearch(m.Channels, other)
	next := len(m.Channels)
	step := func(i, j int) float64 {
		return m.Scatter.At(i, j) + m.Scatter.At(i+next, j+next) - m.Scatter.At(i, j+next) - m.Scatter.At(i+next, j)
	}
	apart := func(product func(i, j int) float64) float64 {
		return 1 - product(a, b)/product(a, a)*product(a, b)/product(b, b)
	}
	return apart(m.Scatter.At) < duplicateLevel && apart(step) < duplicateStep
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
