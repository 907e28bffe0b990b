package ingest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// pump rests at 0 for 60 rows in 100.
func pump(random *rand.Rand) []float64 {
	return edit(room(random), when(func(k int) bool { return k%100 >= 40 }, always(0)))
}

func TestRestsAtZeroThatRecurAreReadings(t *testing.T) {
	for seed := range uint64(5) {
		random := rand.New(rand.NewPCG(seed, 7))
		for name, values := range map[string][]float64{
			"a pump":                pump(random),
			"a pump that is off":    pump(random)[50:],
			"daylight":              edit(room(random), func(k int, v float64) float64 { return v * max(0, math.Sin(float64(k)/100)) }),
			"a pump with long runs": edit(room(random), when(func(k int) bool { return k/300%2 == 1 }, always(0))),
		} {
			for _, resumeEvery := range []int{testRows, 37} {
				l := repairColumns(RepairConfig{}, [][]float64{values, room(random), values}, resumeEvery)
				if !sameValues(l.values[0], values) || !sameValues(l.values[2], values) || !sameValues(l.live[0][2000:], values[2000:]) {
					t.Errorf("seed %d, %s: altered by %v", seed, name, slices.Compact(slices.Sorted(slices.Values(l.repairs[0]))))
				}
			}
		}
	}
}

func TestOtherZerosAreLeftOut(t *testing.T) {
	random := rand.New(rand.NewPCG(8, 8))
	for name, test := range map[string]struct {
		truth   []float64
		zero    func(k int) bool
		sensors int
	}{
		"darts":               {room(random), func(k int) bool { return k%20 > 16 && k > 100 }, 1},
		"darts of a pump":     {pump(random), func(k int) bool { return k > 1000 && k%100 == 20 }, 1},
		"rare outages":        {room(random), func(k int) bool { return k%900 > 850 }, 1},
		"a pump that fails":   {pump(random), func(k int) bool { return k > 2040 }, 1},
		"nights of the plant": {room(random), func(k int) bool { return k%500 >= 300 }, 3},
	} {
		spoilt := edit(test.truth, when(test.zero, always(0)))
		columns := [][]float64{room(random), room(random), room(random), room(random)}
		copy(columns, slices.Repeat([][]float64{spoilt}, test.sensors))
		l := repairColumns(RepairConfig{}, columns, testRows)
		if !sameValues(l.values[0], edit(test.truth, when(test.zero, always(nan)))) {
			t.Errorf("%s: the zeros are not just what is left out", name)
		}
		if name == "a pump that fails" && !sameValues(l.live[0][2040:], spoilt[2040:]) {
			t.Error("alarms do not see the pump stuck")
		}
	}
}
