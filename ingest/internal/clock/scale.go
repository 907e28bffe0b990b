package clock

import (
	"math"
	"slices"
	"strconv"
	"time"
)

// Scale says how a number stands for a time. The zero value counts from 1970,
// in a unit that is told from the number's size.
type Scale struct {
	Unit time.Duration
	// Epoch is the count at the start of 1970.
	Epoch float64
	// Round is the step to which a fraction of Unit is rounded.
	Round time.Duration
	// Months, if not 0, is the length of a unit that follows the calendar.
	Months int
	// Compact marks digits that spell the date, as in 202601311200, once Century is added.
	Compact bool
	Century int64
}

// Spreadsheet counts days since 30 December 1899.
var Spreadsheet = Scale{Unit: Day, Epoch: 25569, Round: time.Millisecond}

// otherEpochs are the counts that programs keep from another day than 1 January 1970.
var otherEpochs = []Scale{
	Spreadsheet,
	{Unit: Day, Epoch: 719529, Round: time.Millisecond},    // MATLAB
	{Unit: Day, Epoch: 2440587.5, Round: time.Millisecond}, // Julian dates
	{Unit: 100 * time.Nanosecond, Epoch: 621355968e9},      // .NET
	{Unit: 100 * time.Nanosecond, Epoch: 116444736e9},      // Windows
}

// isDate reports whether a count lies between 1970 and 2070.
func (s Scale) isDate(count float64) bool {
	days := (count - s.Epoch) / float64(Day/s.Unit)
	return days >= 0 && days < 36525
}

// otherEpoch returns the one under which a number is a date from 1970 to 2070.
func otherEpoch(v float64) (Scale, bool) {
	for _, s := range otherEpochs {
		if s.isDate(v) {
			return s, true
		}
	}
	return Scale{}, false
}

// Int converts a whole number. None stays None.
func (s Scale) Int(count int64) int64 {
	switch {
	case count == None:
		return None
	case s.Compact:
		var digits [20]byte
		t, _ := Parse(strconv.AppendInt(digits[:0], count+s.Century, 10), YearFirst)
		return t
	case s.Months != 0 && count > -3500 && count < 3500:
		return Date(1970, 1+int(count)*s.Months, 1)
	case s.Months != 0:
		return None
	case s.Epoch != math.Trunc(s.Epoch):
		return s.Float(float64(count))
	}
	return FromInt(Sum(count, -int64(s.Epoch)), s.Unit)
}

// Float converts any number. NaN gives None.
func (s Scale) Float(count float64) int64 {
	switch {
	case (s.Compact || s.Months != 0) && math.Abs(count) < 1e15:
		return s.Int(int64(count))
	case s.Round != 0:
		return FromFloat(math.Round((count-s.Epoch)*float64(s.Unit/s.Round)), s.Round)
	}
	return FromFloat(count-s.Epoch, s.Unit)
}

// Sum adds two times. It gives None if either is None, or if the sum does not fit.
func Sum(a, b int64) int64 {
	if a == None || b == None || (a+b > a) != (b > 0) {
		return None
	}
	return a + b
}

// Date returns the start of a day, which may lie beyond its month, or None outside the years 1678 to 2261.
func Date(year, month, day int) int64 {
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if t.Year() < 1678 || t.Year() > 2261 {
		return None
	}
	return t.UnixNano()
}

// GuessSample is how many numbers [Guess] wants.
const GuessSample = 128

// Guess tells from the first numbers of a time column whether they are compact
// dates or count from another epoch. dated says that the column's name speaks of a date.
func Guess(sample []float64, dated bool) Scale {
	sample = slices.DeleteFunc(slices.Clone(sample), math.IsNaN)
	if len(sample) == 0 {
		return Scale{}
	}
	if scale, ok := guessCompact(sample, dated); ok {
		return scale
	}
	step := typicalStep(sample)
	scale, found := otherEpoch(sample[0])
	switch {
	case !found, scale.Unit == Day && !dated && !isLoggingStep(step):
		return Scale{}
	// Ticks could also be nanoseconds before 1991, but records of those years are whole minutes apart.
	case scale.Unit != Day && step > 1e9 && math.Mod(math.Round(step/1e6), 60e3) == 0:
		return Scale{}
	// A sheet that shows five decimals saves its times up to 0.4 s off.
	case scale.Unit == Day && step*Day.Seconds() > 9:
		scale.Round = time.Second
	}
	return scale
}

// IsInDoubt reports whether [Guess] may find more than a count in numbers that start with this one.
func IsInDoubt(first float64) bool {
	_, compact := guessCompact(slices.Repeat([]float64{first}, GuessSample/2), true)
	_, found := otherEpoch(first)
	return compact || found
}

// MayBeSpreadsheet reports whether a number could be a spreadsheet's date from 1970 to 2070.
func MayBeSpreadsheet(v float64) bool { return Spreadsheet.isDate(v) }

// guessCompact needs many numbers where the digits could also be a count: a
// count soon passes through a 13th month, a 25th hour or a 61st second.
func guessCompact(sample []float64, dated bool) (Scale, bool) {
	scale, many := Scale{Compact: true}, len(sample) >= GuessSample/2
	switch digits := strconv.FormatFloat(sample[0], 'f', -1, 64); {
	case len(digits) == 6 && dated:
		scale.Century = 20e6
	case len(digits) == 12 && digits[:2] > "20" && many:
		scale.Century = 20e12
	case digits[0] > '2' || len(digits) < 8 || len(digits) > 14 || len(digits)%2 == 1 || len(digits) < 12 && !dated && !many:
		return scale, false
	}
	return scale, !slices.ContainsFunc(sample, func(v float64) bool { return v != math.Trunc(v) || scale.Float(v) == None })
}

// typicalStep returns the mean of the steps near the median one, or 0.
func typicalStep(sample []float64) float64 {
	var steps []float64
	for i := 1; i < len(sample); i++ {
		if step := math.Abs(sample[i] - sample[i-1]); step > 0 {
			steps = append(steps, step)
		}
	}
	slices.Sort(steps)
	sum, count := 0.0, 0.0
	for _, step := range steps {
		if median := steps[len(steps)/2]; step > 0.45*median && step < 1.6*median {
			sum, count = sum+step, count+1
		}
	}
	return sum / max(count, 1)
}

// isLoggingStep reports whether a step is a usual one if read in days, and an odd one if read in seconds.
func isLoggingStep(step float64) bool {
	near := func(v float64, usual ...float64) bool {
		return slices.ContainsFunc(usual, func(u float64) bool { return math.Abs(v/u-1) < 0.015 })
	}
	if step > 0 && step < 9e-4 {
		return !near(step/math.Pow10(int(math.Floor(math.Log10(step)))), 1, 1.25, 2, 2.5, 4, 5, 10)
	}
	return near(step*24*60, 1.5, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120, 240)
}
