package ingest

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
	flatbuffers "github.com/google/flatbuffers/go"
	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	footers "github.com/parquet-go/parquet-go/format"
)

var oneTwoThree = &Batch{[]string{"a"}, []int64{1e9, 2e9, 3e9}, []float64{1, 2, 3}}

func nestedRecord(t testing.TB) arrow.Record {
	place := arrow.StructOf(arrow.Field{Name: "room", Type: arrow.BinaryTypes.StringView}, arrow.Field{Name: "floor", Type: dictionaryOf(textType)})
	either := arrow.DenseUnionOf([]arrow.Field{{Name: "x", Type: float64Type}, {Name: "y", Type: textType}}, []arrow.UnionTypeCode{0, 1})
	return arrowRecord(t,
		column{"tags", arrow.ListOf(textType), `[["x"], null, []]`}, timeColumn,
		column{"place", place, `[{"room": "a name too long to be inline", "floor": "1"}, null, {"room": "b", "floor": "2"}]`},
		column{"pairs", arrow.MapOf(textType, float64Type), `[[{"key": "k", "value": 1}], [], []]`},
		column{"xyz", arrow.FixedSizeListOf(2, float64Type), "[[1, 2], [3, 4], null]"},
		column{"either", either, `[[0, 1.5], [1, "y"], [0, 2]]`},
		column{"runs", arrow.RunEndEncodedOf(arrow.PrimitiveTypes.Int32, float64Type), "[1, 1, 2]"}, valueColumn)
}

func TestNestedColumnsAreLeftOutWithAWarning(t *testing.T) {
	records := []arrow.Record{nestedRecord(t)}
	for _, payload := range [][]byte{arrowStream(t, records), arrowFile(t, records, ipc.WithLZ4())} {
		var warning string
		got, err := DecodeArrow(payload, Options{Warn: func(message string) { warning = message }})
		check(t, err)
		checkBatch(t, got, oneTwoThree)
		got, warnings, err := load(t, string(payload), Options{})
		check(t, err)
		checkBatch(t, got, oneTwoThree)
		if want := `"tags", "place", "pairs"`; !strings.Contains(warning, want) || !strings.Contains(warnings, want) {
			t.Errorf("warnings %q and %q", warning, warnings)
		}
	}
}

// flatTable follows a table's field to another table, or to an element of a vector of them.
type flatTable struct{ flatbuffers.Table }

func (f flatTable) child(field int, element ...int) flatTable {
	offset := flatbuffers.UOffsetT(f.Offset(flatbuffers.VOffsetT(4 + 2*field)))
	if element == nil {
		return flatTable{flatbuffers.Table{Bytes: f.Bytes, Pos: f.Indirect(f.Pos + offset)}}
	}
	return flatTable{flatbuffers.Table{Bytes: f.Bytes, Pos: f.Indirect(f.Vector(offset) + flatbuffers.UOffsetT(4*element[0]))}}
}

func schemaField(payload []byte, column int) flatTable {
	return flatTable{flatbuffers.Table{Bytes: payload[8:], Pos: flatbuffers.GetUOffsetT(payload[8:])}}.child(2).child(1, column)
}

// narrowDecimals has −1.5, null and 0.21 in 32 and 64 bits. The library writes
// neither, so it writes integers under a schema whose widths are then changed.
func narrowDecimals(t testing.TB) []byte {
	wide := func(name string) column {
		return column{name, &arrow.Decimal256Type{Precision: 9, Scale: 2}, "[null, null, null]"}
	}
	schema := payloadOf(t, timeColumn, wide("a"), wide("b"))
	for i, bits := range []int32{32, 64} {
		if details := schemaField(schema, i+1).child(3); !details.MutateInt32Slot(8, bits) {
			t.Fatal("the schema states no width")
		}
	}
	const values = "[-150, null, 21]"
	batch := payloadOf(t, timeColumn, column{"a", arrow.PrimitiveTypes.Int32, values}, column{"b", arrow.PrimitiveTypes.Int64, values})
	return slices.Concat(messagesOf(schema)[0], batch[len(messagesOf(batch)[0]):])
}

