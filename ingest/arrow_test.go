package ingest

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/array"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/arrow/memory"
)

// column is written by Arrow's own library, from its values as JSON.
type column struct {
	name   string
	typ    arrow.DataType
	values string
}

var (
	float64Type = arrow.PrimitiveTypes.Float64
	textType    = arrow.BinaryTypes.String
	timeColumn  = column{"time", &arrow.TimestampType{Unit: arrow.Second}, "[1, 2, 3]"}
	valueColumn = column{"a", float64Type, "[1, 2, 3]"}
)

func dictionaryOf(values arrow.DataType) arrow.DataType {
	return &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: values}
}

func arrowRecord(t testing.TB, columns ...column) arrow.Record {
	t.Helper()
	var fields []arrow.Field
	var arrays []arrow.Array
	for _, c := range columns {
		values, _, err := array.FromJSON(memory.DefaultAllocator, c.typ, strings.NewReader(c.values), array.WithUseNumber())
		check(t, err)
		fields, arrays = append(fields, arrow.Field{Name: c.name, Type: c.typ, Nullable: true}), append(arrays, values)
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), arrays, -1)
}

func arrowStream(t testing.TB, records []arrow.Record, options ...ipc.Option) []byte {
	t.Helper()
	var payload bytes.Buffer
	w := ipc.NewWriter(&payload, append(options, ipc.WithSchema(records[0].Schema()))...)
	for _, record := range records {
		check(t, w.Write(record))
	}
	check(t, w.Close())
	return payload.Bytes()
}

func arrowFile(t testing.TB, records []arrow.Record, options ...ipc.Option) []byte {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "arrow"))
	check(t, err)
	defer file.Close()
	w, err := ipc.NewFileWriter(file, append(options, ipc.WithSchema(records[0].Schema()))...)
	check(t, err)
	for _, record := range records {
		check(t, w.Write(record))
	}
	check(t, w.Close())
	contents, err := os.ReadFile(file.Name())
	check(t, err)
	return contents
}

func payloadOf(t testing.TB, columns ...column) []byte {
	t.Helper()
	return arrowStream(t, []arrow.Record{arrowRecord(t, columns...)})
}

// everyType has a column of each numeric type, and some to be skipped.
func everyType(t testing.TB) (arrow.Record, *Batch) {
	types := arrow.PrimitiveTypes
	columns := []column{
		{"note", textType, `["x", null, "z"]`}, {"view", arrow.BinaryTypes.StringView, `["a text too long to be inline", "", null]`},
		{"blob", arrow.BinaryTypes.Binary, `["", "", ""]`}, {"__index_level_0__", types.Int64, "[7, 8, 9]"}, timeColumn,
	}
	var channels []string
	var rows [3][]float64
	add := func(values string, want [3]float64, types ...arrow.DataType) {
		for _, typ := range types {
			name := fmt.Sprint("c", len(channels))
			columns, channels = append(columns, column{name, typ, values}), append(channels, name)
			for i, v := range want {
				rows[i] = append(rows[i], v)
			}
		}
	}
	add("[-100, null, 7]", [3]float64{-100, nan, 7}, types.Int8, types.Int16, types.Int32, types.Int64, dictionaryOf(types.Int64))
	add("[200, 0, null]", [3]float64{200, 0, nan}, types.Uint8, types.Uint16, types.Uint32, types.Uint64)
	add("[-1.5, null, 0.25]", [3]float64{-1.5, nan, 0.25}, arrow.FixedWidthTypes.Float16, types.Float32, float64Type)
	add(`["-1.5", null, "0.21"]`, [3]float64{-1.5, nan, 0.21}, &arrow.Decimal128Type{Precision: 9, Scale: 2}, &arrow.Decimal256Type{Precision: 9, Scale: 2})
	add(`["Inf", "NaN", 1]`, [3]float64{nan, nan, 1}, types.Float32, float64Type)
	add("[true, false, null]", [3]float64{1, 0, nan}, arrow.FixedWidthTypes.Boolean)
	add("[null, null, null]", [3]float64{nan, nan, nan}, arrow.Null)
	return arrowRecord(t, columns...), &Batch{channels, []int64{1e9, 2e9, 3e9}, append(append(rows[0], rows[1]...), rows[2]...)}
}

func TestArrowTypesFormatsAndCompression(t *testing.T) {
	record, want := everyType(t)
	want = joined(part(want, 0, 1, 0, len(want.Channels)), want)
	records := []arrow.Record{record.NewSlice(0, 1), record.NewSlice(0, 0), record}
	whole, err := FromRecord(record.NewSlice(1, 3), Options{})
	check(t, err)
	checkBatch(t, whole, part(want, 2, 4, 0, len(want.Channels)))
	for _, options := range [][]ipc.Option{nil, {ipc.WithLZ4()}, {ipc.WithZstd()}, {ipc.WithZstd(), ipc.WithMinSpaceSavings(0.9)}} {
		for _, payload := range [][]byte{arrowStream(t, records, options...), arrowFile(t, records, options...)} {
			got, err := DecodeArrow(payload, Options{})
			check(t, err)
			checkBatch(t, got, want)

			for _, contents := range []string{string(payload), gzipped(t, string(payload))} {
				got, warnings, err := load(t, contents, Options{})
				check(t, err)
				checkBatch(t, got, want)
				if !strings.Contains(warnings, `"note", "view", "blob"`) {
					t.Errorf("warnings: %s", warnings)
				}
			}
		}
	}
}

