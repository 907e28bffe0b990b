package ingest

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/clock"
)

const (
	// exact is how far, in nanoseconds, rounding may move a time that is on the grid.
	exact = 1000
	// A drifting clock creeps by at most 1/creep of the period at a time.
	creep = 50
	// unlocked is the offset of a channel whose clock has not kept in step with the grid.
	unlocked = math.MinInt64
	// Another rate counts after steadySteps, and a slower one gets a new grid after regridSteps.
	steadySteps, regridSteps = 8, 128
)

// ClockRepairs counts the rows of batches whose times needed attention.
type ClockRepairs struct {
	// Wild rows were dropped for their time.
	Wild int
	// Unwrapped times came from a counter that has wrapped, Spread ones had lost
	// their last digits, and Steadied ones had drifted by more than half a row.
	Unwrapped, Spread, Steadied int
	// Faster and Slower rows came at another rate than the one that gave the period.
	Faster, Slower int
}

// clockState is what a grid has found out about the clocks of a run.
type clockState struct {
	// Span is that of the counter which gives the times, once it has wrapped.
	Span int64 `json:"span,omitempty"`
	// Times that are cut to a Tick stand for readings Spacing apart. Latest holds each channel's last, as mended.
	Tick    int64   `json:"tick,omitempty"`
	Spacing int64   `json:"spacing,omitempty"`
	Latest  []int64 `json:"latest,omitempty"`
	// Offsets says how far each channel's clock has crept from the grid, and OnGrid when one last had not.
	Offsets []int64 `json:"offsets,omitempty"`
	OnGrid  int64   `json:"on_grid,omitempty"`
	// Patience is added to the lateness for such clocks. The rows before Closed had closed by then.
	Patience int64 `json:"patience,omitempty"`
	Closed   int64 `json:"closed,omitempty"`
	Rate     rate  `json:"rate,omitzero"`
}

// rate follows the step between the samples of one channel.
type rate struct {
	Channel int   `json:"channel"`
	Last    int64 `json:"last"`
	// Step has held for Steps samples, in which Rows rows were begun.
	Step  int64 `json:"step"`
	Steps int   `json:"steps"`
	Rows  int   `json:"rows"`
	// Of the Samples of the run, so many have been Slow in succession.
	Samples int `json:"samples,omitempty"`
	Slow    int `json:"slow,omitempty"`
	// Matched says that the step has been the period.
	Matched bool `json:"matched"`
}

func (c clockState) clone() clockState {
	c.Latest, c.Offsets = slices.Clone(c.Latest), slices.Clone(c.Offsets)
	return c
}

// take mends a sample's time, and sends it on its way.
func (g *Grid) take(s sample, emit func(Row) error) error {
	if !g.started || s.time == NoTime || g.config.TrustTimes {
		return g.route(s, emit)
	}
	s.time = g.unwrap(s)
	if g.clock.Tick > 0 {
		return g.spread(s, emit)
	}
	s.time = g.steady(s)
	return g.route(s, emit)
}

// unwrap moves the time of a counter that has wrapped to the lap nearest to the newest time.
func (g *Grid) unwrap(s sample) int64 {
	c, behind := &g.clock, between(s.time, g.newestTime)
	if behind <= g.lateness {
		return s.time
	}
	if c.Span == 0 && !g.history.recalls(s) {
		c.Span = clock.Wrap(g.newestTime, s.time, int64(g.run.Period))
	}
	if c.Span == 0 || s.time < -c.Span/2 || s.time > c.Span || behind < c.Span/2 || max(behind, g.newestTime) > maxSpan-c.Span/2 {
		return s.time
	}
	g.mended.Unwrapped++
	return s.time + (behind+c.Span/2)/c.Span*c.Span
}

// spread gives the readings that share a time, for lack of digits, times of their own within its tick.
func (g *Grid) spread(s sample, emit func(Row) error) error {
	c := &g.clock
	if ahead := between(g.newestTime, s.time); !g.reaches(s.time) || ahead < -g.lateness-c.Tick {
		return g.route(s, emit)
	}
	c.Latest = append(c.Latest, slices.Repeat([]int64{NoTime}, len(g.channels.names)-len(c.Latest))...)
	next := func(channel int) int64 {
		if latest := c.Latest[channel]; latest < s.time+c.Tick {
			return min(max(s.time, latest+c.Spacing), s.time+c.Tick-1)
		}
		return s.time
	}
	present := 0
	for _, v := range s.values {
		if !math.IsNaN(v) {
			present++
		}
	}
	g.mended.Spread++
	// In a row of most channels, one without a value has missed its turn. Otherwise each channel counts for itself.
	if present > 2 && 2*present > len(s.values) {
		s.time = next(s.columns[s.firstPresent()])
		for _, channel := range s.columns {
			c.Latest[channel] = s.time
		}
		return g.route(s, emit)
	}
	for i, channel := range s.columns {
		if !math.IsNaN(s.values[i]) && g.started {
			c.Latest[channel] = next(channel)
			if err := g.route(sample{time: c.Latest[channel], columns: s.columns[i : i+1], values: s.values[i : i+1]}, emit); err != nil {
				return err
			}
		}
	}
	return nil
}

