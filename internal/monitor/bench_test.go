package monitor

import (
	"encoding/json"
	"fmt"
	"math"
	"runtime"
	"testing"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/simulate"
)

// ring records a wide network, in which each sensor is linked to two others. Cut is the row from which n0 and n1 are not.
func ring(sensors, rows, cut int) *ingest.Batch {
	random := simulate.Rand(1)
	b := &ingest.Batch{Times: make([]int64, rows), Values: make([]float64, rows*sensors)}
	for c := range sensors {
		b.Channels = append(b.Channels, simulate.NodeName(c))
	}
	for k := 1; k < rows; k++ {
		before, row := b.Row(k-1), b.Row(k)
		for c, value := range before {
			next := (c + 1) % sensors
			if row[c] += 0.9*value + random.NormFloat64(); c > 0 || k < cut {
				flow := 0.25 * (before[next] - value)
				row[c], row[next] = row[c]+flow, row[next]-flow
			}
		}
	}
	return b
}

func liveBytes() float64 {
	runtime.GC()
	runtime.GC() // The second empties the pools, which all networks share.
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// benchRows measures a window of 2,000 rows at a time, with its fits and the window's own copy of each row.
func benchRows(b *testing.B, next func() *ingest.Batch) {
	r := newRig(Settings{Window: 2000}, nil)
	r.feed(next())
	r.feed(next())
	rows := 0
	for b.Loop() {
		b.StopTimer()
		batch := next()
		b.StartTimer()
		r.feed(batch)
		rows += len(batch.Times)
	}
	b.ReportMetric(float64(b.Elapsed().Microseconds())/float64(rows), "µs/row")
	state, _ := r.State()
	encoded, err := json.Marshal(state)
	if err != nil {
		b.Fatal(err)
	}
	b.ReportMetric(float64(len(encoded))/1024, "KiB-state")
	held, window := liveBytes(), r.rows
	r.Monitor = nil
	b.ReportMetric((held-liveBytes())/1024, "KiB-live")
	runtime.KeepAlive(window)
	runtime.KeepAlive(next)
}

func BenchmarkDriven(b *testing.B) {
	_, plant := driven(14, 1)
	benchRows(b, func() *ingest.Batch { return plant.Record(2000) })
}

func BenchmarkWide(b *testing.B) {
	for _, sensors := range []int{500, 2000, 10000} {
		b.Run(fmt.Sprint(sensors), func(b *testing.B) {
			batch := ring(sensors, 2000, math.MaxInt)
			benchRows(b, func() *ingest.Batch { return batch })
		})
	}
}
