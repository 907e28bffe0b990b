package arrowipc

import (
	"math"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Record makes a [table.Record] of the library's. An index or an offset in a
// column may point anywhere, so each method is guarded.
type Record struct {
	record arrow.Record
	// scales holds, by column, the scales of decimals that pose as binary values.
	scales map[int]int
}

// NewRecord wraps a record without retaining it.
func NewRecord(record arrow.Record) *Record { return &Record{record: record} }

// Rows implements [table.Record].
func (r *Record) Rows() int { return int(r.record.NumRows()) }

// resolve returns the array with a column's values, and each row's position in it, or −1 for a null.
func resolve(column arrow.Array) (arrow.Array, func(row int) int) {
	switch a := column.(type) {
	case array.ExtensionArray:
		return resolve(a.Storage())
	case *array.Dictionary:
		values, position := resolve(a.Dictionary())
		return values, func(row int) int {
			if a.IsNull(row) {
				return -1
			}
			// An index outside the dictionary must not pass for a null.
			return position(min(a.GetValueIndex(row)&math.MaxInt, values.Len()))
		}
	}
	return column, func(row int) int {
		if column.IsNull(row) || column.DataType().ID() == arrow.NULL {
			return -1
		}
		return row
	}
}

// Numbers implements [table.Record].
func (r *Record) Numbers(column int, dst []float64, stride int) (err error) {
	defer guard(&err)
	values, position := resolve(r.record.Column(column))
	if plain, ok := r.record.Column(column).(*array.Float64); ok && len(plain.NullBitmapBytes()) == 0 {
		for row, v := range plain.Float64Values()[:r.Rows()] {
			dst[row*stride] = table.Finite(v)
		}
		return nil
	}
	number := numbers(values, r.scales[column])
	for row := range r.Rows() {
		dst[row*stride] = math.NaN()
		if i := position(row); i >= 0 {
			dst[row*stride] = table.Finite(number(i))
		}
	}
	return nil
}

func numbers(values arrow.Array, scale int) func(int) float64 {
	switch a := values.(type) {
	case *array.Float64:
		return a.Value
	case *array.Float32:
		return converted[float64](a.Value)
	case *array.Float16:
		// The library's own conversion reads subnormal values as others.
		return func(i int) float64 { return table.Half(a.Value(i).Uint16()) }
	case *array.Uint64:
		return converted[float64](a.Value)
	case *array.Boolean:
		return func(i int) float64 {
			if a.Value(i) {
				return 1
			}
			return 0
		}
	case *array.Decimal128, *array.Decimal256, *array.FixedSizeBinary:
		if decimal, ok := a.DataType().(arrow.DecimalType); ok {
			scale = int(decimal.GetScale())
		}
		// The library's own conversion rounds twice, and gives 0.21000000000000002 for 0.21.
		width, data := a.DataType().(arrow.FixedWidthDataType).Bytes(), a.Data()
		return func(i int) float64 {
			return littleEndian(data.Buffers()[1].Bytes()[(data.Offset()+i)*width:][:width]) / math.Pow10(scale)
		}
	}
	return converted[float64](integers(values))
}

// littleEndian reads the two's-complement integer of a decimal.
func littleEndian(data []byte) float64 {
	// Taking each word as signed, and carrying its sign to the next, leaves
	// the high words of a small number zero, whichever its sign.
	if len(data) == 4 {
		return float64(int32At(data, 0))
	}
	sum, weight, carry := 0.0, 1.0, 0.0
	for i := range len(data) / 8 {
		word := int64At(data, i)
		sum += (float64(word) + carry) * weight
		weight, carry = weight*0x1p64, float64(-(word >> 63))
	}
	return sum
}

func converted[To int64 | float64, From arrow.NumericType](value func(int) From) func(int) To {
	return func(i int) To { return To(value(i)) }
}

func integers(values arrow.Array) func(int) int64 {
	switch a := values.(type) {
	case *array.Int8:
		return converted[int64](a.Value)
	case *array.Int16:
		return converted[int64](a.Value)
	case *array.Int32, *array.Date32, *array.Time32:
		return element(arrow.GetValues[int32](a.Data(), 1))
	case *array.Int64, *array.Date64, *array.Time64, *array.Timestamp, *array.Duration:
		return element(arrow.GetValues[int64](a.Data(), 1))
	case *array.Uint8:
		return converted[int64](a.Value)
	case *array.Uint16:
		return converted[int64](a.Value)
	case *array.Uint32:
		return converted[int64](a.Value)
	case *array.Uint64:
		return func(i int) int64 {
			if v := a.Value(i); v <= math.MaxInt64 {
				return int64(v)
			}
			return clock.None
		}
	}
	return nil
}

func element[T int32 | int64](values []T) func(int) int64 {
	return func(i int) int64 { return int64(values[i]) }
}

// Integers implements [table.Record].
func (r *Record) Integers(column int, dst []int64) (err error) {
	defer guard(&err)
	values, position := resolve(r.record.Column(column))
	integer := integers(values)
	for row := range dst {
		dst[row] = clock.None
		if i := position(row); i >= 0 {
			dst[row] = integer(i)
		}
	}
	return nil
}

// Texts implements [table.Record].
func (r *Record) Texts(column int, visit func(row int, text []byte) error) (err error) {
	defer guard(&err)
	values, position := resolve(r.record.Column(column))
	texts, _ := values.(interface{ Value(int) string })
	text := make([]byte, 0, table.MaxNameBytes+1)
	for row := 0; row < r.Rows() && err == nil; row++ {
		text = text[:0]
		// Rows may share one long text, so copying the whole would make the work quadratic.
		if i := position(row); i >= 0 {
			text = text[:copy(text[:cap(text)], texts.Value(i))]
		}
		err = visit(row, text)
	}
	return err
}