func TestArrowTimes(t *testing.T) {
	day := start / 1e9
	texts := `["2026-01-01T00:00:00Z", null, "2026-01-02T01:00:00+01:00"]`
	in := func(unit int64) string { return fmt.Sprintf("[%d, null, %d]", day*unit, (day+86400)*unit) }
	for _, c := range []column{
		{"time", &arrow.TimestampType{Unit: arrow.Second}, in(1)},
		{"time", &arrow.TimestampType{Unit: arrow.Millisecond, TimeZone: "UTC"}, in(1e3)},
		{"when", &arrow.TimestampType{Unit: arrow.Microsecond}, in(1e6)},
		{"__index_level_0__", &arrow.TimestampType{Unit: arrow.Nanosecond}, in(1e9)},
		{"time", arrow.FixedWidthTypes.Duration_ms, in(1e3)},
		{"Date", arrow.FixedWidthTypes.Date32, `["2026-01-01", null, "2026-01-02"]`},
		{"time", arrow.FixedWidthTypes.Date64, in(1e3)},
		{"time", float64Type, in(1)}, {"timestamp", float64Type, in(1e3)},
		{"time", arrow.PrimitiveTypes.Uint32, in(1)}, {"ts", arrow.PrimitiveTypes.Int64, in(1e9)},
		{"time", textType, texts}, {"time", arrow.BinaryTypes.LargeString, texts},
		{"time", arrow.BinaryTypes.StringView, texts}, {"time", dictionaryOf(textType), texts},
	} {
		t.Run(c.name+" "+c.typ.String(), func(t *testing.T) {
			got, err := DecodeArrow(payloadOf(t, valueColumn, c), Options{})
			check(t, err)
			checkBatch(t, got, &Batch{[]string{"a"}, []int64{start, NoTime, start + int64(24*time.Hour)}, []float64{1, 2, 3}})
		})
	}
}

func growingDictionary(t testing.TB) []arrow.Record {
	return []arrow.Record{
		arrowRecord(t, column{"time", float64Type, "[1, 1]"}, column{"sensor", dictionaryOf(textType), `["a", "b"]`}, column{"value", float64Type, "[1, 2]"}),
		arrowRecord(t, column{"time", float64Type, "[2, 3, 3]"}, column{"sensor", dictionaryOf(textType), `["a", "b", "c"]`}, column{"value", float64Type, "[3, 4, 5]"}),
	}
}

func TestArrowLongFormWithGrowingDictionary(t *testing.T) {
	for _, deltas := range []bool{false, true} {
		got, err := DecodeArrow(arrowStream(t, growingDictionary(t), ipc.WithDictionaryDeltas(deltas)), Options{})
		check(t, err)
		checkBatch(t, got, &Batch{[]string{"a", "b", "c"}, []int64{1e9, 2e9, 3e9}, []float64{1, 2, nan, 3, nan, nan, nan, 4, 5}})
	}
}

func TestArrowOptionsApplyToAKnownSchema(t *testing.T) {
	payload := payloadOf(t, timeColumn, valueColumn, column{"b", float64Type, "[4, 5, 6]"})
	for _, test := range []struct {
		options Options
		want    Batch
	}{
		{Options{}, Batch{[]string{"a", "b"}, []int64{1e9, 2e9, 3e9}, []float64{1, 4, 2, 5, 3, 6}}},
		{Options{Ignore: []string{"a"}}, Batch{[]string{"b"}, []int64{1e9, 2e9, 3e9}, []float64{4, 5, 6}}},
		{Options{TimeColumn: "b"}, Batch{[]string{"a"}, []int64{4e9, 5e9, 6e9}, []float64{1, 2, 3}}},
	} {
		got, err := DecodeArrow(payload, test.options)
		check(t, err)
		checkBatch(t, got, &test.want)
	}
}

func TestEncodedBatchIsReadByArrowAndByUs(t *testing.T) {
	want := randomBatch(7, 3)
	want.Values[4] = nan
	payload, err := EncodeArrow(want)
	check(t, err)
	got, err := DecodeArrow(payload, Options{})
	check(t, err)
	checkBatch(t, got, want)

	reader, err := ipc.NewReader(bytes.NewReader(payload))
	check(t, err)
	record, err := reader.Read()
	check(t, err)
	last := record.Column(3).(*array.Float64)
	if record.NumRows() != 7 || record.ColumnName(3) != "n2" || last.Value(6) != want.Row(6)[2] ||
		record.Column(0).(*array.Timestamp).Value(6) != arrow.Timestamp(want.Times[6]) || !math.IsNaN(record.Column(2).(*array.Float64).Value(1)) {
		t.Errorf("Arrow reads %v", record)
	}
}
