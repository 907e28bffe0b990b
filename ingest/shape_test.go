package ingest

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

func shapedFiles(b *Batch) map[string]written {
	const sensors, devices = "n0,n1,n2,n3\n", "d0.a d0.b d1.a d1.b"
	timed := func(header string, time func(logged) string) written {
		return written{header + "," + sensors + eachRow(b, func(s logged) string { return time(s) + "," + s.joined(",") + "\n" }), ""}
	}
	formatted := func(header, layout string) written {
		return timed(header, func(s logged) string { return s.Format(layout) })
	}
	device := func(s logged, i int) string {
		return fmt.Sprintf("%d,d%d,%s,%s", s.Unix(), i, s.values[2*i], s.values[2*i+1])
	}
	serial := func(s logged) string { return fmt.Sprintf("%.6f", 25569+float64(s.Unix())/86400) }
	// endOfDay writes midnight as 24:00 of the day before.
	endOfDay := func(s logged) (time.Time, int) {
		before := s.Add(-time.Second)
		return before, int(s.Sub(before.Truncate(24 * time.Hour)).Minutes())
	}
	return map[string]written{
		"in five columns":    formatted("Year,Month,Day,Hour,Minute", "2006,1,2,15,4"),
		"a day and a clock":  formatted("year,month,day,time", "06,1,2,15:04"),
		"a date and an hour": formatted("date,hour,min", "2006-01-02,15,4"),
		"two compact parts":  formatted("date,time", "20060102,150405"),
		"an unnamed date":    formatted("YYYYMMDD,HH,min", "20060102,15,4"),
		"an ordinal date":    formatted("time", "2006-002 15:04"),
		"a short year":       formatted("timestamp", "060102150405"),
		"dots":               formatted("Datum,Zeit", "02.01.2006,15.04.05"),
		"dots as a number":   formatted("Date,Time", "2006-01-02,15.04"),
		"spare fields":       formatted("time,hour,month", time.RFC3339+",15,1"),
		"day numbers":        timed("time", serial),
		"days and fractions": timed("date,time", func(s logged) string { return fmt.Sprint(25569+s.Unix()/86400, ",", float64(s.Unix()%86400)/86400) }),
		"unnamed numbers":    timed("when", serial),
		"MATLAB's days":      timed("time", func(s logged) string { return fmt.Sprintf("%.8f", 719529+float64(s.Unix())/86400) }),
		"Julian dates":       timed("jd", func(s logged) string { return fmt.Sprintf("%.6f", 2440587.5+float64(s.Unix())/86400) }),
		".NET's ticks":       timed("timestamp", func(s logged) string { return fmt.Sprint(621355968000000000 + s.UnixNano()/100) }),
		"Windows' ticks":     timed("timestamp", func(s logged) string { return fmt.Sprint(116444736000000000 + s.UnixNano()/100) }),
		"a date beside a count": timed("Time_ms,TimeString", func(s logged) string {
			return fmt.Sprintf("%.2f,%s", 1e6*(25569+float64(s.Unix())/86400), s.Format("02.01.2006 15:04:05"))
		}),
		"unnamed digits": timed("c1,c2,c3,c4", func(s logged) string { return s.Format("20060102,1504,") + s.Add(-7*time.Hour).Format("20060102,1504") }),
		"numbered flags": timed("time,QN_2,qc_1,n0NumPts", func(s logged) string { return fmt.Sprintf("%d,3,%d,%d", s.Unix(), s.row%2, 180-s.row/700) }),
		"2400": timed("Year,DOY,Time", func(s logged) string {
			day, minutes := endOfDay(s)
			return fmt.Sprintf("2026,%d,%d", day.YearDay(), minutes/60*100+minutes%60)
		}),
		"24:00": timed("Date,Time", func(s logged) string {
			day, minutes := endOfDay(s)
			return fmt.Sprintf("%s,%02d:%02d", day.Format("01/02/2006"), minutes/60, minutes%60)
		}),
		"counters and flags": timed("time,lfd,uptime_ms,status,n2_valid,station_id", func(s logged) string {
			return fmt.Sprintf("%d,%d,%d,%d,%d,7", s.Unix(), s.row%1000, 600_000*s.row+s.row*s.row%7, s.row/700, s.row%2)
		}),
		"several readings":  {"time,device,a,b\n" + byTime(b, 2, device), devices},
		"grouped, any name": {"time,kasten,a,b\n" + bySensor(b, 2, device), devices},
		"a numeric key":     {"time,kasten,a,b\n" + replace(bySensor(b, 2, device), "d", "10"), "100.a 100.b 101.a 101.b"},
		"leading zeros":     {"time,mote_id,a,b\n" + replace(byTime(b, 2, device), "d", "00"), "000.a 000.b 001.a 001.b"},
		"two keys": {"id,time,x,y,temp,qc,unit\n" + byTime(b, 4, func(s logged, i int) string {
			return fmt.Sprintf("%d,%d,d%d,%c,%s,%d,C", 4*s.row+i, s.Unix(), i/2, 'a'+i%2, s.values[i], s.row%3)
		}), devices},
		"two named keys": {"time,site,floor,sensor,value\n" + bySensor(b, 4, func(s logged, i int) string {
			return fmt.Sprintf("%d,d%d,f%[2]d,%c,%s", s.Unix(), i/2, 'a'+i%2, s.values[i])
		}), devices},
		"depths": {"time,depth,temp\n" + byTime(b, 4, func(s logged, i int) string {
			return fmt.Sprintf("%d,%v,%s", s.Unix(), 0.5*float64(i), s.values[i])
		}), "0 0.5 1 1.5"},
		"texts that are no keys": timed("time,station,name,wind", func(s logged) string {
			return fmt.Sprintf("%d,hall,shift %d,%c", s.Unix(), s.row/200%2, "NESW"[s.row*s.row/7%4])
		}),
	}
}

