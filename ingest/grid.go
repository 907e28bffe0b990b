package ingest

import (
	"cmp"
	"math"
	"time"
)

const (
	defaultLatenessRows = 10
	// Lateness is cut to these, which bounds the memory of the open rows.
	maxOpenRows   = 1 << 16
	maxOpenValues = 1 << 22
	// maxSpan is the farthest that a run reaches from its origin, 255 years.
	// With maxPeriod it keeps the arithmetic on times from overflowing.
	maxSpan   = math.MaxInt64 - 1<<60
	maxPeriod = 1 << 55
)

// GridConfig holds the settings of a [Grid].
type GridConfig struct {
	// Period is the step between rows. Default: the typical step of the
	// channels over their first samples.
	Period time.Duration
	// Lateness is how far the newest time may pass a row before the row
	// closes. Default: 10 periods.
	Lateness time.Duration
	// MaxChannels limits the channels. Default: [DefaultMaxChannels].
	MaxChannels int
	// TrustTimes places every time as it is, though its counter may have wrapped,
	// its last digits may be lost or its clock may drift.
	TrustTimes bool
	// FixedRate ignores that samples come at another rate than the one that gave the period.
	FixedRate bool
	// Regrid starts a new run once samples come more slowly for good, unless Period is given.
	// Without it that waits until they outnumber the earlier ones, and the new run begins with the first of them.
	Regrid bool
}

// Row is a closed row of the grid.
type Row struct {
	// Index counts rows, gaps included, from 0 at the run's origin.
	Index int64
	// Values follows [Grid.Channels]; NaN is missing. It may be shorter than
	// the channels, and is valid only during the call that receives it.
	Values []float64
	// Late counts the values refused as late since the previous row.
	Late int
	// LateBy is the lateness that would have kept them.
	LateBy time.Duration
	// Clock counts the times that needed attention since the previous row.
	Clock ClockRepairs
}

// Run is one stretch of a grid: row i stands for the time Origin + i·Period.
type Run struct {
	// Origin is in nanoseconds since the Unix epoch.
	Origin int64         `json:"origin"`
	Period time.Duration `json:"period"`
}

// Counts tells what a [Grid] has done since it was made or resumed.
type Counts struct {
	// Rows counts the grid rows emitted.
	Rows int64
	// Late counts values whose grid row had closed.
	Late int64
	// Repeated counts values whose channel already had that timestamp.
	Repeated int64
	// Wild counts rows of batches that were dropped for their timestamp.
	Wild int64
}

// Grid places samples on a regular time grid. What it emits depends on the
// sequence of rows alone, never on the wall clock or on how they are batched.
type Grid struct {
	config   GridConfig
	channels channelSet
	counts   Counts

	// Until a run has started, samples wait in opening.
	started bool
	opening opening

	run        Run
	newest     int64 // highest row that has received a value
	newestTime int64
	history    history
	leap       heldSamples
	slowed     heldSamples
	clock      clockState

	open    openRows
	settled int64 // rows up to this one lack values from before a resumption
	late    int
	lateBy  time.Duration
	mended  ClockRepairs

	// These follow from the period and the number of channels.
	lateness, leapLimit int64
}

// sample is a row of a batch: values[i] belongs to channel columns[i].
type sample struct {
	time    int64
	columns []int
	values  []float64
	// inOrder promises that columns[i] == i.
	inOrder bool
}

// NewGrid returns an empty grid.
func NewGrid(config GridConfig) *Grid {
	config.MaxChannels = cmp.Or(config.MaxChannels, DefaultMaxChannels)
	return &Grid{config: config, settled: -1, history: history{Earliest: math.MaxInt64}}
}

// Run returns the run of the row being emitted. A clock that is confirmed to
// have been reset starts a new run.
func (g *Grid) Run() Run { return g.run }

// Channels returns the channels in order of first appearance. The list only
// grows, and must not be modified.
func (g *Grid) Channels() []string { return g.channels.list() }

// Counts returns the cumulative counts.
func (g *Grid) Counts() Counts { return g.counts }

