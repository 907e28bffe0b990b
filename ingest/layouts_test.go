package ingest

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

// hall has four sensors that drift about different levels, read every ten
// minutes from the 2nd of January on, to three decimals.
func hall(rows int) *Batch {
	b := randomBatch(rows, 4)
	var drift [4]float64
	for row := range b.Times {
		b.Times[row] = start + int64(24*time.Hour) + int64(row)*int64(10*time.Minute)
		for i, v := range b.Row(row) {
			drift[i] = 0.9*drift[i] + 0.2*v
			b.Row(row)[i] = math.Round(1000*(20+2*float64(i)+drift[i])) / 1000
		}
	}
	return b
}

// logged is a row, for writing in some layout.
type logged struct {
	time.Time
	row    int
	values []string
}

func (s logged) joined(separator string) string { return strings.Join(s.values, separator) }

func eachRow(b *Batch, line func(logged) string) string {
	var text strings.Builder
	for row, t := range b.Times {
		s := logged{Time: time.Unix(0, t).UTC(), row: row}
		for _, v := range b.Row(row) {
			s.values = append(s.values, shortest(v))
		}
		text.WriteString(line(s))
	}
	return text.String()
}

// byTime and bySensor write a line for each of n sensors or devices.
func byTime(b *Batch, n int, line func(s logged, i int) string) string {
	return eachRow(b, func(s logged) (lines string) {
		for i := range n {
			lines += line(s, i) + "\n"
		}
		return lines
	})
}

func bySensor(b *Batch, n int, line func(s logged, i int) string) (text string) {
	for i := range n {
		text += eachRow(b, func(s logged) string { return line(s, i) + "\n" })
	}
	return text
}

func wide(b *Batch, layout, separator string) string {
	return eachRow(b, func(s logged) string { return s.Format(layout) + separator + s.joined(separator) + "\n" })
}

// written is a table in some layout, and the names that its channels get if they differ.
type written struct{ contents, names string }

