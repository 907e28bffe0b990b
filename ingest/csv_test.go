package ingest

import (
	"bytes"
	"compress/gzip"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// weather has a row every three hours, from the 1st to the 25th of a month.
func weather() *Batch {
	b := randomBatch(200, 3)
	b.Channels = []string{"air °C", "b", "u.b"}
	for i := range b.Times {
		b.Times[i] = start + int64(i)*int64(3*time.Hour)
		b.Row(i)[1] = math.Round(b.Row(i)[1]*1e3) / 100
	}
	b.Row(50)[1] = nan
	return b
}

func gzipped(t testing.TB, text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write([]byte(text))
	check(t, err)
	check(t, w.Close())
	return packed.String()
}

func replace(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

func rewrite(text, pattern, replacement string) string {
	return regexp.MustCompile("(?m)"+pattern).ReplaceAllString(text, replacement)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	want := weather()
	clean := csvText(want, inLayout(time.RFC3339))
	header, body, _ := strings.Cut(clean, "\n")
	lines := slices.Collect(strings.Lines(body))
	header += "\n"
	encode := func(e encoding.Encoding) string {
		text, err := e.NewEncoder().String(clean)
		check(t, err)
		return text
	}
	german := replace(header, ",", ";") + replace(body, ",", ";", ".", ",")
	dated := func(layout string) string { return csvText(want, inLayout(layout)) }
	counted := func(name string, count func(time.Time) float64) string {
		return name + strings.TrimPrefix(csvText(want, func(t time.Time) string { return shortest(count(t)) }), "time")
	}
	numbered := "," + header
	for i, line := range lines {
		numbered += strconv.Itoa(i+1) + "," + line
	}
	reversed := slices.Clone(lines)
	slices.Reverse(reversed)
	files := map[string]string{
		"clean":             clean,
		"byte-order mark":   "\uFEFF" + clean,
		"UTF-16":            encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16 unmarked":   encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32":            encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"code page":         encode(charmap.Windows1252),
		"CRLF":              replace(clean, "\n", "\r\n"),
		"CR":                replace(clean, "\n", "\r"),
		"no last line feed": strings.TrimSpace(clean),
		"tabs":              replace(clean, ",", "\t"),
		"bars":              replace(clean, ",", "|"),
		"blanks":            "# time \"air °C\" b u.b\n" + replace(body, ",,", " nan ", ",", "   ", "\n", " \n"),
		"spaced commas":     replace(clean, ",", ", "),
		"decimal commas":    "sep=;\n" + german,
		"quoted commas":     replace(rewrite(german, `[^;\n]+`, `"$0"`), ";", ","),
		"all quoted":        rewrite(clean, `[^,\n]+`, `"$0"`),
		"title lines":       "Logger 12 \"north\"\nDate,2026-02-01\nSerial,42,,\n2026-02-01\n\n" + clean,
		"comments":          "# one, two, three, four, five\n" + header + "# started\n" + body,
		"units row":         header + "UTC,°C,m/s,1\n" + body,
		"empty rows":        header + "\n" + replace(body, "\n", "\n,,,\n\n"),
		"trailing commas":   replace(clean, "\n", ",\n"),
		"footer":            clean + "Mean,1,2,3\nEnd of export\n",
		"cut-off last row":  clean + "2026-01-26T00:00:00Z,1.5",
		"header repeated":   header + strings.Join(lines[:90], "") + header + strings.Join(lines[90:], ""),
		"text column":       "note," + header + rewrite(body, "^2", "\"a, \"\"b\"\"\nc\",2"),
		"inch marks":        "pipe," + header + rewrite(body, "^2", `about 5" wide,2`),
		"late remarks":      replace(header, "\n", ",remark\n") + replace(strings.Join(lines[:199], ""), "\n", ",\n") + replace(lines[199], "\n", ",reset\n"),
		"pandas index":      numbered,
		"R row names":       numbered[1:],
		"unnamed dates":     strings.TrimPrefix(clean, "time"),
		"units in cells":    header + rewrite(body, `Z,([^,]+)`, "Z,$1 °C"),
		"minus sign":        replace(clean, ",-", ",−"),
		"newest first":      header + strings.Join(reversed, ""),
		"gzip":              gzipped(t, clean),
		"day first":         dated("02/01/2006 15:04"),
		"month first":       dated("1/2/06 3:04 PM"),
		"dotted":            dated("02.01.2006 15:04:05"),
		"month names":       dated("02-Jan-2006 15:04"),
		"compact":           dated("200601021504"),
		"date and time":     "Date," + dated("02/01/2006,15:04"),
		"epoch s":           counted("Timestamp", func(t time.Time) float64 { return float64(t.Unix()) }),
		"epoch ms":          counted("time", func(t time.Time) float64 { return float64(t.UnixMilli()) }),
		"epoch µs":          counted("ts", func(t time.Time) float64 { return float64(t.UnixMicro()) }),
		"epoch ns":          csvText(want, func(t time.Time) string { return strconv.FormatInt(t.UnixNano(), 10) }),
		"hours":             counted("Time [h]", func(t time.Time) float64 { return float64(t.Unix() / 3600) }),
		"spreadsheet dates": counted("Date", func(t time.Time) float64 { return 25569 + float64(t.Unix())/86400 }),
	}
	for _, missing := range []string{"NaN", "NA", "n/a", "null", "None", "#N/A", "-", "-inf", "1e999", `""`} {
		files["missing as "+missing] = replace(clean, ",,", ","+missing+",")
	}
	for name, contents := range files {
		t.Run(name, func(t *testing.T) {
			got, _, err := load(t, contents, Options{})
			check(t, err)
			checkBatch(t, got, want)
		})
	}
}

func TestSmallFiles(t *testing.T) {
	const second, day = int64(time.Second), int64(24 * time.Hour)
	ab, seconds := []string{"a", "b"}, []int64{0, second}
	for _, test := range []struct {
		contents string
		options  Options
		want     Batch
		warning  string
	}{
		{"a,b\n1,2\n,\n\n3,4\n", Options{Period: time.Second}, Batch{ab, []int64{0, second, 2 * second}, []float64{1, 2, nan, nan, 3, 4}}, ""},
		{"0,1\n1.5,2\n3,4\n", Options{Period: time.Second}, Batch{[]string{"0", "1"}, seconds, []float64{1.5, 2, 3, 4}}, ""},
		{"0,5.5\n1,4\n", Options{TimeColumn: "c1"}, Batch{[]string{"c2"}, seconds, []float64{5.5, 4}}, "no header"},
		{"time,101,102\n0,1,2\n1,3,4\n", Options{}, Batch{[]string{"101", "102"}, seconds, []float64{1, 2, 3, 4}}, ""},
		{"a,clock,x,b\n1,0,7,2\n3,1,?!,4\n", Options{TimeColumn: "clock", Ignore: []string{"x"}}, Batch{ab, seconds, []float64{1, 2, 3, 4}}, ""},
		{"epoch,when,date,a\n5,x,1970-01-01,1\n6,y,1970-01-02,2\n", Options{}, Batch{ab[:1], []int64{0, day}, []float64{1, 2}}, `"epoch"`},
		{"Ts,signal,value\n5,1,2\n", Options{Period: time.Second}, Batch{[]string{"Ts", "signal", "value"}, seconds[:1], []float64{5, 1, 2}}, ""},
		{"time,signal,value\n0,1,2\n", Options{}, Batch{[]string{"signal", "value"}, seconds[:1], []float64{1, 2}}, ""},
		{"t,a,b\nms,V,V\n0,on,TRUE\n1000,off,false\n", Options{}, Batch{ab, seconds, []float64{1, 1, 0, 0}}, ""},
		{"time,a,b\n0,1,2\n,9,9\n1,3,4\n", Options{}, Batch{ab, seconds, []float64{1, 2, 3, 4}}, "line 3"},
		{"time,a,state,b\n0,1,ok,2\n1,3,ok,4\n", Options{}, Batch{ab, seconds, []float64{1, 2, 3, 4}}, `"state"`},
		{"time,a,a\n0,1,2\n", Options{}, Batch{[]string{"a.1", "a.2"}, seconds[:1], []float64{1, 2}}, "share a name"},
		{"time,p,p\nUTC,wet,warm\n0,1,2\n", Options{}, Batch{[]string{"p.wet", "p.warm"}, seconds[:1], []float64{1, 2}}, "share a name"},
		{"time,a,b\n0,+ 1.5,-  2\n1,0x8000,4.5 E\n2,3*,0xFFFF\n", Options{}, Batch{ab, []int64{0, second, 2 * second}, []float64{1.5, -2, nan, nan, nan, nan}}, "4 cells"},
		{"elapsed,a\n0 days 23:59:59,1\n\"2 days, 0:00:00\",2\n", Options{}, Batch{ab[:1], []int64{day - second, 2 * day}, []float64{1, 2}}, ""},
		{"time_ms,wall,a\n0,2026-01-01 10:00,1\n1000,2026-01-01 10:00,2\n", Options{}, Batch{ab[:1], seconds, []float64{1, 2}}, `"wall"`},
		{"time,a\n631152000000000000,1\n631238400000000000,2\n", Options{}, Batch{ab[:1], []int64{7305 * day, 7306 * day}, []float64{1, 2}}, ""},
		{"time,a\n23:59:59,1\n00:00:00,2\n", Options{}, Batch{ab[:1], []int64{day - second, day}, []float64{1, 2}}, ""},
		{"time;a;b\n0;1.234,5;2\n1;3.000;1 234\n", Options{}, Batch{ab, seconds, []float64{1234.5, 2, 3000, 1234}}, ""},
		{"time,a,b\n0,\"1,234\",2.5\n1,3,4\n", Options{}, Batch{ab, seconds, []float64{1234, 2.5, 3, 4}}, ""},
		{"time;a\n0;1,234\n1;5,678\n", Options{}, Batch{ab[:1], seconds, []float64{1.234, 5.678}}, ""},
		{"time;a\n0;1.234\n1;987\n", Options{Decimal: "comma"}, Batch{ab[:1], seconds, []float64{1234, 987}}, ""},
		{"date,a\n01/02/1970,1\n01/03/1970,2\n", Options{DateOrder: "mdy"}, Batch{ab[:1], []int64{day, 2 * day}, []float64{1, 2}}, ""},
		{"time,where,level\n0,a,1\n1,a,3\n0,b,2\n1,b,4\n", Options{}, Batch{ab, seconds, []float64{1, 2, 3, 4}}, ""},
		{"time,id,value,quality\n0,7,1,192\n0,8,2,192\n1,8,4,192\n1,9,5,0\n", Options{Ignore: []string{"9"}},
			Batch{[]string{"7", "8"}, seconds, []float64{1, 2, nan, 4}}, `"quality"`},
		{"time,sensor,value\n0,\xe9,1\n1,\xe9,2\n", Options{}, Batch{[]string{"é"}, seconds, []float64{1, 2}}, "Windows-1252"},
	} {
		t.Run(test.contents, func(t *testing.T) {
			got, warnings, err := load(t, test.contents, test.options)
			check(t, err)
			checkBatch(t, got, &test.want)
			if !strings.Contains(warnings, test.warning) || test.warning == "" && warnings != "" {
				t.Errorf("warnings %q, want %q", warnings, test.warning)
			}
		})
	}
}

func TestBadFilesNameTheCause(t *testing.T) {
	long := csvText(randomBatch(20_000, 2), inSeconds)
	packed := gzipped(t, long)
	for _, test := range []struct{ contents, says string }{
		{"", "empty"},
		{"time,a,b\n", "no data"},
		{`[{"time": 0, "a": 1}`, "JSON ends in line 1"},
		{"PK\x03\x04rest", "spreadsheet"},
		{"\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00\x00\x01", "neither text"},
		{"PAR1\x15\x00", "damaged"},
		{packed[:len(packed)/2], "cut off"},
		{"a,b\n1,2\n3,4\n", "--period"},
		{"a,b\n1 V,2 V\n3 V,4 V\n", "--period"},
		{"time,a,time\n0,1,2\n", `"time" occurs twice`},
		{"time,a,b\n0,1.5x,2\n1,3,4\n2,3,4\n", `line 2: malformed data: "1.5x" in column "a"`},
		{"time,a,b\n0,1,2\n1,3-,4\n", `line 3: malformed data: "3-"`},
		{"time,a,b\n0,1.2k,2\n1,950,4\n", `"1.2k"`},
		{"time,a,b\n0,1,2\n1,3\n2,3,4\n", "line 3: malformed data: the row has 2 fields"},
		{"time,a,b\n0,1,2\n1,3,5,4\n2,3,4\n", "line 3: malformed data: the row has 4 fields"},
		{"time,a,b\nnoon,1,2\n1,3,4\n2,3,4\n", `line 2: unreadable time: "noon"`},
		{"time;a\n0;1,5\n1;2,5\n2;1.234\n", "--decimal"},
		{"time;a\n0;1.234\n1;987\n", "--decimal point or --decimal comma"},
		{"date,a\n01/02/2024,1\n02/02/2024,2\n", "--date-order dmy or --date-order mdy"},
		{"date,a\n13/02/2024,1\n02/14/2024,2\n", "mix"},
		{long + strings.Repeat("1767227600,1,O.5\n", 201), `line 20002: malformed data: "O.5" in column "n1"`},
		{"time,a,b\n0,1.2 k,2\n1,950,4\n", `"1.2 k"`},
		{csvText(randomBatch(3, 1025), inSeconds), "--max-channels"},
	} {
		if _, _, err := load(t, test.contents, Options{}); err == nil || !strings.Contains(err.Error(), test.says) {
			t.Errorf("%.40q gives %v, want %q", test.contents, err, test.says)
		}
	}
}

func TestAFewDamagedLinesAreLeftOut(t *testing.T) {
	want := randomBatch(20_000, 2)
	lines := slices.Collect(strings.Lines(csvText(want, inSeconds)))
	for _, damage := range []string{"1767225670,0.1\n", "\x00\x00\x00\x001767225670,1,2\n", "Logger restarted\n", "1767225670,0.1767225671,1,2\n", "1767225670,1,O.5\n"} {
		text := strings.Join(slices.Concat(lines[:701], []string{damage}, lines[701:15000], []string{damage}, lines[15000:]), "")
		got, warnings, err := load(t, text+"End\n", Options{})
		check(t, err)
		checkBatch(t, got, want)
		if !strings.Contains(warnings, "2 in all; the first is line 702") || !strings.Contains(warnings, "from line 20004 on, is a footer") {
			t.Errorf("%q gives the warnings %q", damage, warnings)
		}
		if _, err := DecodeCSV([]byte(text), Options{}); err == nil || !strings.Contains(err.Error(), "line 702") {
			t.Errorf("%q in a message gives %v", damage, err)
		}
	}
}

func FuzzReadFile(f *testing.F) {
	for _, seed := range []string{
		"Title\ntime;a;b\ns;V;V\n0;1,5;2\n1;\"3\";NA\n", "date,time,sensor,value\n13/01/24,10:00,a,1\n14/01/24,10:00,b,2\n", "# t a\n0  1e3\n1\t2 \n",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, contents string) {
		if b, _, err := load(t, contents, Options{Period: time.Second, CheckOrder: true}); err == nil {
			record(t, GridConfig{}, b)
		}
	})
}