func TestShapesGiveTheCleanTable(t *testing.T) {
	want := hall(4500)
	for name, file := range shapedFiles(want) {
		t.Run(name, func(t *testing.T) { checkRecording(t, []string{save(t, file.contents)}, Options{}, want, file.names) })
	}
}

func TestShapesOfLessThanADay(t *testing.T) {
	want := hall(140)
	for _, name := range []string{"days and fractions", "2400", "two compact parts", "dots"} {
		t.Run(name, func(t *testing.T) {
			checkRecording(t, []string{save(t, shapedFiles(want)[name].contents)}, Options{}, want, "")
		})
	}
}

func TestTimesWithoutAYear(t *testing.T) {
	b := hall(500)
	for _, first := range []time.Time{time.Date(2001, 12, 30, 0, 0, 0, 0, time.UTC), time.Date(2001, 2, 27, 0, 0, 0, 0, time.UTC)} {
		shift(b, first.UnixNano()-b.Times[0])
		for layout, header := range map[string]string{time.Stamp: "time", "02.01. 15:04": "time", "01/02 15:04:05": "time", "1,2,15,4": "month,day,hour,minute"} {
			checkRecording(t, []string{save(t, header+",n0,n1,n2,n3\n"+wide(b, layout, ","))}, Options{}, b, "")
		}
	}
}

func TestLastDigitsOfTheTimeInTheirOwnColumn(t *testing.T) {
	for name, test := range map[string]struct {
		layout     string
		step, unit time.Duration
		within     time.Duration
	}{
		"ms":  {"2006-01-02,15:04:05", 200 * time.Millisecond, time.Millisecond, time.Second},
		"sec": {"2006-01-02,15:04", 10 * time.Second, time.Second, time.Minute},
	} {
		b := hall(500)
		for row := range b.Times {
			b.Times[row] = b.Times[0] + int64(row)*int64(test.step)
		}
		file := "Date,Time," + name + ",n0,n1,n2,n3\n" + eachRow(b, func(s logged) string {
			return fmt.Sprintf("%s,%d,%s\n", s.Format(test.layout), s.Sub(s.Truncate(test.within))/test.unit, s.joined(","))
		})
		checkRecording(t, []string{save(t, file)}, Options{}, b, "")
	}
}

func TestAReadingInMillisecondsIsNoPartOfTheTime(t *testing.T) {
	file := "time,host,ms\n" + byTime(hall(200), 2, func(s logged, i int) string {
		return fmt.Sprintf("%d,h%d,%d", s.Unix(), i, 100*i+s.row*s.row*(i+3)%97)
	})
	got, _, err := load(t, file, Options{})
	check(t, err)
	if !slices.Equal(got.Channels, []string{"h0", "h1"}) {
		t.Errorf("the channels are %q", got.Channels)
	}
}

func TestAnErrorCodeWithADashIsNoValue(t *testing.T) {
	b := hall(200)
	file := "time,n0,n1,n2,n3\n" + eachRow(b, func(s logged) string {
		if s.row == 70 {
			return fmt.Sprintf("%d,E-05,%s\n", s.Unix(), strings.Join(s.values[1:], ","))
		}
		return fmt.Sprintf("%d,%s\n", s.Unix(), s.joined(","))
	})
	b.Row(70)[0] = nan
	checkRecording(t, []string{save(t, file)}, Options{}, b, "")
}

