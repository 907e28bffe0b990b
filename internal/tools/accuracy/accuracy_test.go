package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/topowatch/topowatch/internal/simulate"
)

func TestRankCountsTiesAsHalves(t *testing.T) {
	got := rank([]scored{{1, false}, {3, true}, {2, false}, {2, true}})
	if want := (ranking{auroc: 3.5 / 4, precision: 0.5 + 0.5*2/3, bestF1: 0.8}); math.Abs(got.auroc-want.auroc)+math.Abs(got.precision-want.precision)+math.Abs(got.bestF1-want.bestF1) > 1e-12 {
		t.Errorf("got %#v, want %#v", got, want)
	}
}

// writeRecording saves 6,000 rows of a simulated network with an input that acts on nothing.
func writeRecording(t *testing.T, extraEdges string) string {
	t.Helper()
	weights, plant, _ := scene{shape: white}.build(1)
	batch := plant.Record(6000)
	var data, edges strings.Builder
	fmt.Fprintf(&data, "time,%s,wind\n", strings.Join(batch.Channels, ","))
	for k := range batch.Times {
		fmt.Fprint(&data, k)
		for _, value := range batch.Row(k) {
			fmt.Fprintf(&data, ",%.4f", value)
		}
		fmt.Fprintf(&data, ",%.4f\n", plant.Random.Float64())
	}
	for _, edge := range simulate.Edges(weights, false) {
		fmt.Fprintf(&edges, "%s,%s\n", edge.Target, edge.Source)
	}
	folder := filepath.Join(t.TempDir(), "plate")
	if err := errors.Join(os.Mkdir(folder, 0o700),
		os.WriteFile(filepath.Join(folder, "data.csv"), []byte(data.String()), 0o600),
		os.WriteFile(filepath.Join(folder, "edges.csv"), []byte("source,target\n"+edges.String()+extraEdges), 0o600),
	); err != nil {
		t.Fatal(err)
	}
	return filepath.Dir(folder)
}

func TestARecordingIsRankedAgainstItsEdges(t *testing.T) {
	recordings, _, err := loadFolder(writeRecording(t, ""))
	if err != nil {
		t.Fatal(err)
	}
	if inputs := recordings[0].inputs; len(inputs) != 1 || inputs[0] != "wind" {
		t.Errorf("inputs %v", inputs)
	}
	ranked, err := rankingTable(recordings)
	if err != nil {
		t.Fatal(err)
	}
	if row := ranked.rows[1]; row[0] != "plate" || row[2] != "1.000 / 1.000" || row[4] != "1.000 / 1.000" || row[7] != "1.00" {
		t.Errorf("got\n%s", ranked.markdown())
	}
}

func TestABadFolderIsExplained(t *testing.T) {
	for _, folder := range []string{t.TempDir(), writeRecording(t, "n0,nowhere\n")} {
		if err := run(io.Discard, []string{folder}, 1, ""); !errors.Is(err, errLayout) {
			t.Errorf("got %v", err)
		}
	}
}

func TestSimulationsReportTheirChanges(t *testing.T) {
	alarms, err := changeTable(1)
	if err != nil {
		t.Fatal(err)
	}
	if row := alarms.rows[1]; row[1] != "41" || row[3] != "0" || strings.Count(strings.Join(row[4:8], " "), "1 of 1") != 4 {
		t.Errorf("got\n%s", alarms.markdown())
	}
}

func TestALabelledFaultIsFoundByEachDetector(t *testing.T) {
	_, plant, _ := scene{shape: white}.build(2)
	run := faultRun{samples: plant.Record(1500), faults: [][2]int64{{1000, 1499}}}
	for k := 1000; k < 1500; k++ {
		for c := range 10 {
			run.samples.Row(k)[c] += 20 * plant.Random.NormFloat64()
		}
	}
	found, err := faultTable([]faultSet{{name: "plate", runs: []faultRun{run}}})
	if err != nil {
		t.Fatal(err)
	}
	if strings.Count(found.markdown(), "| 1 of 1, after ") != len(detectors) || found.rows[1][4] != "0" {
		t.Errorf("got\n%s", found.markdown())
	}
}

func TestABridgeSplitsARecording(t *testing.T) {
	r := recording{sensors: []string{"a", "b", "c", "d", "e"}, edges: map[pair]bool{{"a", "b"}: true, {"a", "c"}: true, {"b", "c"}: true, {"c", "d"}: true, {"d", "e"}: true}}
	if got := fmt.Sprint(r.cuts()); got != "[{cut [2 3] [2 0 1] [2 0 1]}]" {
		t.Errorf("got %s", got)
	}
}
