package arrowipc

import (
	"errors"
	"io"
	"math"

	"github.com/apache/arrow/go/v17/arrow"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Plain is the short path for the commonest payload: one uncompressed batch of
// 32-bit or 64-bit numbers, under a schema that the library has read before.
// The library would parse that schema and build its arrays anew each time,
// which costs many times more than the values of a small batch.
// It implements [table.Record].
type Plain struct {
	types        []plainType
	rows         int
	nodes, spans []byte
	body         []byte
}

type plainType struct {
	size  int64
	float bool
}

// NewPlain returns a reader for payloads of a schema, or nil if the schema is not plain.
func NewPlain(schema *arrow.Schema) *Plain {
	p := new(Plain)
	for _, field := range schema.Fields() {
		switch id := field.Type.ID(); id {
		case arrow.FLOAT64, arrow.INT64, arrow.TIMESTAMP:
			p.types = append(p.types, plainType{8, id == arrow.FLOAT64})
		case arrow.FLOAT32, arrow.INT32:
			p.types = append(p.types, plainType{4, id == arrow.FLOAT32})
		default:
			return nil
		}
	}
	return p
}

// SchemaBytes returns the first message of a stream, or nil.
func SchemaBytes(payload []byte) []byte {
	if len(payload) < 8 || string(payload[:len(marker)]) != marker || int64(le.Uint32(payload[4:])) > int64(len(payload)-8) {
		return nil
	}
	return payload[:8+le.Uint32(payload[4:])]
}

// Load takes what follows the schema in a payload. If that is anything but one
// sound, plain batch it reports false, and the payload is the library's to judge.
func (p *Plain) Load(rest []byte, maxValues int) (ok bool) {
	var damage error
	defer guard(&damage)
	f := frames{source: source{data: rest, size: int64(len(rest))}}
	m, err := f.next()
	if _, end := f.next(); err != nil || m.kind != kindRecord || !errors.Is(end, io.EOF) {
		return false
	}
	rows := m.header.long(batchRows)
	p.rows, p.nodes, p.spans, p.body = int(rows), m.header.vector(batchNodes, 16), m.header.vector(batchBuffers, 16), m.body
	if _, compressed := m.header.child(batchCompression); compressed || len(p.nodes) != 16*len(p.types) ||
		rows < 0 || rows > int64(maxValues/len(p.types)) {
		return false
	}
	for column, t := range p.types {
		if valid, data := p.buffers(column); int64At(p.nodes, 2*column) != rows ||
			int64(len(data))/t.size < rows || valid != nil && 8*len(valid) < p.rows {
			return false
		}
	}
	return true
}

// Unload lets go of the payload.
func (p *Plain) Unload() { *p = Plain{types: p.types} }

// buffers returns a column's bitmap of valid rows, if it has nulls, and its values.
func (p *Plain) buffers(column int) (valid, data []byte) {
	if int64At(p.nodes, 2*column+1) != 0 {
		valid = p.body[int64At(p.spans, 4*column):][:int64At(p.spans, 4*column+1)]
	}
	return valid, p.body[int64At(p.spans, 4*column+2):][:int64At(p.spans, 4*column+3)]
}

func isNull(valid []byte, row int) bool { return valid != nil && valid[row/8]>>(row%8)&1 == 0 }

func (t plainType) integer(data []byte, row int) int64 {
	if t.size == 4 {
		return int32At(data, row)
	}
	return int64At(data, row)
}

// Rows implements [table.Record].
func (p *Plain) Rows() int { return p.rows }

// Numbers implements [table.Record].
func (p *Plain) Numbers(column int, dst []float64, stride int) error {
	valid, data := p.buffers(column)
	for row := range p.rows {
		var v float64
		switch t := p.types[column]; {
		case isNull(valid, row):
			v = math.NaN()
		case !t.float:
			v = float64(t.integer(data, row))
		case t.size == 8:
			v = math.Float64frombits(le.Uint64(data[8*row:]))
		default:
			v = float64(math.Float32frombits(le.Uint32(data[4*row:])))
		}
		dst[row*stride] = table.Finite(v)
	}
	return nil
}

// Integers implements [table.Record].
func (p *Plain) Integers(column int, dst []int64) error {
	valid, data := p.buffers(column)
	for row := range dst {
		if dst[row] = p.types[column].integer(data, row); isNull(valid, row) {
			dst[row] = clock.None
		}
	}
	return nil
}

// Texts implements [table.Record]. A plain batch has none.
func (*Plain) Texts(int, func(int, []byte) error) error { return nil }