func messagesOf(stream []byte) (messages [][]byte) {
	for binary.LittleEndian.Uint32(stream[4:]) != 0 {
		envelope := flatbuffers.Table{Bytes: stream[8:], Pos: flatbuffers.GetUOffsetT(stream[8:])}
		size := 8 + int64(binary.LittleEndian.Uint32(stream[4:])) + envelope.GetInt64Slot(10, 0)
		messages, stream = append(messages, stream[:size]), stream[size:]
	}
	return messages
}

func TestNarrowDecimals(t *testing.T) {
	payload := narrowDecimals(t)
	sent := bytes.Clone(payload)
	got, err := DecodeArrow(payload, Options{})
	check(t, err)
	checkBatch(t, got, &Batch{[]string{"a", "b"}, oneTwoThree.Times, []float64{-1.5, -1.5, nan, nan, 0.21, 0.21}})
	if !bytes.Equal(payload, sent) {
		t.Error("the payload was changed")
	}
}

func TestNullsMayPrecedeTheirDictionary(t *testing.T) {
	messages := messagesOf(payloadOf(t, timeColumn, valueColumn, column{"note", dictionaryOf(textType), "[null, null, null]"}))
	got, err := DecodeArrow(slices.Concat(messages[0], messages[2]), Options{})
	check(t, err)
	checkBatch(t, got, oneTwoThree)
}

