package arrowipc

import (
	"bytes"
	"errors"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Encode writes a wide block as a stream of one batch: a column "time" of
// nanosecond timestamps in UTC, and a float64 column for each channel.
func Encode(block *table.Block) ([]byte, error) {
	rows, width := len(block.Times), len(block.Channels)
	fields, columns := make([]arrow.Field, 0, width+1), make([]arrow.Array, 0, width+1)
	add := func(name string, typ arrow.DataType, values []byte) {
		data := array.NewData(typ, rows, []*memory.Buffer{nil, memory.NewBufferBytes(values)}, nil, 0, 0)
		fields, columns = append(fields, arrow.Field{Name: name, Type: typ, Nullable: true}), append(columns, array.MakeFromData(data))
	}
	add("time", arrow.FixedWidthTypes.Timestamp_ns, arrow.GetBytes(block.Times))
	transposed := make([]float64, len(block.Values))
	for i, name := range block.Channels {
		column := transposed[i*rows:][:rows]
		for row := range column {
			column[row] = block.Values[row*width+i]
		}
		add(name, arrow.PrimitiveTypes.Float64, arrow.GetBytes(column))
	}
	schema := arrow.NewSchema(fields, nil)
	stream := bytes.NewBuffer(make([]byte, 0, 512+(128+8*rows)*(width+1)))
	writer := ipc.NewWriter(stream, ipc.WithSchema(schema))
	err := errors.Join(writer.Write(array.NewRecord(schema, columns, int64(rows))), writer.Close())
	return stream.Bytes(), err
}
