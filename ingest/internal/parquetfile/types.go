package parquetfile

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// columnType is what reading a column needs to know about its type.
type columnType struct {
	table.Column
	leaf           int
	unsigned, half bool
	scale          int // of a decimal
}

func typeOf(column *parquet.Column) columnType {
	t := columnType{Column: table.Column{Name: column.Name(), Kind: table.Nested}, leaf: column.Index()}
	if !column.Leaf() || column.Repeated() {
		return t
	}
	timeIn := func(unit time.Duration, part table.Part) {
		t.Kind, t.Whole, t.Scale, t.Part = table.Time, true, clock.Scale{Unit: unit}, part
	}
	switch t.Kind = table.Number; column.Type().Kind() {
	case parquet.Int32, parquet.Int64:
		t.Whole = true
	case parquet.Int96:
		timeIn(time.Nanosecond, table.Instant)
	case parquet.ByteArray:
		t.Kind = table.Text
	case parquet.FixedLenByteArray:
		t.Kind = table.Other
	default:
	}
	logical := column.Type().LogicalType()
	if logical == nil {
		return t
	}
	switch details := logical.Value.(type) {
	case *format.TimestampType:
		timeIn(details.Unit.Value.Duration(), table.Instant)
	case *format.TimeType:
		timeIn(details.Unit.Value.Duration(), table.TimeOfDay)
	case *format.DateType:
		timeIn(clock.Day, table.DateOnly)
	case *format.DecimalType:
		t.Kind, t.scale, t.Whole = table.Number, int(details.Scale), t.Whole && details.Scale == 0
	case *format.IntType:
		t.unsigned = !details.IsSigned
	}
	return t
}

func (t *columnType) number(v parquet.Value) float64 {
	if v.IsNull() {
		return math.NaN()
	}
	switch v.Kind() {
	case parquet.Double:
		return v.Double()
	case parquet.Float:
		return float64(v.Float())
	case parquet.Boolean:
		return float64(v.Byte())
	case parquet.ByteArray, parquet.FixedLenByteArray:
		if t.half {
			return table.Half(binary.LittleEndian.Uint16(v.ByteArray()))
		}
		return bigEndian(v.ByteArray()) / math.Pow10(t.scale)
	default:
		if t.unsigned && v.Kind() == parquet.Int64 {
			return float64(v.Uint64())
		}
		return float64(t.integer(v)) / math.Pow10(t.scale)
	}
}

func (t *columnType) integer(v parquet.Value) int64 {
	switch {
	case v.IsNull():
		return clock.None
	case v.Kind() == parquet.Int96:
		return legacyTime(v.Int96())
	case v.Kind() == parquet.Int64:
		return v.Int64()
	case t.unsigned:
		return int64(v.Uint32())
	}
	return int64(v.Int32())
}

// bigEndian reads the two's-complement integer of a decimal.
func bigEndian(data []byte) float64 {
	sum := 0.0
	if len(data) > 0 && data[0] >= 0x80 {
		sum = -1
	}
	for _, b := range data {
		sum = 256*sum + float64(b)
	}
	return sum
}

// legacyTime reads Spark's timestamp: nanoseconds of the day, then the Julian day.
func legacyTime(words [3]uint32) int64 {
	const julianEpoch = 2440588
	midnight := clock.FromInt(int64(words[2])-julianEpoch, clock.Day)
	if midnight == clock.None {
		return clock.None
	}
	return midnight + int64(words[1])<<32 + int64(words[0])
}

// halfFloats names the columns of half floats, which the library's columns show as plain bytes.
func halfFloats(schema []format.SchemaElement) map[string]bool {
	names := make(map[string]bool)
	for _, element := range schema {
		if _, half := element.LogicalType.Value.(*format.Float16Type); half {
			names[element.Name] = true
		}
	}
	return names
}
