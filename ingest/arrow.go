package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/topowatch/topowatch/ingest/internal/arrowipc"
	"github.com/topowatch/topowatch/ingest/internal/shape"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// DecodeArrow decodes an Arrow IPC stream or file. Any error is a [*Refusal].
// It is safe for concurrent use and on any bytes: declared sizes are checked
// before memory is spent. Batches with the same schema may share Channels,
// which must not be modified.
func DecodeArrow(payload []byte, o Options) (*Batch, error) {
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	var block table.Block
	if err := d.decode(&block, payload, o); err != nil {
		return nil, refuse(err)
	}
	return finishMessage(&block, o)
}

// FromRecord copies an Arrow record into a batch, by the rules of [DecodeArrow].
// The record stays the caller's to release.
func FromRecord(record arrow.Record, o Options) (*Batch, error) {
	var block table.Block
	converter, err := table.NewConverter(arrowipc.Columns(record.Schema()), o.selection())
	if err == nil {
		err = converter.Append(&block, arrowipc.NewRecord(record))
	}
	if err != nil {
		return nil, refuse(err)
	}
	return finishMessage(&block, o)
}

// EncodeArrow encodes a batch as an Arrow IPC stream, with a column "time" of
// timestamps and a float64 column for each channel.
func EncodeArrow(b *Batch) ([]byte, error) {
	if err := cmp.Or(b.checkShape(), table.CheckNames(append([]string{"time"}, b.Channels...))); err != nil {
		return nil, refuse(err)
	}
	return arrowipc.Encode(&table.Block{Channels: b.Channels, Times: b.Times, Values: b.Values})
}

func finishMessage(block *table.Block, o Options) (*Batch, error) {
	if nested := block.Layout.Nested; len(nested) > 0 {
		o.warn("nested columns are left out: " + table.QuoteAll(nested))
	}
	block, err := shape.Message(block)
	if err != nil {
		return nil, refuse(err)
	}
	if long := block; long.Long {
		if block = new(table.Block); long.Widen(block, 0, o.maxValues()) < len(long.Times) {
			return nil, refuse(fmt.Errorf("%w: with a column for each sensor the batch has more than %d values; write smaller batches",
				table.ErrTooLarge, o.maxValues()))
		}
	}
	return &Batch{Channels: slices.Clip(block.Channels), Times: block.Times, Values: block.Values}, nil
}

var decoders = sync.Pool{New: func() any { return new(decoder) }}

// maxCachedSchemaBytes bounds the schemas that a decoder remembers.
const maxCachedSchemaBytes = 4 << 20

// decoder remembers the schemas it has met, since producers repeat theirs in
// every message and making sense of one costs more than a small batch's values.
type decoder struct {
	plans       map[string]*plan
	cachedBytes int
}

type plan struct {
	selection table.Selection
	converter table.Converter
	plain     *arrowipc.Plain
}

func (d *decoder) decode(block *table.Block, payload []byte, o Options) error {
	selection, schema := o.selection(), arrowipc.SchemaBytes(payload)
	p := d.plans[string(schema)]
	if p != nil && (p.selection.TimeColumn != selection.TimeColumn || p.selection.MaxChannels != selection.MaxChannels ||
		!slices.Equal(p.selection.Ignore, selection.Ignore)) {
		p = nil
	}
	if p != nil && p.plain != nil {
		defer p.plain.Unload()
		if converter := p.converter; p.plain.Load(payload[len(schema):], o.maxValues()) {
			return converter.Append(block, p.plain)
		}
	}

	reader, err := arrowipc.OpenBytes(payload, selection, o.maxValues())
	if err == nil && p == nil {
		p, err = d.newPlan(schema, reader, selection)
	}
	if err != nil {
		return err
	}
	for converter := p.converter; err == nil; {
		if err = reader.Next(); err == nil {
			err = converter.Append(block, reader)
		}
	}
	switch {
	case !errors.Is(err, io.EOF):
		return err
	case block.Layout == nil:
		return fmt.Errorf("%w: the stream has a schema but no batch; send both in one message", table.ErrEmpty)
	}
	return nil
}

func (d *decoder) newPlan(schema []byte, reader *arrowipc.Reader, selection table.Selection) (p *plan, err error) {
	selection.Ignore = slices.Clone(selection.Ignore)
	p = &plan{selection: selection, plain: arrowipc.NewPlain(reader.Schema())}
	if p.converter, err = table.NewConverter(reader.Columns, selection); err != nil || schema == nil {
		return p, err
	}
	// Fields that share their bytes take more room parsed than sent.
	size := len(schema)
	for _, column := range reader.Columns {
		size += 128 + len(column.Name)
	}
	if d.cachedBytes += size; d.plans == nil || d.cachedBytes > maxCachedSchemaBytes {
		d.plans, d.cachedBytes = make(map[string]*plan), size
	}
	d.plans[string(schema)] = p
	return p, nil
}
