package ingest

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
)

func parquetFile[Row any](t *testing.T, rows []Row, options ...parquet.WriterOption) string {
	t.Helper()
	var contents bytes.Buffer
	check(t, parquet.Write(&contents, rows, options...))
	return contents.String()
}

func TestParquetTypes(t *testing.T) {
	type row struct {
		Tags   []int32   `parquet:"tags"`
		When   time.Time `parquet:"when,timestamp(microsecond)"`
		Note   string    `parquet:"note"`
		Double *float64  `parquet:"double,optional,zstd"`
		Float  float32   `parquet:"float,snappy"`
		Int    int32     `parquet:"int,dict"`
		Uint   uint32    `parquet:"uint,gzip"`
		Flag   bool      `parquet:"valve"`
		Cents  int64     `parquet:"cents,decimal(2:18)"`
		Bytes  [2]byte   `parquet:"bytes,decimal(1:4)"`
	}
	want := &Batch{Channels: []string{"double", "float", "int", "uint", "valve", "cents", "bytes"}}
	var rows []row
	for i := range 40_000 {
		r := row{[]int32{1, 2}, time.Unix(0, start+int64(i)*step), "x", nil, 0.5, -3, 4e9, i%2 == 1, int64(-i), [2]byte{0xff, 0xf1}}
		double := nan
		if i%7 > 0 {
			double = float64(i) / 3
			r.Double = &double
		}
		rows, want.Times = append(rows, r), append(want.Times, r.When.UnixNano())
		want.Values = append(want.Values, double, 0.5, -3, 4e9, float64(i%2), float64(-i)/100, -1.5)
	}
	contents := parquetFile(t, rows, parquet.MaxRowsPerRowGroup(25_000), parquet.PageBufferSize(4096))
	got, warnings, err := load(t, contents, Options{})
	check(t, err)
	checkBatch(t, got, want)
	if !strings.Contains(warnings, `"tags", "note"`) {
		t.Errorf("warnings: %s", warnings)
	}
}

func TestParquetLongFormAndDamage(t *testing.T) {
	type row struct {
		Time   string  `parquet:"time"`
		Sensor string  `parquet:"sensor,dict"`
		Value  float64 `parquet:"value"`
	}
	contents := parquetFile(t, []row{{"1970-01-01T00:00:01Z", "a", 3}, {"", "a", 9}, {"1970-01-01", "a", 1}, {"1970-01-01", "b", 2}})
	got, _, err := load(t, gzipped(t, contents), Options{})
	check(t, err)
	checkBatch(t, got, &Batch{[]string{"a", "b"}, []int64{0, 1e9}, []float64{1, 2, 3, nan}})

	for _, damaged := range []string{contents[:len(contents)/2], contents[:5] + strings.Repeat("\x00", 40) + contents[45:]} {
		if _, _, err := load(t, damaged, Options{}); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("a damaged file gives %v", err)
		}
	}
}