func TestForgedSchemasAndBuffersAreRefused(t *testing.T) {
	deep := float64Type
	for range 40 {
		deep = arrow.ListOf(deep)
	}
	// The second of two children is made to point at the first, at every level.
	doubling := float64Type
	for range 30 {
		doubling = arrow.StructOf(arrow.Field{Name: "x", Type: float64Type}, arrow.Field{Name: "y", Type: doubling})
	}
	shared := payloadOf(t, timeColumn, column{"s", doubling, "[null, null, null]"})
	for field, level := schemaField(shared, 1), 0; level < 30; level++ {
		children, inner := field.Vector(flatbuffers.UOffsetT(field.Offset(14))), field.child(5, 1)
		flatbuffers.WriteUOffsetT(field.Bytes[children:], inner.Pos-children)
		field = inner
	}
	compressed := arrowStream(t, []arrow.Record{arrowRecord(t, timeColumn, valueColumn)}, ipc.WithZstd())
	frame := bytes.Index(compressed, []byte("\x28\xb5\x2f\xfd"))
	hugeWindow, hugeBuffer := bytes.Clone(compressed), bytes.Clone(compressed)
	copy(hugeWindow[frame+4:], []byte{0, 19 << 3})
	binary.LittleEndian.PutUint64(hugeBuffer[frame-8:], 1<<40)
	for says, payload := range map[string][]byte{
		"nested more than 32 deep": payloadOf(t, timeColumn, column{"deep", deep, "[null, null, null]"}),
		"over and over":            shared, "window of 536870912 bytes": hugeWindow, "once decompressed": hugeBuffer,
	} {
		var refusal *Refusal
		if _, err := DecodeArrow(payload, Options{}); !errors.As(err, &refusal) || !strings.Contains(refusal.Message, says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

// A schema's first payload goes through the library, and later ones take the short path.
func TestShortPathAgreesWithTheLibrary(t *testing.T) {
	types := arrow.PrimitiveTypes
	record := arrowRecord(t, column{"time", types.Int64, "[1, null, 3]"}, column{"a", types.Float64, `[1.5, "Inf", null]`},
		column{"b", types.Float32, "[null, -2.5, 3]"}, column{"c", types.Int32, "[-7, 8, null]"}, column{"d", types.Int64, "[1, 2, -3]"})
	want, err := FromRecord(record, Options{})
	check(t, err)
	checkBatch(t, want, &Batch{[]string{"a", "b", "c", "d"}, []int64{1e9, NoTime, 3e9}, []float64{1.5, nan, -7, 1, nan, -2.5, 8, 2, nan, 3, nan, -3}})
	for _, records := range [][]arrow.Record{{record}, {record}, {record}, {record.NewSlice(0, 1), record.NewSlice(1, 3)}} {
		got, err := DecodeArrow(arrowStream(t, records), Options{})
		check(t, err)
		checkBatch(t, got, want)
	}
}

func TestTypedDateAndTimeAreJoined(t *testing.T) {
	want := &Batch{[]string{"a"}, []int64{start + int64(23*time.Hour), start + int64(24*time.Hour), NoTime}, []float64{1, 2, 3}}
	dates := `["2026-01-01", "2026-01-02", null]`
	for _, pair := range [][2]column{
		{{"date", arrow.FixedWidthTypes.Date32, dates}, {"time", arrow.FixedWidthTypes.Time32s, "[82800, 0, 5]"}},
		{{"Date", textType, dates}, {"Time", textType, `["23:00", "00:00", "00:05"]`}},
		{{"on", arrow.FixedWidthTypes.Date64, dates}, {"at", arrow.FixedWidthTypes.Time64us, "[82800000000, 0, 5]"}},
	} {
		got, err := DecodeArrow(payloadOf(t, pair[0], valueColumn, pair[1]), Options{})
		check(t, err)
		checkBatch(t, got, want)
	}
}

func TestParquetKeepsTheUnitsThatArrowStored(t *testing.T) {
	type row struct {
		Time int64   `parquet:"time"`
		A    float64 `parquet:"a"`
	}
	period := func(frequency string) arrow.Field {
		return arrow.Field{Name: "time", Type: arrow.PrimitiveTypes.Int64, Metadata: arrow.MetadataFrom(map[string]string{
			ipc.ExtensionTypeKeyName: "pandas.period", ipc.ExtensionMetadataKeyName: `{"freq": "` + frequency + `"}`})}
	}
	const day = int64(24 * time.Hour)
	for _, test := range []struct {
		field arrow.Field
		want  []int64
	}{
		{arrow.Field{Name: "time", Type: arrow.FixedWidthTypes.Duration_us}, []int64{1e3, 2e3, 3e3}},
		{period("15min"), []int64{60e9, 120e9, 180e9}},
		{period("H"), []int64{day / 24, day / 12, day / 8}},
		{period("W-SUN"), []int64{-3 * day, 4 * day, 11 * day}},
		{period("M"), []int64{31 * day, 59 * day, 90 * day}},
	} {
		schema := arrow.NewSchema([]arrow.Field{test.field, {Name: "a", Type: float64Type}}, nil)
		stored := messagesOf(arrowStream(t, []arrow.Record{array.NewRecordBuilder(memory.DefaultAllocator, schema).NewRecord()}))[0]
		contents := parquetFile(t, []row{{1, 1}, {2, 2}, {3, 3}}, parquet.KeyValueMetadata("ARROW:schema", base64.StdEncoding.EncodeToString(stored)))
		got, _, err := load(t, contents, Options{})
		check(t, err)
		checkBatch(t, got, &Batch{[]string{"a"}, test.want, []float64{1, 2, 3}})
	}
}

func TestParquetHalfFloats(t *testing.T) {
	type row struct {
		Time int32   `parquet:"time"`
		A    [2]byte `parquet:"a"`
	}
	contents := []byte(parquetFile(t, []row{{1, [2]byte{0, 0x3c}}, {2, [2]byte{0, 0x40}}, {3, [2]byte{0, 0x42}}}))
	// The library does not write the type, so it is put into the footer.
	end := len(contents) - 8
	begin := end - int(binary.LittleEndian.Uint32(contents[end:]))
	var metadata footers.FileMetaData
	check(t, thrift.Unmarshal(new(thrift.CompactProtocol), contents[begin:end], &metadata))
	metadata.Schema[2].LogicalType.Value = new(footers.Float16Type)
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &metadata)
	check(t, err)
	got, _, err := load(t, string(binary.LittleEndian.AppendUint32(slices.Concat(contents[:begin], footer), uint32(len(footer))))+"PAR1", Options{})
	check(t, err)
	checkBatch(t, got, oneTwoThree)
}
