package gateway

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestBatchesKeepEveryReadingInOrderAndStaySmall(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		names := make([]string, 1+random.IntN(1<<random.IntN(11)))
		for i := range names {
			names[i] = fmt.Sprint(i)
		}
		var readings []reading
		for at, widest := int64(0), 1<<random.IntN(11); len(readings) < 3000; at++ {
			for _, channel := range random.Perm(len(names))[:min(len(names), 1+random.IntN(widest))] {
				readings = append(readings, reading{at ^ 1, channel, float64(len(readings))})
			}
		}
		var got []reading
		cells := 0
		for batch := range batches(readings, names) {
			if cells += len(batch.Values); len(batch.Values) > 3*largeBatchCells {
				t.Fatalf("a batch has %d cells", len(batch.Values))
			}
			eachValue(batch, func(channel string, at int64, value float64) {
				sent := readings[int(value)]
				if sent.time != at || names[sent.channel] != channel || len(got) > 0 && got[len(got)-1].time^1 > at^1 {
					t.Fatalf("%v comes out as %s at %d", sent, channel, at)
				}
				got = append(got, sent)
			})
		}
		slices.SortFunc(got, func(a, b reading) int { return int(a.value - b.value) })
		if !slices.Equal(got, readings) || cells > 64*len(readings) {
			t.Fatalf("%d readings come out as %d, in %d cells", len(readings), len(got), cells)
		}
	}
}
