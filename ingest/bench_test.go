package ingest

import (
	"archive/zip"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/apache/arrow/go/v17/arrow"
)

func BenchmarkReadFile(b *testing.B) {
	for _, size := range []struct{ rows, channels int }{{10_000, 40}, {20_000, 200}} {
		b.Run(fmt.Sprintf("%dx%d", size.rows, size.channels), func(b *testing.B) {
			text := csvText(randomBatch(size.rows, size.channels), inSeconds)
			path := save(b, text)
			b.SetBytes(int64(len(text)))
			b.ReportAllocs()
			for b.Loop() {
				check(b, ReadFile(path, Options{}, func(*Batch) error { return nil }))
			}
		})
	}
}

func BenchmarkDecodeArrow(b *testing.B) {
	for _, rows := range []int{1, 100} {
		b.Run(fmt.Sprintf("%dx28", rows), func(b *testing.B) {
			payload, err := EncodeArrow(randomBatch(rows, 28))
			check(b, err)
			b.ReportAllocs()
			for b.Loop() {
				_, err := DecodeArrow(payload, Options{})
				check(b, err)
			}
		})
	}
}

// BenchmarkDecodeArrowByTheLibrary is what [BenchmarkDecodeArrow] would cost without
// its short path, which one column of 16-bit integers closes.
func BenchmarkDecodeArrowByTheLibrary(b *testing.B) {
	columns := []column{{"time", float64Type, "[1]"}, {"n0", arrow.PrimitiveTypes.Int16, "[1]"}}
	for i := 1; i < 28; i++ {
		columns = append(columns, column{fmt.Sprint("n", i), float64Type, "[1]"})
	}
	payload := payloadOf(b, columns...)
	b.ReportAllocs()
	for b.Loop() {
		_, err := DecodeArrow(payload, Options{})
		check(b, err)
	}
}

func BenchmarkGrid(b *testing.B) {
	batch, grid := randomBatch(100, 200), NewGrid(GridConfig{})
	b.ReportAllocs()
	for b.Loop() {
		check(b, grid.Add(batch, func(Row) error { return nil }))
		shift(batch, 100*step)
	}
	b.ReportMetric(float64(b.Elapsed()/time.Nanosecond)/float64(100*b.N), "ns/row")
}

// BenchmarkLayouts reads each layout at two sizes. The time for a row should be about the same.
func BenchmarkLayouts(b *testing.B) {
	for _, rows := range []int{6000, 60_000} {
		table := hall(rows)
		files := loggerFiles(table)
		maps.Copy(files, jsonFiles(table))
		files["xlsx"] = written{contents: workbook(b, "", sheetOf(table, 25569))}
		files["zstd"] = written{contents: zstdPacked(b, csvText(table, inSeconds))}
		sensors := make(map[string]string)
		for i, name := range table.Channels {
			sensors[name] = replace(csvText(part(table, 0, rows, i, i+1), inSeconds), name, "value")
		}
		files["a file for each sensor"] = written{contents: zipped(b, zip.Store, sensors)}
		for _, name := range slices.Sorted(maps.Keys(files)) {
			b.Run(fmt.Sprintf("%s/%d", name, rows), func(b *testing.B) {
				path := save(b, files[name].contents)
				for b.Loop() {
					check(b, ReadFile(path, Options{CheckOrder: true}, func(*Batch) error { return nil }))
				}
				b.ReportMetric(float64(b.Elapsed())/float64(rows*b.N), "ns/row")
			})
		}
	}
}

// BenchmarkMemory reports the most heap that is in use while an ordered text is read. It should not grow with the rows.
func BenchmarkMemory(b *testing.B) {
	for _, rows := range []int{100_000, 1_000_000} {
		for name, line := range map[string]string{"CSV": "%d,%d.5\n", "JSON Lines": `{"time": %d, "a": %d.5}` + "\n", "line protocol": "air a=%[2]d.5 %[1]d\n"} {
			b.Run(fmt.Sprintf("%s/%d", name, rows), func(b *testing.B) {
				text := []byte("time,a\n")
				if name != "CSV" {
					text = nil
				}
				for row := range rows {
					text = fmt.Appendf(text, line, row, row*row%97)
				}
				path := save(b, string(text))
				var stats runtime.MemStats
				var most uint64
				for b.Loop() {
					check(b, ReadFile(path, Options{}, func(*Batch) error {
						runtime.GC()
						runtime.ReadMemStats(&stats)
						most = max(most, stats.HeapAlloc)
						return nil
					}))
				}
				b.ReportMetric(float64(most)/(1<<20), "MiB")
			})
		}
	}
}