// Add places the rows of b and emits, in order, the grid rows that this closes.
// Rows without any value are skipped, so Index may jump. A batch that is
// refused with a [*Refusal] changes nothing; after an error from emit the grid
// must not be used again.
func (g *Grid) Add(b *Batch, emit func(Row) error) error {
	if err := b.checkShape(); err != nil {
		return refuse(err)
	}
	columns, inOrder, err := g.channels.admit(b.Channels, g.config.MaxChannels)
	if err != nil {
		return refuse(err)
	}
	if g.started {
		g.setLimits()
	}
	for i, t := range b.Times {
		s := sample{time: t, columns: columns, values: b.Row(i), inOrder: inOrder}
		if s.firstPresent() < 0 {
			continue
		}
		if err := g.take(s, emit); err != nil {
			return err
		}
	}
	return nil
}

// Flush closes every row, as at the end of a file. A leap that still waits
// for confirmation is dropped as wild. No batch may follow.
func (g *Grid) Flush(emit func(Row) error) error {
	for !g.started && len(g.opening.samples) > 0 {
		if err := g.start(emit); err != nil {
			return err
		}
	}
	g.dropLeap(0)
	return g.closeBefore(math.MaxInt64, emit)
}

func (g *Grid) route(s sample, emit func(Row) error) error {
	if s.time == NoTime {
		g.countWild(1)
		return nil
	}
	if !g.started {
		return g.holdOpening(s, emit)
	}
	ahead := between(g.newestTime, s.time)
	switch {
	case !g.reaches(s.time) || ahead < -g.leapLimit:
		return g.fallBehind(s, emit)
	case ahead > g.leapLimit:
		return g.holdLeap(s, emit)
	}
	g.dropLeap(0)
	g.history.Streak = streak{}
	return g.place(s, emit)
}

// place puts a sample whose time is trusted into its row.
func (g *Grid) place(s sample, emit func(Row) error) error {
	index := g.nearest(s.time)
	if index < g.clock.Closed || g.age(index) > g.lateness {
		g.countLate(s, index)
		return nil
	}
	if samples := g.regrid(s, index); samples != nil {
		return g.restart(samples, emit)
	}
	g.counts.Repeated += g.open.add(index, s, len(g.channels.names), g.newestWanted(index))
	if s.time < g.newestTime {
		return nil
	}
	g.history.witness(index, s)
	g.newest, g.newestTime = index, s.time
	return g.closeBefore(g.firstOpen(), emit)
}

// restart ends the run, and holds the given samples for the next.
func (g *Grid) restart(samples []sample, emit func(Row) error) error {
	g.dropLeap(0)
	g.started, g.slowed = false, heldSamples{}
	if err := g.closeBefore(math.MaxInt64, emit); err != nil {
		return err
	}
	return each(samples, g.route, emit)
}

func (g *Grid) countWild(rows int) {
	g.counts.Wild, g.mended.Wild = g.counts.Wild+int64(rows), g.mended.Wild+rows
}

func (g *Grid) countLate(s sample, index int64) {
	count := 0
	for _, v := range s.values {
		if !math.IsNaN(v) {
			count++
		}
	}
	g.counts.Late += int64(count)
	g.late += count
	g.lateBy = max(g.lateBy, time.Duration(g.age(index)))
}

func (g *Grid) closeBefore(end int64, emit func(Row) error) error {
	for {
		closed := g.open.popBefore(end)
		if closed == nil {
			return nil
		}
		row := Row{Index: closed.index, Values: closed.means, Late: g.late, LateBy: g.lateBy, Clock: g.mended}
		g.late, g.lateBy, g.mended = 0, 0, ClockRepairs{}
		if row.Index <= g.settled {
			continue
		}
		g.counts.Rows++
		if err := emit(row); err != nil {
			return err
		}
	}
}

// firstPresent returns the position of the first value, or −1 without any.
func (s sample) firstPresent() int {
	for i, v := range s.values {
		if !math.IsNaN(v) {
			return i
		}
	}
	return -1
}
