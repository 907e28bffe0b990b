package clock

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

func TestParse(t *testing.T) {
	afternoon := time.Date(2024, 3, 7, 15, 4, 0, 0, time.UTC)
	midnight := afternoon.Truncate(Day)
	for _, test := range []struct {
		order Order
		want  time.Time
		texts []string
	}{
		{YearFirst, afternoon, []string{
			"2024-03-07T15:04:00Z", "2024-03-07 15:04", "2024/3/7 15:04:00.000", "2024.03.07_15.04.00", "20240307T150400Z", "202403071504",
			"2024-03-07T20:34:00+05:30", "2024-03-07 07:04:00 -0800 PST", "2024-03-07 16:04:00+01", "2024-03-07 16:04 CET",
			"Thu, 07 Mar 2024 15:04:00 GMT", "7-Mar-24 15:04", "March 7th, 2024 3:04 PM", "07MAR2024 15:04 UTC",
			"2024-067T15:04", "2024-03-07_15-04-00",
		}},
		{YearFirst, afternoon.Add(123456789), []string{"2024-03-07T15:04:00.123456789Z", "2024-03-07 15:04:00,1234567891"}},
		{YearFirst, midnight, []string{"2024-03-07", "2024-03-06T24:00:00", "Mar 7, 2024 12:00 am"}},
		{DayFirst, afternoon, []string{"07.03.2024 15:04", "7/3/24 15:04:00"}},
		{MonthFirst, afternoon, []string{"3/7/2024, 3:04:00\u202fPM", "03-07-2024 15:04"}},
		{ShortYearFirst, midnight, []string{"24-03-07"}},
	} {
		for _, text := range test.texts {
			if got, ok := Parse([]byte(text), test.order); !ok || got != test.want.UnixNano() {
				t.Errorf("%q gives %v, %v", text, time.Unix(0, got).UTC(), ok)
			}
		}
	}
	for _, text := range []string{"", "12", "2023-02-29", "2024-13-01", "07/03/2024", "2024-03-07 25:00", "2024-03-07 15:4", "2024-03-07 15:04 x", "mayor 7 2024", "2023-366 15:04", "2024.067"} {
		if _, ok := Parse([]byte(text), YearFirst); ok {
			t.Errorf("%q was read", text)
		}
	}
	if _, ok := ParseTimeOfDay([]byte("2023-366 15:04")); ok {
		t.Error("a year was read as hours")
	}
	if got, ok := Parse([]byte("9999-12-31"), YearFirst); !ok || got != None {
		t.Errorf("a date out of range gives %d, %v", got, ok)
	}
}

func TestNumbers(t *testing.T) {
	const want = 1767225600_100_000_000
	for i, got := range []int64{
		FromFloat(1767225600.1, 0), FromFloat(math.Nextafter(1767225600.1, 0), 0), FromFloat(1767225600100, 0), FromFloat(want, 0),
		FromInt(want/1e6, 0), FromInt(want/1e3, 0), FromInt(want, 0), FromInt(want/1e6, time.Millisecond),
	} {
		if got != want {
			t.Errorf("case %d gives %d", i, got)
		}
	}
	for i, got := range []int64{FromFloat(math.NaN(), 0), FromFloat(math.Inf(1), 0), FromFloat(5e10, 0), FromInt(math.MaxInt64, time.Second)} {
		if got != None {
			t.Errorf("case %d out of range gives %d", i, got)
		}
	}
}

func TestPeriod(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	elapsed := 0.0
	for name, test := range map[string]struct {
		seconds func(i float64) float64
		want    time.Duration
	}{
		"decimal epoch":       {func(i float64) float64 { return 1767225600 + i*0.1 }, 100 * time.Millisecond},
		"steady but odd":      {func(i float64) float64 { return i * 1.0013 }, 1001300 * time.Microsecond},
		"gaps":                {func(i float64) float64 { return 3 * (i + 7*math.Floor(i/5)) }, 3 * time.Second},
		"jitter":              {func(i float64) float64 { return i + 0.4*random.Float64() }, time.Second},
		"jittered half hours": {func(i float64) float64 { return 1800*i + 60*random.Float64() }, 30 * time.Minute},
		"30 Hz in whole ms":   {func(i float64) float64 { return math.Round(i*1000/30) / 1000 }, time.Second / 30},
		"wandering":           {func(float64) float64 { elapsed += 0.98 + 0.04*random.Float64(); return elapsed }, time.Second},
	} {
		right := 0
		for range 100 {
			times := make([]int64, 64)
			for i := range times {
				times[i] = FromFloat(test.seconds(float64(i)), 0)
			}
			if Period([][]int64{times}) == int64(test.want) {
				right++
			}
		}
		if right < 95 {
			t.Errorf("%s: the period is %v in only %d of 100 trials", name, test.want, right)
		}
	}
	if got := Period([][]int64{{0, 60, 120}, {0, 10, 20}, nil, {5, 15, 25}}); got != 10 {
		t.Errorf("the period of most channels is %d, want 10", got)
	}
}
