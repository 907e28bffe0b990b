package ingest

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/clock"
)

const (
	// A time more than the lateness and leapRows periods from the newest is a leap.
	leapRows = 100
	// A leap ahead counts once samples fall into this many grid rows, or are
	// too many to hold.
	confirmRows   = 4
	maxHeldValues = 1 << 18
	// A leap back counts after this many rows in succession that cannot be
	// repeats. It exceeds a usual batch, so that one producer with a wrong
	// clock does not restart the run of the others.
	resetRows = 256
)

// heldSamples holds the samples of a leap ahead, or of a slower rate, until it is confirmed.
type heldSamples struct {
	samples []sample
	rows    []int64 // the distinct grid rows among them
	values  int
}

// add copies a sample, which may outlive its batch.
func (h *heldSamples) add(s sample) {
	s.columns, s.values = slices.Clone(s.columns), slices.Clone(s.values)
	h.samples, h.values = append(h.samples, s), h.values+len(s.values)
}

func (g *Grid) holdLeap(s sample, emit func(Row) error) error {
	// Held samples that s in turn falls far behind were wild.
	keep := len(g.leap.samples)
	for keep > 0 && between(s.time, g.leap.samples[keep-1].time) > g.leapLimit {
		keep--
	}
	g.dropLeap(keep)

	g.leap.add(s)
	if index := g.nearest(s.time); !slices.Contains(g.leap.rows, index) {
		g.leap.rows = append(g.leap.rows, index)
	}
	if len(g.leap.rows) < confirmRows && g.leap.values < maxHeldValues {
		return nil
	}

	// Only the first sample is confirmed: the others may leap again.
	samples := g.leap.samples
	g.leap = heldSamples{}
	if !g.config.TrustTimes && clock.Set(g.newestTime, samples[0].time) {
		// The stream has not been at any time in between, and a reboot may bring the early ones back.
		g.history.Earliest = math.MaxInt64
		return g.restart(samples, emit)
	}
	g.history.skip(g.newestTime, samples[0].time)
	g.history.Streak = streak{}
	if err := g.place(samples[0], emit); err != nil {
		return err
	}
	return each(samples[1:], g.route, emit)
}

// dropLeap counts all but the first keep held samples as wild.
func (g *Grid) dropLeap(keep int) {
	leap := &g.leap
	if keep == len(leap.samples) {
		return
	}
	for _, s := range leap.samples[keep:] {
		g.countWild(1)
		leap.values -= len(s.values)
	}
	leap.samples = slices.Delete(leap.samples, keep, len(leap.samples))
	leap.rows = slices.DeleteFunc(leap.rows, func(index int64) bool {
		return !slices.ContainsFunc(leap.samples, func(s sample) bool { return g.nearest(s.time) == index })
	})
}

// fallBehind handles a sample from far in the past. It is late if it may have
// been sent before; otherwise it is wild, or the sign of a clock that was reset.
func (g *Grid) fallBehind(s sample, emit func(Row) error) error {
	streak := &g.history.Streak
	streak.Contradicts = streak.Contradicts || g.history.contradicts(s)
	covered := g.reaches(s.time) && g.history.covers(s.time)
	if covered {
		g.countLate(s, g.nearest(s.time))
	} else {
		g.countWild(1)
	}
	if covered && !streak.Contradicts {
		return nil
	}

	if row := s.time / int64(g.run.Period); streak.Rows == 0 || row != streak.LastRow {
		streak.Rows++
		streak.LastRow = row
	}
	if streak.Rows < resetRows {
		return nil
	}
	return g.restart(nil, emit)
}
