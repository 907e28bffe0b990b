package track_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/track"
)

func BenchmarkUpdateByWindow(b *testing.B) {
	for _, rows := range []int64{2000, 10_000, 100_000} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			_, plant := tracktest.Diffusion(14, 1)
			tracktest.BenchUpdates(b, config.Model{Window: config.Rows(rows), Every: config.Rows(250)}, plant)
		})
	}
}

func BenchmarkUpdateByNodes(b *testing.B) {
	for _, nodes := range []int{14, 50, 200, 500} {
		b.Run(fmt.Sprint(nodes), func(b *testing.B) {
			_, plant := tracktest.Diffusion(nodes, 1)
			tracktest.BenchUpdates(b, config.Model{Window: config.Rows(8000), Every: config.Rows(250)}, plant)
		})
	}
}

// BenchmarkIntake measures the rows between updates.
func BenchmarkIntake(b *testing.B) {
	_, plant := tracktest.Diffusion(14, 1)
	batch, sequence := plant.Record(10), uint64(0)
	tracker := tracktest.Start(b, config.Model{Window: config.Rows(2000), Every: config.Rows(10_000_000)})
	b.ReportAllocs()
	for b.Loop() {
		sequence++
		if err := tracker.Add(sequence, batch, func(track.Output) error { return nil }); err != nil {
			b.Fatal(err)
		}
		for k := range batch.Times {
			batch.Times[k] += int64(time.Second)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(10*b.N), "ns/row")
}
