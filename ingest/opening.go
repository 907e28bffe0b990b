package ingest

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/topowatch/topowatch/ingest/internal/clock"
)

// A run starts once one channel has this many timestamps.
const (
	openingSamples           = 64
	openingSamplesWithPeriod = 2 * confirmRows
)

// opening holds the first samples of a run, until they give its period and
// show which of them is the first with a sound time.
type opening struct {
	samples []sample
	times   [][]int64 // per channel, distinct, in order of arrival
	// readings counts the values at each of those times, and values all that are held.
	readings [][]int
	values   int
}

func (g *Grid) holdOpening(s sample, emit func(Row) error) error {
	o := &g.opening
	added := len(g.channels.names) - len(o.times)
	o.times, o.readings = append(o.times, make([][]int64, added)...), append(o.readings, make([][]int, added)...)
	held, most, fresh := sample{time: s.time}, 0, false
	for i, v := range s.values {
		channel := s.columns[i]
		switch at := slices.Index(o.times[channel], s.time); {
		case math.IsNaN(v):
			continue
		case at < 0:
			o.times[channel], o.readings[channel], fresh = append(o.times[channel], s.time), append(o.readings[channel], 1), true
		case at == len(o.times[channel])-1 && o.values < maxOpenValues && !g.config.TrustTimes:
			// The time may have lost its last digits.
			o.readings[channel][at]++
		default:
			g.counts.Repeated++
			continue
		}
		most = max(most, len(o.times[channel]))
		held.columns, held.values = append(held.columns, channel), append(held.values, v)
	}
	if most > 0 && (fresh || !o.echoes(held)) {
		o.samples, o.values = append(o.samples, held), o.values+len(held.values)
	} else {
		g.counts.Repeated += int64(len(held.values))
		for _, channel := range held.columns {
			o.readings[channel][len(o.readings[channel])-1]--
		}
	}
	if most >= openingSamples || most >= openingSamplesWithPeriod && (g.config.Period > 0 || o.values >= maxOpenValues/2) {
		return g.start(emit)
	}
	return nil
}

// echoes reports whether a sample is one of the latest, sent again.
func (o *opening) echoes(s sample) bool {
	return slices.ContainsFunc(o.samples[max(0, len(o.samples)-1):], func(held sample) bool {
		return held.time == s.time && slices.Equal(held.columns, s.columns) && slices.Equal(held.values, s.values)
	})
}

// coarse returns the tick to which the times have been cut, and the step of the readings, or zeros.
func (o *opening) coarse() (tick, spacing int64) {
	busiest := 0
	for channel, times := range o.times {
		if len(times) > len(o.times[busiest]) {
			busiest = channel
		}
	}
	// Readings that are sent twice share their times too, but also their values.
	changes, pairs, previous := 0, 0, sample{time: NoTime, values: []float64{0}}
	for _, s := range o.samples {
		if at := slices.Index(s.columns, busiest); at >= 0 {
			if s.time == previous.time {
				if pairs++; s.values[at] != previous.values[0] {
					changes++
				}
			}
			previous = sample{time: s.time, values: s.values[at:]}
		}
	}
	if 8*changes <= pairs {
		return 0, 0
	}
	return clock.Coarse(o.times[busiest], o.readings[busiest])
}

// start begins a run and passes the held samples through it.
func (g *Grid) start(emit func(Row) error) error {
	o := g.opening
	g.opening = opening{}
	period := g.config.Period
	g.clock = clockState{}
	if !g.config.TrustTimes {
		g.clock.Tick, g.clock.Spacing = o.coarse()
	}
	if period <= 0 {
		period = time.Duration(cmp.Or(g.clock.Spacing, clock.Period(o.times)))
	}
	g.run.Period = min(period, maxPeriod)
	g.setLimits()

	first := max(slices.IndexFunc(o.samples, func(s sample) bool { return o.confirms(s, g.leapLimit+confirmRows*g.clock.Tick) }), 0)
	g.countWild(first)
	samples := o.samples[first:]

	// A sample that is earlier than the first to arrive, yet not late, moves
	// the origin to where a sorted file would have it.
	g.run.Origin = samples[0].time
	for _, s := range samples {
		if s.time < g.run.Origin && between(s.time, samples[0].time) <= g.lateness {
			g.run.Origin = s.time
		}
	}
	g.started, g.settled = true, -1
	g.newest, g.newestTime = 0, g.run.Origin
	g.history = history{Earliest: min(g.history.Earliest, g.run.Origin)}
	g.clock.OnGrid, g.clock.Rate = g.run.Origin, rate{Channel: samples[0].columns[0], Last: g.run.Origin}
	return each(samples, g.take, emit)
}

// confirms reports whether enough samples of one of s's channels lie near s.
func (o *opening) confirms(s sample, limit int64) bool {
	for _, channel := range s.columns {
		near := 0
		for _, t := range o.times[channel] {
			if distance := between(s.time, t); -limit <= distance && distance <= limit {
				near++
			}
		}
		if near >= min(confirmRows, max(len(o.times[channel])-1, 2)) {
			return true
		}
	}
	return false
}

// each passes the samples to a step of the grid.
func each(samples []sample, step func(sample, func(Row) error) error, emit func(Row) error) error {
	for _, s := range samples {
		if err := step(s, emit); err != nil {
			return err
		}
	}
	return nil
}
