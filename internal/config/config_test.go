package config

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
)

func save(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestPrecedence(t *testing.T) {
	dir := t.TempDir()
	save(t, filepath.Join(dir, "d.csv"), "sensor,u.a\na,1\n")
	config, err := Load(save(t, filepath.Join(dir, "topowatch.yaml"), `
defaults: {window: 800, every: 50, all-pairs: true, ignore: [note]}
networks:
  boiler: &boiler {every: 10, period: 1d3s, all-pairs: false, feedthrough: d.csv}
  twin: {<<: *boiler, window: 400}
  plain:
`), Model{Every: Rows(20)}, []string{"every"})
	if err != nil {
		t.Fatal(err)
	}
	for network, want := range map[string]struct {
		window, every int64
		period        time.Duration
		allPairs      bool
	}{
		"other": {800, 20, 0, true}, "plain": {800, 20, 0, true},
		"boiler": {800, 10, 86403 * time.Second, false}, "twin": {400, 10, 86403 * time.Second, false},
	} {
		got := config.For(network)
		if s := got; s.Window.Rows != want.window || s.Every.Rows != want.every || s.Read.Period != want.period || s.AllPairs != want.allPairs || len(s.Read.Ignore) != 1 {
			t.Errorf("%s: %+v", network, got)
		}
	}
}

func TestAListMayBeWrittenAsInAFlag(t *testing.T) {
	config, err := Load(save(t, filepath.Join(t.TempDir(), "c.yaml"), `
networks:
  flag:
    inputs: burner, 7
    ignore: note
    state-map: 0,-2
    input-map: 3
  list: {inputs: [burner, 7], ignore: [note], state-map: [0, -2], input-map: [3]}
`), Model{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	if flag, list := config.For("flag"), config.For("list"); !reflect.DeepEqual(flag, list) || len(flag.Model.Inputs) != 2 {
		t.Errorf("got %+v, want %+v", flag, list)
	}
}

func TestWithoutSettingsAStreamHasAWindow(t *testing.T) {
	for _, path := range []string{"", save(t, filepath.Join(t.TempDir(), "empty.yaml"), "# nothing\n")} {
		if config, err := Load(path, Model{}, nil); err != nil || config.For("a").Window.Rows == 0 {
			t.Errorf("%q: %+v, %v", path, config, err)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"window: 5":                        `line 1: unknown key "window"`,
		"networks:\n  a:\n    windwo: 5":   `line 3: unknown key "windwo"`,
		"defaults: {window: many}":         "many",
		"defaults: {period: 3}":            "give it a unit",
		"defaults: {window: -1}":           "defaults: --window",
		"networks: {a: {graph: tree}}":     `network "a": --graph`,
		"networks: {a.b: {}}":              `network "a.b"`,
		"networks: {a: {}, a: {}}":         "already defined",
		"defaults: {}\n---\nnetworks: {}":  "more than one",
		"defaults: {feedthrough: nowhere}": "nowhere",
	} {
		_, err := Load(save(t, filepath.Join(t.TempDir(), "c.yaml"), text), Model{}, nil)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestSize(t *testing.T) {
	const refused = -1
	for text, want := range map[string]Size{
		"0": 0, "1024": 1024, "500MB": 500e6, "1.5 GiB": 3 << 29,
		"": refused, "-1": refused, "5m": refused, "NaN": refused, "1e30": refused,
	} {
		got := Size(refused)
		if err := got.UnmarshalText([]byte(text)); got != want || (err != nil) != (want == refused) {
			t.Errorf("%q: %d, %v", text, got, err)
		}
	}
}