func loggerFiles(b *Batch) map[string]written {
	const iso, local = time.RFC3339, "2006-01-02 15:04"
	west := time.FixedZone("", -5*3600)
	hobo := func(layout string) string {
		header := `"Plot Title: 7"` + "\n" + `"#","Date Time, GMT-05:00"`
		for _, name := range b.Channels {
			header += `,"Temp, °C (LGR S/N: 7, SEN S/N: 8, LBL: ` + name + `)"`
		}
		return header + `,"Host Connected (LGR S/N: 7)"` + "\n" + eachRow(b, func(s logged) string {
			return fmt.Sprintf("%d,%s,%s\n", s.row+1, s.In(west).Format(layout), s.joined(","))
		})
	}
	lvm := func(names string, segmentRows int, line func(s logged, x string) string) string {
		return "LabVIEW Measurement\t\nDecimal_Separator\t,\nDate\t2020/01/01\n***End_of_Header***\n" + eachRow(b, func(s logged) (text string) {
			if s.row%segmentRows == 0 {
				text = s.Format("\t\nChannels\t4\nDate\t2006/01/02\nTime\t15:04:05,000") + "\nX0\t0,0E+0\nDelta_X\t600,0\n***End_of_Header***\n" + names + "\tComment\n"
			}
			return text + replace(line(s, strconv.Itoa(600*(s.row%segmentRows))), ".", ",") + "\n"
		})
	}
	var usgs string
	for i := range 2 {
		usgs += fmt.Sprintf("# site\nagency_cd\tsite_no\tdatetime\ttz_cd\t%d_1\t%[1]d_1_cd\t%[1]d_2\t%[1]d_2_cd\n5s\t15s\t20d\t6s\t14n\t10s\t14n\t10s\n", i) +
			eachRow(b, func(s logged) string {
				zone := []*time.Location{time.FixedZone("CDT", -5*3600), time.FixedZone("CST", -6*3600)}[s.row/100%2]
				return fmt.Sprintf("USGS\t0%d\t%s\t%s\tP\t%s\tA:e\n", i, s.In(zone).Format(local+"\tMST"), s.values[2*i], s.values[2*i+1])
			})
	}
	const flux = "#group,false,false,true,false,false,true,true,true\n#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,double,string,string,string\n" +
		"#default,_result,,,,,,,\n,result,table,_start,_time,_value,_field,_measurement,room\n"
	return map[string]written{
		"Campbell TOA5": {`"TOA5","s","CR1000","1","os","p","1","t"` + "\nTIMESTAMP,RECORD,n0,n1,n2,n3\nTS,RN,C,C,C,C\n,,Avg,Avg,Avg,Avg\n" +
			eachRow(b, func(s logged) string {
				return fmt.Sprintf("%q,%d,%s\n", s.Format(time.DateTime), s.row+7, s.joined(","))
			}), ""},
		"HOBO":             {hobo("01/02/06 03:04:05 PM"), ""},
		"HOBO, year first": {hobo("06.01.02 15:04:05"), ""},
		"HOBO, day first":  {hobo("02-01-06 15:04:05"), ""},
		"LabVIEW":          {lvm("X_Value\tn0\tn1\tn2\tn3", 1<<30, func(s logged, x string) string { return x + "\t" + s.joined("\t") }), ""},
		"LabVIEW, no x":    {lvm("X_Value\tn0\tn1\tn2\tn3", 100, func(s logged, _ string) string { return "\t" + s.joined("\t") }), ""},
		"LabVIEW, each x": {lvm("X_Value\tn0\tX_Value\tn1\tX_Value\tn2\tX_Value\tn3", 100,
			func(s logged, x string) string { return x + "\t" + s.joined("\t"+x+"\t") }), ""},
		"USGS": {usgs, "00.0_1 00.0_2 01.1_1 01.1_2"},
		"NDBC": {"#YY  MM DD hh mm n0 n1 n2 n3\n#yr  mo dy hr mn degC degC degC degC\n" + wide(b, "2006 01 02 15 04", "  "), ""},
		"AmeriFlux": {"# Site: X\nTIMESTAMP_START,TIMESTAMP_END,n0,n1,n2,n3,n3_QC\n" + eachRow(b, func(s logged) string {
			return fmt.Sprintf("%s,%[1]s,%s,%d\n", s.Format("200601021504"), s.joined(","), s.row%3)
		}), ""},
		"Home Assistant": {"entity_id,state,last_changed\n" + bySensor(b, 5, func(s logged, i int) string {
			return fmt.Sprintf("%s,%s,%s", []string{"sun.sun", "n0", "n1", "n2", "n3"}[i], append([]string{"above_horizon"}, s.values...)[i], s.Format(iso))
		}), ""},
		"Grafana": {"sep=,\n" + `"Time","n0","n1","n2","n3"` + "\n" + rewrite(wide(b, time.DateTime, ","), `,([^,\n]+)`, ",$1 W/m2"), ""},
		"InfluxDB annotated CSV": {flux + bySensor(b, 4, func(s logged, i int) string {
			return fmt.Sprintf(",,%d,2026-01-01T00:00:00Z,%s,%s,p%d,air,r%d", i, s.Format(iso), s.values[i], i%2, i/2)
		}), "r0.p0 r0.p1 r1.p0 r1.p1"},
		"InfluxDB annotated CSV, pivoted": {"#datatype,string,long,dateTime:RFC3339,string,double,double,double,double\n,result,table,_time,_measurement,n0,n1,n2,n3\n" +
			eachRow(b, func(s logged) string { return ",,0," + s.Format(iso) + ",air," + s.joined(",") + "\n" }), ""},
		"InfluxDB line protocol": {"# DML\n" + byTime(b, 2, func(s logged, i int) string {
			return fmt.Sprintf(`air,room=r%d a=%s,b=%s,seq=%di,note="x y" %d`, i, s.values[2*i], s.values[2*i+1], s.row, s.UnixNano())
		}), "air.r0.a air.r0.b air.r1.a air.r1.b"},
	}
}