// steady takes the drift out of a sample's time. A logger that began on the very
// instants of another, and creeps away from them one way without any jitter, is
// taken to be sampled with it and stamped by a clock of its own.
func (g *Grid) steady(s sample) int64 {
	c, period := &g.clock, int64(g.run.Period)
	key, offset := s.columns[s.firstPresent()], int64(0)
	if key < len(c.Offsets) {
		offset = c.Offsets[key]
	}
	if offset == unlocked || !g.reaches(s.time) {
		return s.time
	}
	index := g.nearest(s.time - offset)
	off := s.time - offset - g.run.Origin - index*period
	if abs(off) <= exact {
		if off = 0; offset == 0 {
			c.OnGrid = s.time
			return s.time
		}
	}
	if g.age(index) > g.lateness {
		return s.time - offset
	}
	c.Offsets = append(c.Offsets, make([]int64, len(g.channels.names)-len(c.Offsets))...)
	drifted := abs(offset+off) >= period/2
	jitters := abs(off) > period/creep || off != 0 && offset != 0 && (off < 0) != (offset < 0)
	alone := drifted && abs(offset) < period/2 && between(c.OnGrid, g.newestTime) > 2*period
	if jitters || alone {
		c.Offsets[key] = unlocked
		return s.time
	}
	for i, channel := range s.columns {
		if !math.IsNaN(s.values[i]) {
			c.Offsets[channel] = offset + off
		}
	}
	if !drifted {
		return s.time
	}
	// Where samples come in the order of their own times, those of one row come ever further apart.
	if apart := max(g.age(index), g.run.Origin+index*period-c.OnGrid); apart+2*period > g.lateness && c.Patience < abs(offset) {
		c.Patience, c.Closed = c.Patience+period, max(c.Closed, g.firstOpen())
		g.setLimits()
	}
	g.mended.Steadied++
	return s.time - offset - off
}

func abs(t int64) int64 { return max(t, -t) }

// Drifting returns the channels whose times are being mended for the drift of their clock.
func (g *Grid) Drifting() (channels []string) {
	for channel, offset := range g.clock.Offsets {
		if offset != unlocked && abs(offset) >= int64(g.run.Period)/2 {
			channels = append(channels, g.channels.names[channel])
		}
	}
	return channels
}

// regrid notes a sample that goes to a row. If the samples have slowed for good, it returns those that begin the next run.
// Where the earlier rows would be lost for it, the slow samples must outnumber them, and are held until they do.
func (g *Grid) regrid(s sample, index int64) []sample {
	r, held := &g.clock.Rate, &g.slowed
	slow := g.followRate(s, index)
	if g.config.Regrid && slow && r.Steps >= regridSteps {
		return []sample{s}
	}
	if g.config.Regrid || r.Slow == 0 || held.values > maxOpenValues {
		*held = heldSamples{}
		return nil
	}
	held.add(s)
	if r.Slow < regridSteps || 2*r.Slow <= r.Samples {
		return nil
	}
	return held.samples
}

// followRate reports whether a sample of the channel that gives the rate is one of a slower rate.
func (g *Grid) followRate(s sample, index int64) bool {
	r, period := &g.clock.Rate, int64(g.run.Period)
	if g.config.Period > 0 || g.config.FixedRate {
		return false
	}
	if index > g.newest {
		r.Rows++
	}
	at := r.Channel
	if !s.inOrder {
		at = slices.Index(s.columns, r.Channel)
	}
	if at < 0 || at >= len(s.values) || math.IsNaN(s.values[at]) || s.time <= r.Last {
		return false
	}
	near := func(a, b int64) bool { return abs(a-b) <= b/5 }
	step := between(r.Last, s.time)
	if r.Last = s.time; near(step, r.Step) {
		r.Steps++
	} else if r.Steps = min(r.Steps, 2*steadySteps) - steadySteps/2; r.Steps <= 0 {
		r.Step, r.Steps, r.Rows = step, 0, 0
	} else {
		r.Rows = r.Steps
	}
	r.Matched = r.Matched || r.Steps >= 2*steadySteps && near(r.Step, period)
	if g.faster() {
		g.mended.Faster++
	}
	if r.Samples++; !r.Matched || r.Steps < steadySteps {
		return false
	}
	if r.Step <= period+period/4 || r.Rows > r.Steps+r.Steps/8 {
		r.Slow = 0
		return false
	}
	r.Slow, g.mended.Slower = r.Slow+1, g.mended.Slower+1
	return true
}

func (g *Grid) faster() bool {
	r := g.clock.Rate
	return r.Matched && r.Steps >= steadySteps && r.Step < int64(g.run.Period)/4*3
}

// newestWanted returns the last time at which a sample replaces the value of a row, or NoTime if values are averaged.
// Means move more smoothly than readings, so once samples come faster a row goes on taking one: the nearest.
func (g *Grid) newestWanted(index int64) int64 {
	if !g.faster() {
		return NoTime
	}
	return g.run.Origin + index*int64(g.run.Period) + g.clock.Rate.Step/2
}