func TestKeysThatShowLateOrAtNoCommonTime(t *testing.T) {
	b := hall(9000)
	late := byTime(b, 2, func(s logged, i int) string {
		if i == 1 && s.row < 8000 {
			return ""
		}
		return fmt.Sprintf("%d,d%d,%s,%s", s.Unix(), i, s.values[2*i], s.values[2*i+1])
	})
	apart := byTime(b, 2, func(s logged, i int) string {
		return fmt.Sprintf("%d,d%d,%s,%s", s.Unix()+int64(i), i, s.values[2*i], s.values[2*i+1])
	})
	for _, body := range []string{late, apart} {
		got, _, err := load(t, "time,kasten,a,b\n"+body, Options{CheckOrder: true})
		check(t, err)
		if last := got.Row(len(got.Times) - 1); strings.Join(got.Channels, " ") != "d0.a d0.b d1.a d1.b" || last[3] != b.Row(8999)[3] {
			t.Errorf("channels %q, last row %v", got.Channels, last)
		}
	}
}

func TestANumberThatCyclesIsAKeyIfItSeparatesTheReadings(t *testing.T) {
	b := hall(300)
	polled := byTime(b, 4, func(s logged, i int) string { return fmt.Sprintf("%d,%d,%s", s.Unix()+2*int64(i), 5<<i, s.values[i]) })
	beside := eachRow(b, func(s logged) string { return fmt.Sprintf("%d,%d,%s\n", s.Unix(), 5<<(s.row%4), s.values[0]) })
	timer := eachRow(b, func(s logged) string { return fmt.Sprintf("%d,%d,%d.5\n", s.Unix(), s.row%2, 100*(s.row%2)) })
	for file, want := range map[string]string{
		"time,pump,watts\n" + timer: "pump watts",
		"time,cm,temp\n" + polled:   "5 10 20 40", "time,u.cm,temp\n" + polled: "u.cm temp",
		"time,cm,temp\n" + beside: "cm temp", "time,depth_cm,temp\n" + beside: "5 10 20 40",
	} {
		got, warnings, err := load(t, file, Options{})
		check(t, err)
		if strings.Join(got.Channels, " ") != want || strings.Contains(warnings, "--keys") != (want == "cm temp") {
			t.Errorf("the channels are %q, want %s; warnings %q", got.Channels, want, warnings)
		}
	}
}

func TestOptionsOverruleTheRows(t *testing.T) {
	b := hall(100)
	counted := "time,n0,n1,n2,n3,ramp,u.ramp\n" + eachRow(b, func(s logged) string { return fmt.Sprintf("%d,%s,%d,%[3]d\n", s.row, s.joined(","), s.row) })
	for _, test := range []struct {
		options  Options
		channels string
		step     int64
	}{
		{Options{}, "n0 n1 n2 n3 u.ramp", 1e9},
		{Options{Keep: []string{"ramp"}, Ignore: []string{"n*", "t*"}, TimeUnit: "ms"}, "ramp u.ramp", 1e6},
	} {
		got, _, err := load(t, counted, test.options)
		check(t, err)
		if strings.Join(got.Channels, " ") != test.channels || got.Times[1] != test.step {
			t.Errorf("%+v gives %q, %d ns apart", test.options, got.Channels, got.Times[1])
		}
	}
	got, _, err := load(t, "time,x,a,b\n0,7,1,2\n1,7,3,4\n", Options{Keys: []string{"x"}, Ignore: []string{"*.b"}})
	check(t, err)
	checkBatch(t, got, &Batch{[]string{"7.a"}, []int64{0, 1e9}, []float64{1, 3}})
	if got := Match([]string{"a*", "b*c"}, []string{"a*", "ab", "bxc", "bc", "bcd"}); !slices.Equal(got, []string{"a*", "bxc", "bc"}) {
		t.Errorf("the patterns match %q", got)
	}
}

// Coarse and on/off readings can tell rows with one time apart, but are no keys.
func TestFaultsOfTheClockKeepTheirPlace(t *testing.T) {
	for name, seconds := range map[string]func(row int64) int64{
		"seconds lost": func(row int64) int64 { return 1770000000 + row/6*60 },
		"wraps":        func(row int64) int64 { return (60000 + 10*row) % 65536 },
		"restarts":     func(row int64) int64 { return 3 + 10*(row%400) },
		"boots": func(row int64) int64 {
			if row%400 >= 380 {
				return 10 * (row % 20)
			}
			return 1770000000 + 10*row
		},
	} {
		want := hall(1000)
		for row := range want.Times {
			want.Times[row] = 1e9 * seconds(int64(row))
			values := want.Row(row)
			values[0], values[1], values[2] = math.Round(values[0]), math.Round(values[1]*4), math.Mod(math.Round(values[2]*1000), 2)
		}
		t.Run(name, func(t *testing.T) {
			for _, o := range []Options{{}, {Sort: true}} {
				got, _, err := load(t, csvText(want, inSeconds), o)
				check(t, err)
				checkBatch(t, got, want)
			}
		})
	}
}