func jsonFiles(b *Batch) map[string]written {
	list := func(item func(logged) string) string {
		return strings.TrimSuffix(eachRow(b, func(s logged) string { return item(s) + ",\n" }), ",\n")
	}
	columns := func(column func(i int) string) string {
		return strings.Join([]string{column(0), column(1), column(2), column(3)}, ",")
	}
	stamp := func(s logged) string { return strconv.Quote(s.Format(time.RFC3339)) }
	fields := func(s logged) string {
		return columns(func(i int) string { return fmt.Sprintf(`"n%d": %s`, i, s.values[i]) })
	}
	object := func(s logged) string {
		return `{"time": ` + stamp(s) + `, "note": null, "note": "a\"b", ` + fields(s) + "}"
	}
	return map[string]written{
		"JSON, lines":   {eachRow(b, func(s logged) string { return object(s) + "\n" }), ""},
		"JSON, array":   {"[\n" + list(object) + "\n]", ""},
		"JSON, wrapped": {`{"timestamp": 5, "count": 7, "fields": [{"name": "x"}], "result": {"data": [` + list(object) + "]}}", ""},
		"JSON, nested": {byTime(b, 2, func(s logged, i int) string {
			return fmt.Sprintf(`{"ts": %d, "dev": "d%d", "v": {"a": %s, "b": ["%s"]}}`, s.UnixMilli(), i, s.values[2*i], s.values[2*i+1])
		}), "d0.v.a d0.v.b.0 d1.v.a d1.v.b.0"},
		"JSON, readings": {"[" + list(func(s logged) string {
			return `{"time": ` + stamp(s) + `, "readings": [` + columns(func(i int) string { return fmt.Sprintf(`{"sensor": "n%d", "value": %s}`, i, s.values[i]) }) + "]}"
		}) + "]", ""},
		"JSON, columns": {`{"latitude": 52.5, "hourly": {"time": [` + list(stamp) + "]," +
			columns(func(i int) string {
				return fmt.Sprintf(`"n%d": [%s]`, i, list(func(s logged) string { return s.values[i] }))
			}) + "}}", ""},
		"JSON, pandas": {"{" + columns(func(i int) string {
			return fmt.Sprintf(`"n%d": {%s}`, i, list(func(s logged) string { return fmt.Sprintf(`"%d": %s`, s.UnixMilli(), s.values[i]) }))
		}) + "}", ""},
		"JSON, by index": {"{" + list(func(s logged) string { return stamp(s) + ": {" + fields(s) + "}" }) + "}", ""},
		"JSON, split": {`{"columns": ["n0", "n1", "n2", "n3"], "index": [` + list(stamp) + `], "data": [` +
			list(func(s logged) string { return "[" + s.joined(",") + "]" }) + "]}", ""},
		"JSON, pairs": {"[" + columns(func(i int) string {
			return fmt.Sprintf(`{"target": "n%d", "datapoints": [%s]}`, i, list(func(s logged) string { return fmt.Sprintf("[%s, %d]", s.values[i], s.Unix()) }))
		}) + "]", ""},
	}
}

// checkRecording reads files as fit does, and compares the rows on their grid.
func checkRecording(t *testing.T, paths []string, o Options, want *Batch, names string) Description {
	t.Helper()
	file, err := OpenAll(paths)
	check(t, err)
	defer file.Close()
	var got Batch
	o.CheckOrder = true
	check(t, file.Read(o, gather(&got)))
	renamed := *want
	if names != "" {
		renamed.Channels = strings.Fields(names)
	}
	if !slices.Equal(got.Channels, renamed.Channels) {
		t.Fatalf("channels %q, want %q", got.Channels, renamed.Channels)
	}
	// The readings of one time may come in several rows.
	joined := Batch{Channels: got.Channels}
	for row, at := range got.Times {
		if last := len(joined.Times) - 1; last < 0 || joined.Times[last] != at {
			joined.Times, joined.Values = append(joined.Times, at), append(joined.Values, got.Row(row)...)
		}
		for i, v := range got.Row(row) {
			if !math.IsNaN(v) {
				joined.Row(len(joined.Times) - 1)[i] = v
			}
		}
	}
	checkBatch(t, &joined, &renamed)
	return file.Description()
}

func TestLayoutsGiveTheCleanTable(t *testing.T) {
	want := hall(1500)
	for _, files := range []map[string]written{loggerFiles(want), jsonFiles(want)} {
		for name, file := range files {
			t.Run(name, func(t *testing.T) {
				d := checkRecording(t, []string{save(t, file.contents)}, Options{}, want, file.names)
				if layout, _, _ := strings.Cut(name, ","); !slices.Equal(d.Layouts, []string{layout}) {
					t.Errorf("read as %q", d.Layouts)
				}
			})
		}
	}
}

