package ingest_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/topowatch/topowatch/ingest"
)

// spellRecords writes each record as "seconds name=value …", and each skipped one as its reason.
func spellRecords(o ingest.RecordOptions, lineProtocol bool, text string) string {
	var out []string
	o.Skip = func(r *ingest.Refusal) { out = append(out, "skipped "+string(r.Reason)) }
	decoder := ingest.NewRecordDecoder(o)
	decode := decoder.JSON
	if lineProtocol {
		decode = decoder.LineProtocol
	}
	err := decode([]byte(text), func(r *ingest.Record) error {
		line := "untimed"
		if r.Time != ingest.NoTime {
			line = time.Unix(0, r.Time).UTC().Sub(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)).String()
		}
		if r.Zoneless {
			line += "?"
		}
		for _, field := range r.Fields {
			line += fmt.Sprintf(" %s=%v", field.Name, field.Value)
		}
		out = append(out, line)
		return nil
	})
	if refusal := new(ingest.Refusal); errors.As(err, &refusal) {
		out = append(out, "refused "+string(refusal.Reason))
	}
	return strings.Join(out, "; ")
}

func TestJSONRecords(t *testing.T) {
	for text, want := range map[string]string{
		`{"a":1,"u":{"b":-2e1,"c":[3,{"d":4}]},"time":1767225600100}`:              "100ms a=1 u.b=-20 u.c.0=3 u.c.1.d=4",
		"\ufeff[{\"ts\":1767225601.5,\"a\":true},{}]\n{\"a\":false}\r\n":           "1.5s a=1; untimed; untimed a=0",
		`{"state":"ON","a":null,"b":NaN,"c":-Infinity,"d":1e999,"e":"2.5"}`:        "untimed e=2.5",
		`{"serial":"0042","address":"0x00158d","k\u00fcche \"1\"":7}`:              `untimed küche "1"=7`,
		`{"Time":"2026-01-01T01:00:00","a":1}{"time":"2026-01-01T01:00:00+01:00"}`: "1h0m0s? a=1; 0s",
		`{"last_seen":1767225601000,"timestamp":"2026-01-01T00:00:02Z","t":21}`:    "2s t=21",
		`{"elapsed":1200,"time":null,"nested":{"time":5}}`:                         "untimed elapsed=1200 nested.time=5",
		`{"time_min":29453761,"sensor":"hall","value":3,"quality":192}`:            "1m0s hall=3",
		`{"time":"noon","a":1} {"time":1e30} {"a":2}`:                              "skipped bad_time; skipped bad_time; untimed a=2",
		strings.Repeat(`{"a":`, 16) + "1" + strings.Repeat("}", 16):                "untimed a" + strings.Repeat(".a", 15) + "=1",
		`{"a":` + strings.Repeat("[", 1<<20):                                       "refused unsupported",
		`{"a":[` + strings.Repeat("0,", 5000) + "0]}":                              "refused too_many_channels",
		`{"a":1}{"a":`: "untimed a=1; refused truncated",
		`{"a":"\`:      "refused truncated",
		`{"a":1,}`:     "refused malformed",
		`{"a":one}`:    "refused malformed",
		`[1]`:          "refused malformed",
		"{}\x00":       "untimed; refused malformed",
	} {
		if got := spellRecords(ingest.RecordOptions{LongForm: true}, false, text); got != want {
			t.Errorf("%.80s gives %q, want %q", text, got, want)
		}
	}
}

func TestLineProtocolRecords(t *testing.T) {
	for text, want := range map[string]string{
		`air,z=last,a=first\ one t=1.5,n=2i,u=3u,on=t,note="x y" 1767225601000`: "1s air.first one.last.t=1.5 air.first one.last.n=2 air.first one.last.u=3 air.first one.last.on=1",
		"# comment\n\na v=1\r\nbroken\nb v=x\nc v=2 1767225600000":              "untimed a.v=1; skipped malformed; skipped malformed; 0s c.v=2",
		"a v=1 1767225600000000000":                                             "skipped bad_time",
		"a" + strings.Repeat(",k=v", 65) + " v=1\nb v=1":                        "skipped bad_name; untimed b.v=1",
	} {
		if got := spellRecords(ingest.RecordOptions{Precision: time.Millisecond}, true, text); got != want {
			t.Errorf("%.80s gives %q, want %q", text, got, want)
		}
	}
}

func TestJSONRecordsAgreeWithTheStandardEncoder(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sent := rapid.MapOf(rapid.StringN(1, 20, -1), rapid.Float64()).Draw(t, "fields")
		text, err := json.Marshal(map[string]map[string]float64{"in": sent})
		if err != nil {
			t.Skip("an infinity")
		}
		got := map[string]float64{}
		err = ingest.NewRecordDecoder(ingest.RecordOptions{}).JSON(text, func(r *ingest.Record) error {
			for _, field := range r.Fields {
				got[strings.TrimPrefix(string(field.Name), "in.")] = field.Value
			}
			return nil
		})
		if err != nil || !maps.Equal(got, sent) {
			t.Fatalf("%s gives %v, %v", text, got, err)
		}
	})
}

func FuzzRecords(f *testing.F) {
	f.Add(`[{"time":"2026-01-01T00:00:00","a":{"b":[1,"2",null]},"\u00fc":true}]`)
	f.Add("a,b=c\\ d e=1i,f=\"g\" 12\n")
	f.Fuzz(func(t *testing.T, text string) {
		spellRecords(ingest.RecordOptions{}, true, text)
		got := spellRecords(ingest.RecordOptions{}, false, text)
		if strings.HasPrefix(text, "{") && json.Valid([]byte(text)) && (got == "refused malformed" || got == "refused truncated") {
			t.Errorf("valid JSON is %s", got)
		}
	})
}
