package publish_test

import (
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/topowatch/topowatch/internal/updatetest"
	"github.com/topowatch/topowatch/publish"
)

var allFormats = []publish.Format{
	publish.FormatText, publish.FormatJSON, publish.FormatCSV, publish.FormatDOT, publish.FormatGraphML, publish.FormatSVG,
}

func writeAll(out io.Writer, f publish.Format, updates ...*publish.Update) error {
	w, err := publish.NewWriter(out, f)
	if err != nil {
		return err
	}
	for _, u := range updates {
		if err := w.Write(u); err != nil {
			return err
		}
	}
	return w.Close()
}

func formatted(t *testing.T, f publish.Format, updates ...*publish.Update) string {
	t.Helper()
	var out strings.Builder
	if err := writeAll(&out, f, updates...); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func wantParts(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func TestUnknownFormat(t *testing.T) {
	if err := writeAll(io.Discard, "pdf"); !errors.Is(err, publish.ErrUnknownFormat) {
		t.Errorf("got %v", err)
	}
}

func TestEveryFormatReportsAFailedWrite(t *testing.T) {
	reader, closed := io.Pipe()
	reader.Close()
	for _, f := range allFormats {
		if err := writeAll(closed, f, updatetest.Plant(2)); !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("%s: got %v", f, err)
		}
	}
}

func TestJSONHasOneUpdateOnEachLine(t *testing.T) {
	want := []*publish.Update{updatetest.Plant(1), updatetest.Chain("plant", 2, "two\nlines", "b")}
	var got []*publish.Update
	for line := range strings.Lines(formatted(t, publish.FormatJSON, want...)) {
		got = append(got, &publish.Update{})
		if err := json.Unmarshal([]byte(line), got[len(got)-1]); err != nil {
			t.Fatal(err)
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("read back %+v", got)
	}
}

func TestCSVHasARowForEachEdgeOfEachUpdate(t *testing.T) {
	last := updatetest.Chain("plant", 3, "a", `b,"c"`)
	last.InputEdges = []publish.Edge{{Source: "a", Target: "d", Weight: 1e-7, StdErr: 0.5}}
	last.Pairs = []publish.Pair{{Source: "a", Target: "d", Score: -2.5}}
	want := `source,target,weight,stderr,score,kind,network,position,time,status
a,b,1,0.05,,edge,plant,500,2026-03-01T08:00:49.9Z,ok
a,"b,""c""",1,0.05,,edge,plant,750,2026-03-01T08:01:14.9Z,ok
a,d,1e-07,0.5,,input_edge,plant,750,2026-03-01T08:01:14.9Z,ok
a,d,,,-2.5,pair,plant,750,2026-03-01T08:01:14.9Z,ok
`
	if got := formatted(t, publish.FormatCSV, updatetest.Plant(1), updatetest.Chain("plant", 2, "a", "b"), last); got != want {
		t.Errorf("got:\n%s", got)
	}
}

func TestCSVHoldsNoFormula(t *testing.T) {
	for name, want := range map[string]string{
		"=1+1": "'=1+1", "+A1": "'+A1", "-2m": "'-2m", "@SUM(A1)": "'@SUM(A1)", "  =1": "'  =1", "＝1": "'＝1",
		"\t=1": `\t=1`, "\r=1": `\r=1`, "'quoted": "''quoted", "a=b": "a=b", "Küche": "Küche",
	} {
		rows, err := csv.NewReader(strings.NewReader(formatted(t, publish.FormatCSV, updatetest.Chain(name, 2, name, name)))).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		if row := rows[1]; row[0] != want || row[1] != want || row[6] != want {
			t.Errorf("%q is written in %q, want %q", name, row, want)
		}
	}
}

func TestDOTQuotesNames(t *testing.T) {
	u := updatetest.Chain("plant", 2, `a" -> "b`, `c&lt;\`)
	u.Nodes[1].Observed = false
	wantParts(t, formatted(t, publish.FormatDOT, u), `graph "plant" {`,
		`"c&lt;\\" [label="c&amp;lt;\\", observed=false, style=dashed];`, `"a\" -> \"b" -- "c&lt;\\" [weight="1", stderr="0.05"`)
	u.Directed = true
	wantParts(t, formatted(t, publish.FormatDOT, u), `digraph "plant" {`, `" -> "c`)
}

type graphML struct {
	Graph struct {
		Direction string `xml:"edgedefault,attr"`
		Nodes     []struct {
			ID   string   `xml:"id,attr"`
			Data []string `xml:"data"`
		} `xml:"node"`
		Edges []struct {
			Source string    `xml:"source,attr"`
			Target string    `xml:"target,attr"`
			Data   []float64 `xml:"data"`
		} `xml:"edge"`
	} `xml:"graph"`
}

func TestGraphMLHoldsTheLastGraph(t *testing.T) {
	want := updatetest.Plant(updatetest.CutAt)
	var file graphML
	text := formatted(t, publish.FormatGraphML, updatetest.Plant(1), updatetest.Plant(2), want, updatetest.Plant(1))
	if err := xml.Unmarshal([]byte(text), &file); err != nil {
		t.Fatal(err)
	}
	var nodes []publish.Node
	for _, n := range file.Graph.Nodes {
		nodes = append(nodes, publish.Node{ID: n.ID, Observed: n.Data[1] == "true"})
	}
	var edges []publish.Edge
	for _, e := range file.Graph.Edges {
		edges = append(edges, publish.Edge{Source: e.Source, Target: e.Target, Weight: e.Data[0], StdErr: e.Data[1]})
	}
	if file.Graph.Direction != "undirected" || !slices.Equal(nodes, want.Nodes) || !slices.Equal(edges, want.Edges) {
		t.Errorf("got:\n%s", text)
	}
}

func TestSVGMarksHiddenNodesAndDirection(t *testing.T) {
	u := updatetest.Plant(2)
	text := formatted(t, publish.FormatSVG, u)
	wantParts(t, text, `<g class="node hidden"><title>tank</title>`, "<title>boiler – pump: 0.970 ± 0.0500</title>")
	if text != formatted(t, publish.FormatSVG, u) || strings.Contains(text, "<polygon") || strings.Contains(text, "<img") {
		t.Errorf("the drawing varies, or has arrows or markup from a name:\n%s", text)
	}
	u.Directed = true
	if arrows := strings.Count(formatted(t, publish.FormatSVG, u), "<polygon"); arrows != len(u.Edges) {
		t.Errorf("%d arrows for %d edges", arrows, len(u.Edges))
	}
}

func TestDelayReachesEveryFormat(t *testing.T) {
	u := updatetest.Chain("river", 2, "weir", "bridge", "mouth")
	u.Directed, u.Edges[0].Delay = true, 6300
	for format, part := range map[publish.Format]string{
		publish.FormatText: "arrives 105 min later", publish.FormatSVG: "arrives 105 min later", publish.FormatDOT: `delay="6300"`,
		publish.FormatGraphML: `<data key="delay">6300</data>`, publish.FormatCSV: ",ok,6300\n", publish.FormatJSON: `"delay":6300`,
	} {
		if text := formatted(t, format, u); strings.Count(text, part) != 1 {
			t.Errorf("%s should have %q once:\n%s", format, part, text)
		}
	}
	rows, err := csv.NewReader(strings.NewReader(formatted(t, publish.FormatCSV, u, updatetest.Plant(2)))).ReadAll()
	if err != nil || rows[0][10] != "delay" {
		t.Errorf("got %q, %v", rows, err)
	}
}

func TestPositionsReachDOTAndGraphML(t *testing.T) {
	wantParts(t, formatted(t, publish.FormatDOT, updatetest.Flat()),
		`"kitchen", observed=true, style=solid, x="3", y="6", pos="0.000,0.000!"]`, `x="9", y="2", pos="2.400,-1.600!"]`, "style=dashed];")
	wantParts(t, formatted(t, publish.FormatGraphML, updatetest.Flat()), `<data key="x">3</data><data key="y">6</data></node>`, "false</data></node>")
}

func FuzzNamesStayText(f *testing.F) {
	for _, name := range []string{updatetest.Markup, "\x1b]0;title\a\x1b[2J", "\u009b31m\x7f", "a\u202eb", "\xff\x00\uffff", "]]>&", "温度", ""} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		u := updatetest.Chain(name, 2, name, name+"2")
		u.Nodes[0].Observed = false
		u.Changes = []publish.Change{{Kind: publish.Added, Source: name, Target: name}}
		u.Diagnostics = []publish.Diagnostic{{Code: publish.Drift, Channels: []string{name}, Message: name}}
		u.Pairs = []publish.Pair{{Source: name, Target: name}}
		u.Model = &publish.Model{Input: [][]float64{{1}, {2}}, Inputs: []string{name}}
		u.Alarms = []publish.Alarm{updatetest.Alarm(name, publish.LinkAdded, 400, name, name+"2"), {Kind: publish.AlarmKind(name)}}
		u.Standing, u.Dynamics, u.WeightUnit = u.Alarms, publish.Dynamics(name), publish.Unit(name)
		u.Expected = &publish.Expected{Missing: []publish.Link{{Source: name, Target: name + "2"}}}
		steers := func(r rune) bool { return r != '\n' && unicode.In(r, unicode.Cc, unicode.Bidi_Control) }
		for _, format := range allFormats {
			text := formatted(t, format, u)
			if !utf8.ValidString(text) || strings.ContainsFunc(text, steers) {
				t.Errorf("%s lets %q through", format, name)
			}
			if strings.HasPrefix(text, "<") {
				if err := xml.Unmarshal([]byte(text), &struct{}{}); err != nil {
					t.Errorf("%s with %q: %v", format, name, err)
				}
			}
		}
	})
}
