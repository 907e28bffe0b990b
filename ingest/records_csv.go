package ingest

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/delimited"
	"github.com/topowatch/topowatch/ingest/internal/shape"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// DecodeCSV is like [DecodeArrow] for delimited text with a header and a time
// column. It sorts the rows by time, and tells [Options.Warn] what it leaves out.
func DecodeCSV(payload []byte, o Options) (*Batch, error) {
	limit := o.maxValues()
	tooLarge := fmt.Errorf("%w: the table has more than %d values; send fewer rows at a time", table.ErrTooLarge, limit)
	var rows sorter
	shaper, values := shape.Reader{Use: rows.add}, 0
	open := func() (io.Reader, error) { return bytes.NewReader(payload), nil }
	_, err := delimited.Read(open, delimited.Options{Selection: o.selection(), Warn: o.warn}, func(block *table.Block) error {
		if values += len(block.Values); values > limit {
			return tooLarge
		}
		return shaper.Add(block)
	})
	if err == nil {
		var report shape.Report
		report, err = shaper.Close()
		describe([]*member{{source: new(source), report: report}}, o)
	}
	if err != nil {
		return nil, refuse(err)
	}
	all := new(Batch)
	out := output{use: func(b *Batch) error {
		if len(all.Values)+len(b.Values) > limit {
			return tooLarge
		}
		all.Channels, all.Times, all.Values = slices.Clip(b.Channels), append(all.Times, b.Times...), append(all.Values, b.Values...)
		return nil
	}}
	if err = rows.drain(out.write); err == nil && !out.started {
		err = fmt.Errorf("%w: the table has no row with a time and a value", table.ErrEmpty)
	}
	if err != nil {
		return nil, refuse(err)
	}
	return all, nil
}