func TestWordsCodesAndPrefixes(t *testing.T) {
	ab, seconds := []string{"a", "b"}, []int64{0, 1e9, 2e9}
	for _, test := range []struct {
		contents string
		want     Batch
		warning  string
	}{
		{"time,a,b\n0,kaputt,1\n1,2,E01\n2,<0.1,3\n", Batch{ab, seconds, []float64{nan, 1, 2, nan, nan, 3}}, `3 cells hold a word or code such as "kaputt"`},
		{"time,sensor,value\n0,a,1\n1,a,5 min ago\n1,b,2\n2,b,3\n", Batch{ab, seconds, []float64{1, nan, nan, 2, nan, 3}}, `as no value, in "a"`},
		{"time,a,b\n0,1.5 W,2 s\n1,950 mW,1.5 min\n2,2 kW,250 ms\n", Batch{ab, seconds, []float64{1.5, 2, 0.95, 90, 2000, 0.25}}, ""},
		{`"Time","a","b"` + "\n0,950,1 KiB\n1,1.25 K,2 MiB\n2,3 Mil,512 B\n", Batch{ab, seconds, []float64{950, 1, 1250, 2048, 3e6, 0.5}}, ""},
		{"#YY MM DD hh mm WDIR PRES WSPD\n1970 01 01 00 00 99 999.0 99.0\n1970 01 01 00 01 999 9999.0 5.5\n",
			Batch{[]string{"WDIR", "PRES", "WSPD"}, []int64{0, 60e9}, []float64{99, 999, nan, nan, nan, 5.5}}, "3 cells"},
		{`{"time": 0, "a": NaN, "b": true}{"time": 1, "b": 2}` + "\n" + `{"a": 3, "time": 2}`, Batch{ab, seconds, []float64{nan, 1, nan, 2, 3, nan}}, ""},
	} {
		t.Run(test.contents, func(t *testing.T) {
			got, warnings, err := load(t, test.contents, Options{})
			check(t, err)
			checkBatch(t, got, &test.want)
			if !strings.Contains(warnings, test.warning) || test.warning == "" && warnings != "" {
				t.Errorf("warnings %q, want %q", warnings, test.warning)
			}
		})
	}
}

func TestASensorMayStartWithAnOutage(t *testing.T) {
	want := hall(3000)
	for row := range 2500 {
		want.Row(row)[1] = nan
	}
	d := checkRecording(t, []string{save(t, replace(csvText(want, inSeconds), ",,", ",no link,"))}, Options{}, want, "")
	if d.Words["n1"] != 2500 {
		t.Errorf("words %v", d.Words)
	}
}

// FuzzLayouts starts from every layout of text. Whatever is read must suit a grid.
func FuzzLayouts(f *testing.F) {
	b := hall(3)
	for _, files := range []map[string]written{loggerFiles(b), jsonFiles(b), shapedFiles(b)} {
		for _, file := range files {
			f.Add(file.contents)
		}
	}
	f.Fuzz(checkAnyFile)
}

// damage cuts out a piece of a text, repeats it, or puts it or a troublesome one somewhere else.
func damage(random *rand.Rand, text string) string {
	pieces := []string{"", "\n", "\t", ",", `"`, "{", "]", "[]", "{}", "#", "-", "9", "1e308", "NaN", "99999999999999999999", ":", " ", "\xff", "time", "X_Value"}
	for range 1 + random.IntN(4) {
		from := random.IntN(len(text) + 1)
		to := min(from+random.IntN(1<<random.IntN(7)), len(text))
		pieces[0] = text[from:to]
		if piece := pieces[random.IntN(2)*random.IntN(len(pieces))]; random.IntN(3) > 0 {
			at := random.IntN(len(text) + 1)
			text = text[:at] + piece + text[at:]
		} else {
			text = text[:from] + text[to:]
		}
	}
	return text
}

func TestDamagedFilesAreReadOrRefused(t *testing.T) {
	b, random := hall(3), rand.New(rand.NewPCG(1, 1))
	for _, files := range []map[string]written{loggerFiles(b), jsonFiles(b), shapedFiles(b)} {
		for _, name := range slices.Sorted(maps.Keys(files)) {
			for range 20 {
				checkAnyFile(t, damage(random, files[name].contents))
			}
		}
	}
}

func checkAnyFile(t *testing.T, contents string) {
	if b, _, err := load(t, contents, Options{CheckOrder: true, MaxChannels: 16}); err == nil {
		if slices.Contains(b.Times, NoTime) || slices.ContainsFunc(b.Values, func(v float64) bool { return math.IsInf(v, 0) }) {
			t.Fatalf("times %v, values %v", b.Times, b.Values)
		}
		record(t, GridConfig{}, b)
	}
}

func TestAKeyInTheFirstRowHoldsForItsList(t *testing.T) {
	want := hall(200)
	var lists []string
	for i, name := range want.Channels {
		rows := eachRow(want, func(s logged) string {
			return fmt.Sprintf(`,{"state": %q, "last_changed": %q}`, s.values[i], s.Format(time.RFC3339))
		})
		lists = append(lists, `[{"entity_id": "`+name+`", "attributes": {"friendly_name": "Room `+name+`"}, "last_updated": "2026-01-02T00:00:00Z", `+rows[2:]+"]")
	}
	checkRecording(t, []string{save(t, "["+strings.Join(lists, ",")+"]")}, Options{}, want, "")
}
