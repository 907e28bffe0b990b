package ingest

import (
	"cmp"
	"math"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// batchValues is the size of the batches that are assembled here.
const batchValues = 1 << 15

// timeline gives each row its place in time order. That is its time, unless the
// clock has failed in a way that only the order of the rows lets a [Grid] mend.
type timeline struct {
	// previous is the latest time, step the latest advance, and steady counts the rows since time last went back.
	previous, step int64
	steady         int
	// first is the table's first time, and earliest the least that is no date of a fresh boot.
	first, earliest int64
	started, dated  bool
	// offset undoes the wraps and restarts so far, and latest is the latest place.
	offset, latest int64
}

func (l *timeline) place(block *table.Block, row int) int64 {
	const twoYears, steadyRows = int64(731 * clock.Day), 100
	t := block.Times[row]
	switch {
	case !l.started:
		l.started, l.first = true, t
	case t > l.previous:
		l.step = t - l.previous
		l.steady++
	case t == l.previous:
	case l.dated && t < l.earliest-twoYears && clock.Boot(t):
		return l.latest
	case l.steady > 0 && clock.Wrap(l.previous, t, l.step) != 0, l.steady >= steadyRows && l.restarts(block, row):
		l.offset = l.latest + l.step - t
	default:
		l.steady = 0
	}
	if (!l.dated || t < l.earliest) && !clock.Boot(t) {
		l.earliest, l.dated = t, true
	}
	l.previous, l.latest = t, t+l.offset
	return l.latest
}

// restarts reports whether a clock that counts from its own start is back there, and the same sensors go on.
func (l *timeline) restarts(block *table.Block, row int) bool {
	t, width := block.Times[row], block.Width()
	if block.Long || !clock.Boot(t) || l.first > int64(clock.Day) || t > l.first+10*l.step || t < l.first-10*l.step {
		return false
	}
	if row+1 < len(block.Times) && block.Times[row+1] > l.previous {
		return false // The old clock goes on, so this row is only out of place.
	}
	return row == 0 || slices.EqualFunc(block.Values[(row-1)*width:][:width], block.Values[row*width:][:width],
		func(a, b float64) bool { return math.IsNaN(a) == math.IsNaN(b) })
}

// checkOrder passes blocks on to use for as long as time does not go back.
func checkOrder(use func(*table.Block) error) func(*table.Block) error {
	var line timeline
	previous := int64(math.MinInt64)
	return func(block *table.Block) error {
		for row := range block.Times {
			place := line.place(block, row)
			if place < previous {
				return ErrUnordered
			}
			previous = place
		}
		return use(block)
	}
}

// sorter holds a whole file, in the blocks it came in.
type sorter struct {
	timeline timeline
	blocks   []*table.Block
	rows     []rowPlace
}

type rowPlace struct {
	time       int64
	block, row int
}

func (s *sorter) add(block *table.Block) error {
	for row := range block.Times {
		s.rows = append(s.rows, rowPlace{s.timeline.place(block, row), len(s.blocks), row})
	}
	s.blocks = append(s.blocks, block.Clone())
	return nil
}

// drain passes the rows to use by time. Those with one time keep their order, or
// are turned round with all others if the newest came first.
func (s *sorter) drain(use func(*table.Block) error) error {
	if len(s.rows) == 0 {
		return nil
	}
	byTime, direction := func(a, b rowPlace) int { return cmp.Compare(a.time, b.time) }, 1
	if s.rows[0].time > s.rows[len(s.rows)-1].time && slices.IsSortedFunc(s.rows, func(a, b rowPlace) int { return byTime(b, a) }) {
		direction = -1
	}
	slices.SortFunc(s.rows, func(a, b rowPlace) int {
		return cmp.Or(byTime(a, b), direction*cmp.Or(cmp.Compare(a.block, b.block), cmp.Compare(a.row, b.row)))
	})
	// The channels of the long form only grow, so the last rows know them all.
	last := slices.MaxFunc(s.blocks, func(a, b *table.Block) int { return cmp.Compare(len(a.Channels), len(b.Channels)) })
	out := table.Block{Channels: last.Channels, Long: last.Long}
	for rows := range slices.Chunk(s.rows, batchValues/out.Width()+1) {
		out.Truncate(0)
		for _, place := range rows {
			out.AppendRow(s.blocks[place.block], place.row)
		}
		if err := use(&out); err != nil {
			return err
		}
	}
	return nil
}

// output turns blocks of either form into batches.
type output struct {
	use     func(*Batch) error
	started bool
	wide    table.Block
	batch   Batch
}

func (o *output) write(block *table.Block) error {
	if !block.Long {
		return o.writeWide(block)
	}
	for row := 0; row < len(block.Times); {
		row = block.Widen(&o.wide, row, batchValues)
		if err := o.writeWide(&o.wide); err != nil {
			return err
		}
	}
	return nil
}

func (o *output) writeWide(block *table.Block) error {
	if len(block.Times) == 0 {
		return nil
	}
	o.started, o.batch = true, Batch{Channels: slices.Clip(block.Channels), Times: block.Times, Values: block.Values}
	return o.use(&o.batch)
}
