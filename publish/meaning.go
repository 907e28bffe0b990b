package publish

import (
	"cmp"
	"math"
	"strconv"
	"strings"
)

// Meaning says in an operator's terms what an edge of the update stands for,
// such as "evens out in about 9.5 h". It is empty where the weight has no unit of time.
//
// Each time is that of the link alone, with its other end held still: the time
// constant 1/w of a rate, or the period 2π/√w of a stiffness over a mass.
func (u *Update) Meaning(e Edge) string {
	var parts []string
	if e.Delay > 0 {
		parts = append(parts, "arrives "+span(e.Delay, 3)+" later")
	}
	switch {
	case e.Weight <= 0:
	case u.WeightUnit == PerSecond && u.Directed:
		parts = append(parts, "follows in about "+span(1/e.Weight, 2))
	case u.WeightUnit == PerSecond:
		parts = append(parts, "evens out in about "+span(1/e.Weight, 2))
	case u.WeightUnit == PerSecondSquared:
		parts = append(parts, "swings once in about "+span(2*math.Pi/math.Sqrt(e.Weight), 2))
	}
	return strings.Join(parts, ", ")
}

// span writes seconds to so many digits, in the largest unit of which they make two.
func span(seconds float64, digits int) string {
	name, size := "µs", 1e-6
	for _, unit := range []struct {
		name       string
		size, from float64
	}{{"ms", 1e-3, 1e-3}, {"s", 1, 1}, {"min", 60, 120}, {"h", 3600, 2 * 3600}, {"d", 86400, 2 * 86400}, {"years", 31_557_600, 2 * 31_557_600}} {
		if seconds >= unit.from {
			name, size = unit.name, unit.size
		}
	}
	return significant(seconds/size, digits) + " " + name
}

// significant rounds x, and writes it without padding zeros.
func significant(x float64, digits int) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return exact(x)
}

// inWords explains a unit.
func (unit Unit) inWords() string {
	return cmp.Or(map[Unit]string{
		PerSecond:        "per second",
		PerSecondSquared: "per second squared (stiffness over mass)",
		Gain:             "gain (the target's lasting change for a unit change of the source)",
		Relative:         "relative (only their ratios have a meaning)",
	}[unit], string(unit))
}
