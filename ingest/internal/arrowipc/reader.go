package arrowipc

import (
	"cmp"
	"io"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Reader reads the record batches of a stream or a file. It implements [table.Records].
type Reader struct {
	Record
	Columns  []table.Column
	messages messages
	library  *ipc.Reader
}

// OpenBytes starts on a payload. maxValues limits rows × columns in the whole of it.
func OpenBytes(data []byte, selection table.Selection, maxValues int) (*Reader, error) {
	return open(source{data: data, size: int64(len(data))}, selection, maxValues)
}

// OpenFile starts on a file. maxValues limits each batch.
func OpenFile(file io.ReaderAt, size int64, selection table.Selection, maxValues int) (*Reader, error) {
	return open(source{file: file, size: size}, selection, maxValues)
}

func open(s source, selection table.Selection, maxValues int) (r *Reader, err error) {
	defer guard(&err)
	// The library pads each buffer to 64 bytes, which for small ones is a few times their size on the wire.
	values := min(int64(maxValues), 1<<40)
	limit := budget{values: values, bytes: bytesPerValue*values + 4*int64(len(s.data)), windows: maxWindows}
	r = &Reader{messages: messages{frames: frames{source: s}, buffers: map[int64]int{}, limit: limit, left: limit, perBatch: s.file != nil}}
	first, err := r.messages.frames.schema()
	if err != nil {
		return nil, err
	}
	schema, err := checkSchema(first, selection)
	if err != nil {
		return nil, err
	}
	r.messages.schema, r.messages.queue, r.scales = schema, []message{schema.message}, schema.scales
	if r.library, err = ipc.NewReaderFromMessageReader(&r.messages, ipc.WithAllocator(&r.messages)); err != nil {
		return nil, damaged(err)
	}
	r.Columns = Columns(r.library.Schema())
	for column := range r.scales {
		r.Columns[column].Kind = table.Number
	}
	return r, nil
}

// Next moves to the next record batch. At the end it returns io.EOF.
func (r *Reader) Next() (err error) {
	defer guard(&err)
	defer r.messages.rest()
	if !r.library.Next() {
		if err := r.library.Err(); err != nil {
			return cmp.Or(r.messages.refusal, damaged(err))
		}
		return io.EOF
	}
	r.record = r.library.Record()
	for _, column := range r.record.Columns() {
		if column.Len() != r.Rows() || !isComplete(column.Data()) {
			return malformed("a column is shorter or longer than its batch")
		}
	}
	return nil
}

// isComplete reports whether a column's buffers cover its rows, which the library takes for granted.
func isComplete(data arrow.ArrayData) bool {
	covers := func(buffer, bits int) bool {
		b := data.Buffers()[buffer]
		return data.Len() == 0 || b != nil && 8*b.Len()/data.Len() >= bits
	}
	typ, fixed := data.DataType().(arrow.FixedWidthDataType)
	return !fixed || covers(1, typ.BitWidth()) && (data.NullN() == 0 || covers(0, 1))
}

// Schema returns the schema as the library read it.
func (r *Reader) Schema() *arrow.Schema { return r.library.Schema() }
