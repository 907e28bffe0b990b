package shape

import (
	"math"
	"slices"
)

// clockNumber tells how a number spells the time of day, and returns what turns
// it into seconds. It returns nil for a number that may be counting on for days.
func clockNumber(rows []row, slot int) func(float64) float64 {
	var largest float64
	digits, dotted, restarts, steps := true, true, false, 0
	wholeSeconds, oddFractions := true, false
	for i, r := range rows {
		v := r.values[slot]
		if math.IsNaN(v) {
			continue
		}
		largest = max(largest, v)
		digits = digits && math.Mod(v, 100) < 60 && math.Mod(v, 10000) < 6000
		dotted = dotted && math.Abs(100*v-math.Round(100*v)) < 1e-6 && math.Mod(math.Round(100*v), 100) < 60
		oddFractions = oddFractions || math.Abs(1e6*v-math.Round(1e6*v)) > 1e-3
		wholeSeconds = wholeSeconds && math.Abs(86400*v-math.Round(86400*v)) < 0.01
		if i > 0 && v != rows[i-1].values[slot] {
			steps, restarts = steps+1, restarts || v < rows[i-1].values[slot]
		}
	}
	sexagesimal := func(v float64) float64 {
		return 3600*math.Floor(v/10000) + 60*math.Mod(math.Floor(v/100), 100) + math.Mod(v, 100)
	}
	switch digits = digits && largest >= 100 && (restarts || steps > 30); {
	case digits && largest > 2400:
		return sexagesimal
	case digits:
		return func(v float64) float64 { return sexagesimal(100 * v) }
	case largest <= 1 && (restarts || wholeSeconds && oddFractions):
		return func(v float64) float64 { return math.Round(86400 * v) }
	case !restarts:
		return nil
	case largest <= 24 && dotted:
		// Half hours would show as .50, and quarters as .25 and .75.
		if !slices.ContainsFunc(rows, func(r row) bool { return math.Mod(r.values[slot], 0.5) > 0 }) {
			return func(v float64) float64 { return 3600 * v }
		}
		return func(v float64) float64 { return sexagesimal(100 * math.Round(100*v)) }
	case largest <= 24:
		return func(v float64) float64 { return math.Round(3600 * v) }
	case largest <= 1440:
		return func(v float64) float64 { return 60 * v }
	}
	return func(v float64) float64 { return v }
}
