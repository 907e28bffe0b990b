package window

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestOnlyASlowSensorLosesItsRepeats(t *testing.T) {
	const rows, slow = 2000, 0
	random := rand.New(rand.NewPCG(1, 1))
	w := New(rows, Shape{Depth: 2, Repaired: true, Bridge: 15, Inputs: []bool{1: true}})
	var held, walk, set float64
	for k := range rows {
		if walk += 0.2 * random.NormFloat64(); k%5 == 0 {
			held = random.NormFloat64()
		}
		if k%5 == 0 && random.IntN(4) == 0 {
			set = random.NormFloat64()
		}
		// A slow sensor, an input, a switch, a coarse sensor, a set point, a counter and a triangle.
		w.Push(int64(k), []float64{held, held, float64(k / 5 % 2), math.Round(walk), set, float64(k / 5), math.Abs(float64(k%10 - 5))})
	}
	for channel, q := range w.Moments(0, rows).Quality {
		if want := map[bool]int{true: rows / 5, false: rows}[channel == slow]; q.Usable != want {
			t.Errorf("channel %d keeps %d values, want %d", channel, q.Usable, want)
		}
	}
}
