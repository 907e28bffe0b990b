package estimate_test

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/internal/tracktest"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

func TestAWideNetworkIsFollowedByNeighbourhoods(t *testing.T) {
	plant := simulate.NewWide(520, simulate.Rand(1))
	plant.Weights[[2]int{7, 8}] = 2
	dead := func(_, channel int, value float64) float64 {
		if channel == 100 {
			return 20
		}
		return value
	}
	before := tracktest.Edit(plant.Record(3000), dead)
	plant.Weights[[2]int{7, 8}] = 0
	model := config.Model{Window: config.Rows(3000), Every: config.Rows(3000)}
	updates := tracktest.Follow(t, model, before, tracktest.Edit(plant.Record(6000), dead))
	for _, u := range updates {
		if score := plant.F1(u.Edges); u.Status != publish.StatusOK || score < 0.95 {
			t.Errorf("position %d: %s with an F1 of %.3f; %v", u.Window.Position, u.Status, score, u.Diagnostics)
		}
		tracktest.WantDiagnostic(t, u, publish.ConstantChannel, "n100")
	}
	if got := tracktest.Events(updates); len(got) != 1 || got[0].Kind != publish.Removed || got[0].Source != "n7" || got[0].Target != "n8" {
		t.Errorf("changes %v, want the cut alone", got)
	}
	if !slices.ContainsFunc(updates[1].Alarms, func(a publish.Alarm) bool { return slices.Contains(a.Nodes, "n7") }) {
		t.Errorf("no alarm names n7 among %d", len(updates[1].Alarms))
	}
	var ratios []float64
	for _, edge := range updates[2].Edges {
		for node := range 520 {
			if edge.Source == simulate.NodeName(node) && edge.Target == simulate.NodeName(node+1) {
				ratios = append(ratios, edge.Weight/plant.Weights[[2]int{node, node + 1}])
			}
		}
	}
	if slices.Sort(ratios); math.Abs(ratios[len(ratios)/2]-1) > 0.15 {
		t.Errorf("the median weight is %.2f times the truth", ratios[len(ratios)/2])
	}
}

func TestAWideNetworkThatIsNotPlainSaysSo(t *testing.T) {
	for code, c := range map[publish.Code]struct{ weather, persistence float64 }{publish.CommonDriver: {0.3, 0}, publish.ModelMismatch: {0, 0.97}} {
		plant := simulate.NewWide(520, simulate.Rand(2))
		plant.Weather, plant.Persistence = c.weather, c.persistence
		u := tracktest.Fit(t, config.Model{}, plant.Record(1000))
		if tracktest.WantDiagnostic(t, u, code); u.Status != publish.StatusUnreliable {
			t.Errorf("%+v: %s with an F1 of %.2f", c, u.Status, plant.F1(u.Edges))
		}
	}
}

func TestAFitThatIsTooLargeIsRefusedWithTheAmount(t *testing.T) {
	batch := simulate.NewWide(2000, simulate.Rand(3)).Record(100)
	_, err := tracktest.Attempt(t, config.Model{Table: config.Table{MaxChannels: 2000}, AllPairs: true, MaxMemory: 1 << 30}, batch)
	if err == nil || !strings.Contains(err.Error(), "GiB, and the limit is 1.00 GiB") || !strings.Contains(err.Error(), "--all-pairs") {
		t.Errorf("got %v", err)
	}
}

// BenchmarkWide fits 8,000 rows. Its memory is all that the process has taken, so run one size at a time.
func BenchmarkWide(b *testing.B) {
	for _, sensors := range []int{2000, 10000} {
		b.Run(fmt.Sprint("sensors=", sensors), func(b *testing.B) {
			for b.Loop() {
				plant, tracker := simulate.NewWide(sensors, simulate.Rand(1)), tracktest.Start(b, config.Model{Table: config.Table{MaxChannels: sensors}})
				score := func(output track.Output) error {
					b.ReportMetric(plant.F1(output.Update.Edges), "F1")
					return nil
				}
				for range 80 {
					if err := tracker.Sink(score)(plant.Record(100)); err != nil {
						b.Fatal(err)
					}
				}
				if err := tracker.Finish(score); err != nil {
					b.Fatal(err)
				}
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys)/(1<<20), "MiB")
		})
	}
}
