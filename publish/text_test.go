package publish_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/topowatch/topowatch/internal/updatetest"
	"github.com/topowatch/topowatch/publish"
)

func TestTextReportsTheFirstGraphEachChangeAndTheEnd(t *testing.T) {
	var updates []*publish.Update
	for step := 1; step <= 30; step++ {
		updates = append(updates, updatetest.Plant(step))
	}
	text := formatted(t, publish.FormatText, updates...)
	if lines, tables := strings.Count(text, "  plant  row "), strings.Count(text, "± stderr"); lines != 31 || tables != 3 {
		t.Errorf("%d headlines and %d tables, want 31 and 3:\n%s", lines, tables, text)
	}
	wantParts(t, text, "row 250  warming up, 5 nodes\n", "* REMOVED boiler – pump (weight 1.00 → 0)", "hidden nodes     tank",
		"Latest graph: 2026-03-01T08:12:29Z  plant  row 7500")
}

func TestTextKeepsNetworksApart(t *testing.T) {
	text := formatted(t, publish.FormatText, updatetest.Chain("east", 2, "a", "b"), updatetest.Chain("west", 2, "c", "d"))
	if tables := strings.Count(text, "± stderr"); tables != 2 {
		t.Errorf("%d tables, want one for each network:\n%s", tables, text)
	}
}

func TestTextTellsALastingDiagnosticOnce(t *testing.T) {
	var updates []*publish.Update
	for step := 1; step <= 5; step++ {
		u := updatetest.Warming("plant", step, "a")
		u.Diagnostics = []publish.Diagnostic{{Code: publish.ConstantChannel, Channels: []string{"a"}, Count: step, Message: "It never moves."}}
		updates = append(updates, u)
	}
	if text := formatted(t, publish.FormatText, updates...); strings.Count(text, "! constant_channel") != 1 ||
		!strings.Contains(text, "! constant_channel (a; 1 in all): It never moves.") {
		t.Errorf("got:\n%s", text)
	}
}

func TestTextShowsWhatWasAskedFor(t *testing.T) {
	u := updatetest.Chain("plant", 2, "a", "b")
	u.Status, u.Convergence.Converged = publish.StatusUnreliable, false
	u.Nodes = append(u.Nodes, publish.Node{ID: "c", Observed: true})
	u.InputEdges = u.Edges
	u.Pairs = []publish.Pair{{Source: "a", Target: "c", Score: 0.5}, {Source: "a", Target: "b", Score: 120}}
	u.Model = &publish.Model{
		State:    [][]float64{{-1, 1, 0}, {1, -1, 0}, {0, 0, -2}},
		Spectrum: []publish.Eigenvalue{{Real: -2, Imaginary: 0.5}},
	}
	wantParts(t, formatted(t, publish.FormatText, u), "do not act on this graph", "not converged after 3 iterations",
		"without an edge  c", "input source", "a     b    120\n  a     c  0.500", "b              1.00  -1.00      0", "-2.00+0.5i")
}

func TestTextPrintsAnAlarmOnceWhicheverComesFirst(t *testing.T) {
	var out strings.Builder
	w, _ := publish.NewWriter(&out, publish.FormatText)
	early, late := updatetest.Alarm("plant", publish.Stuck, 400, "a"), updatetest.Alarm("plant", publish.Stuck, 400, "b")
	elsewhere := updatetest.Alarm("other", publish.Stuck, 400, "a")
	if err := w.(publish.AlarmWriter).WriteAlarm(&early); err != nil || !strings.Contains(out.String(), "plant  row 400  ALARM stuck: a\n") {
		t.Fatalf("got %q, %v before the update", out.String(), err)
	}
	u := updatetest.Chain("plant", 2, "a", "b")
	u.Alarms, u.Standing = []publish.Alarm{early, late}, []publish.Alarm{late}
	if err := errors.Join(w.(publish.AlarmWriter).WriteAlarm(&elsewhere), w.Write(u), w.(publish.AlarmWriter).WriteAlarm(&late), w.Close()); err != nil {
		t.Fatal(err)
	}
	if text := out.String(); strings.Count(text, "ALARM stuck: a") != 2 || strings.Count(text, "ALARM stuck: b") != 1 {
		t.Errorf("got:\n%s", text)
	}
	wantParts(t, out.String(), "standing alarm   stuck: b, since 2026-03-01T08:00:38Z")
}

func TestTextComparesWithTheDrawing(t *testing.T) {
	u := updatetest.Flat()
	wantParts(t, formatted(t, publish.FormatText, u), "missing     kitchen – bedroom", "unexpected  hall – study", "undecided   hall – cellar",
		"1 missing, 1 unexpected, 2 undecided", "evens out in about 9.3 h", "model            common driver", "weights          per second",
		"480 rows used; 12 values missing, 3 repaired", "known to ± 1.3%; the graph moved by 2.1%")
	u.Expected = &publish.Expected{}
	wantParts(t, formatted(t, publish.FormatText, u), "exactly the drawn links")
}

func TestMeaningNeedsAUnitOfTime(t *testing.T) {
	for _, c := range []struct {
		unit   publish.Unit
		weight float64
		want   string
	}{
		{publish.PerSecond, 250, "evens out in about 4 ms"}, {publish.PerSecond, 0.01, "evens out in about 100 s"},
		{publish.PerSecond, 1e-6, "evens out in about 12 d"}, {publish.PerSecondSquared, 4 * math.Pi * math.Pi, "swings once in about 1 s"},
		{publish.PerSecond, 0, ""}, {publish.PerSecondSquared, -1, ""}, {publish.Relative, 1, ""}, {publish.Gain, 1, ""}, {"", 1, ""},
	} {
		if got := (&publish.Update{WeightUnit: c.unit}).Meaning(publish.Edge{Weight: c.weight}); got != c.want {
			t.Errorf("%g %s means %q, want %q", c.weight, c.unit, got, c.want)
		}
	}
}
