package main

import (
	"encoding/json"
	"fmt"
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/topowatch/topowatch/publish"
)

func lastUpdate(t *testing.T, arguments ...string) (u publish.Update) {
	t.Helper()
	lines := strings.Split(strings.TrimSpace(printed(t, append(arguments, "--format=json")...)), "\n")
	if err := json.Unmarshal([]byte(lines[len(lines)-1]), &u); err != nil {
		t.Fatal(err)
	}
	return u
}

func TestAGraphThatFitWroteServesAsTheDrawing(t *testing.T) {
	path := saved(t, strings.NewReplacer("n1", `"=a ""b"" \ <c>"`, "u.n1", `"u.=a ""b"" \ <c>"`).Replace(printed(t, "simulate", "--nodes=6", "--rows=3000")))
	for _, format := range []string{"json", "csv", "dot", "graphml"} {
		drawing := saved(t, printed(t, "fit", path, "--window=2000", "--every=1000", "--all-pairs", "--format", format))
		printed(t, "fit", path, "--expect", drawing, "--fail-on-difference")
	}
}

func TestDifferencesFromTheDrawing(t *testing.T) {
	path := saved(t, printed(t, "simulate", "--nodes=8", "--rows=4000"))
	edges, drawing := lastUpdate(t, "fit", path).Edges, "Wiring\n\nTarget;Source\nn0;cellar\n"
	linked := map[string]bool{}
	for i, edge := range edges {
		if linked[edge.Source+edge.Target] = true; i > 0 {
			drawing += edge.Source + ";" + edge.Target + "\n"
		}
	}
	absent := 1
	for linked[fmt.Sprint("n0n", absent)] {
		absent++
	}
	file := saved(t, fmt.Sprintf("%sn%d;n0\nn0;n%[2]d\n", drawing, absent))
	want := &publish.Expected{
		Missing:    []publish.Link{{Source: "n0", Target: fmt.Sprint("n", absent)}},
		Unexpected: []publish.Link{{Source: edges[0].Source, Target: edges[0].Target}},
		Undecided:  []publish.Link{{Source: "cellar", Target: "n0"}},
	}
	if got := lastUpdate(t, "fit", path, "--expect", file).Expected; !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	var warnings strings.Builder
	err := run(t.Context(), []string{"fit", path, "--expect", file, "--fail-on-difference"}, io.Discard, &warnings)
	if err == nil || !strings.Contains(err.Error(), "1 missing, 1 unexpected and 1 undecided") || !strings.Contains(warnings.String(), "cellar") {
		t.Errorf("got %v, and the warnings %q", err, &warnings)
	}
}

func TestAWindowInTimeAndNodesAtTheirPlaces(t *testing.T) {
	path := saved(t, printed(t, "simulate", "--nodes=4", "--rows=1500"))
	u := lastUpdate(t, "fit", path, "--window=2m", "--every=30s", "--positions", saved(t, "Name;X;Y\nn1;0;2,5\nn2;;\n"))
	if u.Window.Rows != 1200 || u.Window.Position != 1500 {
		t.Errorf("got %+v", u.Window)
	}
	if want := (publish.Position{X: new(0.0), Y: new(2.5)}); !reflect.DeepEqual(u.Nodes[1].Position, want) || u.Nodes[2].X != nil {
		t.Errorf("got %+v", u.Nodes)
	}
}

func TestInputsAndIgnoreTakePatterns(t *testing.T) {
	text := printed(t, "simulate", "--nodes=4", "--rows=1500")
	want, renamed := lastUpdate(t, "fit", saved(t, text)), saved(t, strings.ReplaceAll(text, "u.n", "drive."))
	if got := lastUpdate(t, "fit", renamed, "--inputs=drive.*"); !reflect.DeepEqual(got.Edges, want.Edges) {
		t.Errorf("got %v, want %v", got.Edges, want.Edges)
	}
	if got := lastUpdate(t, "fit", renamed, "--ignore=drive.*"); len(got.Nodes) != 4 {
		t.Errorf("got %v", got.Nodes)
	}
	if err := run(t.Context(), []string{"fit", renamed, "--inputs=pump*"}, io.Discard, io.Discard); err == nil || !strings.Contains(err.Error(), "pump*") {
		t.Errorf("got %v", err)
	}
}
