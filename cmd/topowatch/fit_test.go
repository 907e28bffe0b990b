package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/topowatch/topowatch/publish"
)

// printed runs a command that must succeed, and returns its standard output.
func printed(t testing.TB, arguments ...string) string {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if err := run(t.Context(), arguments, &stdout, &stderr); err != nil {
		t.Fatalf("%v: %v\n%s", arguments, err, &stderr)
	}
	return stdout.String()
}

func saved(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "plant.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFitFindsTheGraphThatSimulateWrites(t *testing.T) {
	truthPath := filepath.Join(t.TempDir(), "truth.csv")
	path := saved(t, printed(t, "simulate", "--nodes", "8", "--rows", "3000", "--truth", truthPath))
	var update publish.Update
	if err := json.Unmarshal([]byte(printed(t, "fit", path, "--format", "json")), &update); err != nil {
		t.Fatal(err)
	}
	text, err := os.ReadFile(truthPath)
	if err != nil {
		t.Fatal(err)
	}
	truth, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil || update.Network != "plant" || update.Window.Position != 3000 || !slices.EqualFunc(truth[1:], update.Edges, func(row []string, edge publish.Edge) bool {
		return row[1] == edge.Source && row[2] == edge.Target
	}) {
		t.Errorf("got %+v, want the edges %v (%v)", update, truth, err)
	}
	for format, want := range map[string]string{"text": "± stderr", "csv": "source", "dot": "graph", "graphml": "<graphml", "svg": "<svg", "html": "<html"} {
		if got := printed(t, "fit", path, "--format", format); !strings.Contains(got, want) || !strings.Contains(got, "n7") {
			t.Errorf("%s lacks %q or a node:\n%.300s", format, want, got)
		}
	}
}

func TestFitSortsAFileThatIsOutOfOrder(t *testing.T) {
	text := printed(t, "simulate", "--nodes", "4", "--rows", "9000")
	lines := strings.SplitAfter(text, "\n")
	lines[5], lines[8900] = lines[8900], lines[5]
	ordered, shuffled := saved(t, text), saved(t, strings.Join(lines, ""))
	for _, flags := range [][]string{{"--format=json"}, {"--format=json", "--window=2000"}} {
		if printed(t, append([]string{"fit", ordered}, flags...)...) != printed(t, append([]string{"fit", shuffled}, flags...)...) {
			t.Errorf("%v: the updates differ", flags)
		}
	}
}

func TestFitWarnsOfSettingsThatHaveNoEffect(t *testing.T) {
	path := saved(t, printed(t, "simulate", "--nodes", "4", "--rows", "300"))
	for flag, want := range map[string]string{"--window=2000": "300 rows never gave a usable window", "--ignore=n0,m1": `no column: "m1"`} {
		var stdout, stderr bytes.Buffer
		if err := run(t.Context(), []string{"fit", path, flag}, &stdout, &stderr); err != nil || !strings.Contains(stderr.String(), want) {
			t.Errorf("%s: %v, warnings %q", flag, err, &stderr)
		}
	}
}

func TestAMapWithNegativeNumbersNeedsNoEqualsSign(t *testing.T) {
	path := saved(t, printed(t, "simulate", "--nodes", "4", "--rows", "300"))
	if got := printed(t, "fit", path, "--state-map", "0,-2"); got != printed(t, "fit", path, "--state-map=0,-2") || got == printed(t, "fit", path) {
		t.Errorf("the map is not applied:\n%s", got)
	}
}

// stalled is an output that interrupts its writer, and then holds it until the test ends.
type stalled struct {
	interrupt func()
	release   <-chan struct{}
}

func (s stalled) Write(text []byte) (int, error) {
	s.interrupt()
	<-s.release
	return len(text), nil
}

func TestAnInterruptEndsAFitThatIsBusy(t *testing.T) {
	path := saved(t, printed(t, "simulate", "--nodes", "4", "--rows", "300"))
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	if err := run(ctx, []string{"fit", path}, stalled{interrupt, t.Context().Done()}, io.Discard); !errors.Is(err, errInterrupted) {
		t.Errorf("got %v", err)
	}
}

func TestAnEmptyVariableMeansTheDefault(t *testing.T) {
	want := printed(t, "simulate", "--rows", "3")
	t.Setenv("TOPOWATCH_NODES", "")
	if got := printed(t, "simulate", "--rows", "3"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestMistakesNameTheirCause(t *testing.T) {
	short := saved(t, printed(t, "simulate", "--nodes", "4", "--rows", "30"))
	for want, arguments := range map[string][]string{
		"found 30, and these channels need 47": {"fit", short},
		"the first update needs 250":           {"fit", short, "--window", "2000"},
		"no sensor has readings that vary":     {"fit", saved(t, "a,b\n"+strings.Repeat("1,2\n", 100)), "--period", "1s"},
		"a longer --period may close the gaps": {"fit", saved(t, printed(t, "simulate", "--nodes", "4", "--rows", "300")), "--period", "1ms"},
		"KiB, and the limit is 1.00 KiB":       {"fit", short, "--window", "20", "--every", "10", "--max-memory", "1KiB"},
		"is no duration":                       {"fit", short, "--lateness", "1d", "--period", "3"},
		"--history must be":                    {"serve", "--retention", "30d", "--history", "1"},
		"unknown graph kind":                   {"fit", short, "--graph", "tree"},
		"missing.csv":                          {"fit", filepath.Join(t.TempDir(), "missing.csv")},
		"half of --nodes":                      {"simulate", "--hidden", "9"},
	} {
		var out bytes.Buffer
		if err := run(t.Context(), arguments, &out, &out); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want an error with %q", arguments, err, want)
		}
	}
}
