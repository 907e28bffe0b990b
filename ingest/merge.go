package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/shape"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// member is one of a recording's several tables, as a first pass found it.
type member struct {
	*source
	report   shape.Report
	channels []string
	// first and last are its earliest and latest time, and opening its first readings that differ
	// from the one before, since different sensors may well start at rest.
	first, last int64
	opening     []reading
	unordered   bool
	long        bool
	// renamed has the recording's name for the channels that need another, and columns each channel's position in it, or −1.
	renamed map[string]string
	columns []int
}

type reading struct {
	channel string
	time    int64
	value   float64
}

func (m *member) nameOf(channel string) string { return cmp.Or(m.renamed[channel], channel) }

func (m *member) noteOpening(block *table.Block) {
	wanted, latest := max(64, 4*len(block.Channels)), make(map[int]float64)
	if len(m.opening) >= wanted {
		return
	}
	eachReading(block, func(t int64, channel int, v float64) {
		if before, seen := latest[channel]; len(m.opening) < wanted && (!seen || v != before) {
			m.opening, latest[channel] = append(m.opening, reading{block.Channels[channel], t, v}), v
		}
	})
}

// eachReading visits the values of a block of either form.
func eachReading(block *table.Block, visit func(time int64, channel int, value float64)) {
	width := block.Width()
	for i, v := range block.Values {
		switch {
		case math.IsNaN(v):
		case block.Long:
			visit(block.Times[i], block.Labels[i], v)
		default:
			visit(block.Times[i/width], i%width, v)
		}
	}
}

// readMany joins tables. Those that follow each other in time are streamed, and any others sorted.
func (p pass) readMany(tables []*source, out *output) error {
	members, err := p.surveyAll(tables)
	if err != nil {
		return err
	}
	channels, err := p.nameChannels(members)
	if err != nil {
		return err
	}
	p.description = describe(members, p.Options)
	slices.SortStableFunc(members, func(a, b *member) int { return cmp.Compare(a.first, b.first) })
	joined, streamed := table.Block{Channels: channels}, true
	for i, m := range members {
		streamed = streamed && !m.unordered && (i == 0 || m.first >= members[i-1].last)
		joined.Long = joined.Long || m.long || 2*len(m.channels) <= len(channels)
	}
	var all sorter
	use := all.add
	if streamed {
		use = out.write
	}
	for _, m := range p.meters {
		m.reset()
	}
	for _, m := range members {
		all.timeline = timeline{}
		if err := p.rescan(m, func(block *table.Block) error { return use(m.place(block, &joined)) }); err != nil {
			return err
		}
	}
	return all.drain(out.write)
}

func (p pass) rescan(m *member, use func(*table.Block) error) error {
	p.read.Selection.DateOrder = cmp.Or(p.read.Selection.DateOrder, m.dateOrder)
	p.read.Warn = func(string) {}
	_, err := p.scan(m.source, m.unordered, use)
	return located(m.name, err)
}

// place fills dst with a block's rows, under the recording's channels.
func (m *member) place(block, dst *table.Block) *table.Block {
	dst.Truncate(0)
	if dst.Long {
		eachReading(block, func(t int64, channel int, v float64) {
			if m.columns[channel] >= 0 {
				dst.Times, dst.Values, dst.Labels = append(dst.Times, t), append(dst.Values, v), append(dst.Labels, m.columns[channel])
			}
		})
		return dst
	}
	times, values := dst.Extend(len(block.Times))
	copy(times, block.Times)
	for i := range values {
		values[i] = math.NaN()
	}
	for i, v := range block.Values {
		if column := m.columns[i%len(m.columns)]; column >= 0 {
			values[i/len(m.columns)*len(dst.Channels)+column] = v
		}
	}
	return dst
}

// surveyAll reads each table once. It leaves out what a folder or workbook holds beside its tables.
func (p pass) surveyAll(tables []*source) (members []*member, err error) {
	var skipped []string
	var order clock.Order
	var firstErr error
	results, errs := make([]*member, len(tables)), make([]error, len(tables))
	for i, s := range tables {
		if results[i], errs[i] = p.survey(s); errs[i] == nil {
			order = cmp.Or(order, s.dateOrder)
		}
	}
	for i, s := range tables {
		m, err := results[i], errs[i]
		// The file of a single day seldom shows which number is the month, but another file may.
		if errors.Is(err, ErrAmbiguous) && order != clock.YearFirst {
			settled := p
			settled.read.Selection.DateOrder = order
			m, err = settled.survey(s)
		}
		isNoTable := slices.ContainsFunc([]error{table.ErrEmpty, table.ErrUnsupported, table.ErrNoTime, table.ErrNoChannels},
			func(cause error) bool { return errors.Is(err, cause) })
		switch {
		case err == nil:
			members = append(members, m)
		case isNoTable && s.optional || errors.Is(err, table.ErrEmpty):
			skipped, firstErr = append(skipped, shortName(s.name, tables)), cmp.Or(firstErr, located(s.name, err))
		default:
			return nil, located(s.name, err)
		}
	}
	if len(members) == 0 {
		return nil, firstErr
	}
	if len(skipped) > 0 {
		p.Warn(fmt.Sprintf("%s hold no times and readings, and are left out; for example, %v", table.QuoteAll(skipped), firstErr))
	}
	if len(members) > 1 && members[0].sheet != nil && p.Sheet == "" {
		p.Warn(fmt.Sprintf("%d sheets are read as one recording; --sheet picks one", len(members)))
	}
	return members, nil
}

func (p pass) survey(s *source) (*member, error) {
	warn := p.Warn
	p.read.Warn = func(message string) { warn(s.name + ": " + message) }
	for _, whole := range []bool{false, true} {
		m := &member{source: s, first: math.MaxInt64, last: math.MinInt64, unordered: whole}
		var line timeline
		var err error
		m.report, err = p.scan(s, whole, func(block *table.Block) error {
			for i := range block.Times {
				place := line.place(block, i)
				if place < m.last && !whole {
					return ErrUnordered
				}
				m.first, m.last = min(m.first, place), max(m.last, place)
			}
			m.channels, m.long = block.Channels, block.Long
			m.noteOpening(block)
			return nil
		})
		if err == nil && m.channels == nil {
			return nil, errNoRows
		}
		if !errors.Is(err, ErrUnordered) {
			return m, err
		}
	}
	return nil, ErrUnordered
}
