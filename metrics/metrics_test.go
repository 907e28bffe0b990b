package metrics_test

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/testutil"
	"github.com/prometheus/common/expfmt"

	"github.com/topowatch/topowatch/internal/updatetest"
	"github.com/topowatch/topowatch/metrics"
	"github.com/topowatch/topowatch/publish"
)

func newMetrics(o metrics.Options) (*metrics.Metrics, *prometheus.Registry) {
	registry := prometheus.NewPedanticRegistry()
	return metrics.New(registry, o), registry
}

func scrape(t testing.TB, registry *prometheus.Registry) string {
	t.Helper()
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	var text strings.Builder
	for _, family := range families {
		if _, err := expfmt.MetricFamilyToText(&text, family); err != nil {
			t.Fatal(err)
		}
	}
	return text.String()
}

// wantSeries takes whole lines, without the prefix.
func wantSeries(t *testing.T, registry *prometheus.Registry, lines ...string) {
	t.Helper()
	text := scrape(t, registry)
	for _, line := range lines {
		if !strings.Contains(text, "\ntopowatch_"+line+"\n") {
			t.Errorf("the scrape lacks %s", line)
		}
	}
}

func wantAbsent(t *testing.T, registry *prometheus.Registry, part string) {
	t.Helper()
	if strings.Contains(scrape(t, registry), part) {
		t.Errorf("the scrape holds %s", part)
	}
}

// busyWorker has every series.
func busyWorker() *prometheus.Registry {
	m, registry := newMetrics(metrics.Options{})
	plant := m.Own("plant")
	plant.Samples(100, 3, 2, 1)
	plant.Samples(50, 0, 0, 0)
	plant.Fill(0.75)
	plant.Lag(4, 1500*time.Millisecond)
	plant.Estimated(250 * time.Millisecond)
	plant.Lost()
	plant.Failed()
	last := updatetest.Plant(updatetest.CutAt)
	last.Convergence.Converged, last.Convergence.Distance, last.Convergence.RelativeStdErr = false, 0.25, 0.125
	last.Diagnostics = []publish.Diagnostic{{Code: publish.Drift}, {Code: publish.Drift}}
	for _, u := range []*publish.Update{updatetest.Plant(1), updatetest.Plant(2), last} {
		plant.Published(u, time.Second)
	}
	plant.Raised(publish.Stuck)
	plant.Raised(publish.Restored)
	// The last two have the same labels.
	plant.Standing([]publish.Alarm{{Kind: publish.Stuck, Nodes: []string{"tank"}}, {Kind: publish.Anomaly, Nodes: []string{"a", "b"}}, {Kind: publish.Anomaly, Nodes: []string{"a, b"}}})
	m.Health(func() bool { return true }, func() bool { return false })
	m.Refused("plant", "not_arrow")
	m.Networks(5, 2)
	m.Fenced()
	return registry
}

func TestSeriesHoldWhatWasRecorded(t *testing.T) {
	wantSeries(t, busyWorker(),
		`rows_total{network="plant"} 150`, `late_values_total{network="plant"} 3`,
		`repeated_values_total{network="plant"} 2`, `wild_timestamps_total{network="plant"} 1`,
		`window_fill_ratio{network="plant"} 0.75`, `lag_messages{network="plant"} 4`, `lag_seconds{network="plant"} 1.5`,
		`estimation_seconds_total{network="plant"} 0.25`, `estimation_duration_seconds_sum 0.25`, `update_delay_seconds_sum 3`,
		`sample_losses_total{network="plant"} 1`, `network_failures_total{network="plant"} 1`,
		`updates_total{network="plant"} 3`, `changes_total{kind="removed",network="plant"} 1`,
		`estimates_total{network="plant",start="cold"} 1`, `estimates_total{network="plant",start="warm"} 1`,
		`unconverged_estimates_total{network="plant"} 1`, `ap_converged{network="plant"} 0`, `ap_warm{network="plant"} 1`,
		`ap_iterations{network="plant"} 3`, `ap_residual{network="plant"} 0.04`, `ap_step{network="plant"} 8e-07`,
		`status{network="plant",status="ok"} 1`, `status{network="plant",status="warming_up"} 0`,
		`model_fit_ratio{network="plant"} 0.93`, `diagnostics{code="drift",network="plant"} 2`,
		`edge_stderr{id="pump – valve",network="plant",source="pump",target="valve"} 0.05`,
		`node_degree{id="tank",network="plant",subtitle="hidden",title="tank"} 2`,
		`refusals_total{reason="not_arrow"} 1`, `network_refusals_total{network="plant"} 1`,
		`alarms_total{kind="stuck"} 1`, `alarms_total{kind="silent"} 0`, `network_alarms_total{network="plant"} 1`,
		`alarm_standing{kind="stuck",network="plant",nodes="tank"} 1`, `alarm_standing{kind="anomaly",network="plant",nodes="a, b"} 1`,
		`graph_distance_ratio{network="plant"} 0.25`, `relative_stderr_ratio{network="plant"} 0.125`, `nats_connected 1`, `ready 0`,
		`networks_owned 1`, `networks_known 5`, `networks_unowned 2`, `fenced_total 1`)
}

func TestScrapePassesLintAndIsDocumented(t *testing.T) {
	registry := busyWorker()
	if problems, err := testutil.GatherAndLint(registry); err != nil || len(problems) > 0 {
		t.Errorf("lint: %v %v", problems, err)
	}
	manual, err := os.ReadFile("../docs/metrics.md")
	if err != nil {
		t.Fatal(err)
	}
	families, _ := registry.Gather()
	for _, family := range families {
		name, prefixed := strings.CutPrefix(family.GetName(), "topowatch_")
		if !prefixed || !strings.Contains(string(manual), "`"+name+"`") {
			t.Errorf("%s lacks the prefix, or an entry in docs/metrics.md", family.GetName())
		}
	}
}

func TestTakeOverCountsFromZero(t *testing.T) {
	m, registry := newMetrics(metrics.Options{RefusalReasons: []string{"empty"}})
	plant := m.Own("plant")
	wantSeries(t, registry, `status{network="plant",status="warming_up"} 1`, `refusals_total{reason="empty"} 0`)
	wantAbsent(t, registry, "topowatch_ap_")
	plant.Restored(updatetest.Plant(updatetest.CutAt))
	wantSeries(t, registry, `edges{network="plant"} 5`, `updates_total{network="plant"} 0`, `changes_total{kind="removed",network="plant"} 0`)
}

func TestReleaseEndsOnlyItsOwnSeries(t *testing.T) {
	m, registry := newMetrics(metrics.Options{})
	first := m.Own("plant")
	first.Release()
	first.Published(updatetest.Plant(2), 0)
	m.Refused("plant", "empty")
	m.Refused("\xff", "empty")
	wantAbsent(t, registry, "network=")
	wantSeries(t, registry, `refusals_total{reason="empty"} 2`)

	m.Own("plant").Samples(7, 0, 0, 0)
	first.Release()
	wantSeries(t, registry, `rows_total{network="plant"} 7`)
}

func TestGraphsAreExportedWholeUnderTheCap(t *testing.T) {
	// A chain of n nodes takes 3n − 2 series.
	for limit, want := range map[int]string{-1: "", 4: "a", 10: "ac", 11: "ab", 15: "abc"} {
		m, registry := newMetrics(metrics.Options{MaxEdgeSeries: limit})
		m.Own("a").Restored(updatetest.Chain("a", 2, "\xfe", "\xff"))
		m.Own("b").Restored(updatetest.Chain("b", 2, "x", "y", "z"))
		m.Own("c").Restored(updatetest.Chain("c", 2, "x", "y"))
		got := ""
		for _, network := range []string{"a", "b", "c"} {
			if strings.Contains(scrape(t, registry), fmt.Sprintf("network=%q,source=", network)) {
				got += network
			}
		}
		if got != want {
			t.Errorf("a cap of %d admits %q, want %q", limit, got, want)
		}
		wantSeries(t, registry, fmt.Sprint("graphs_omitted ", 3-len(want)))
	}
}

func TestScrapesDuringHandOvers(t *testing.T) {
	m, registry := newMetrics(metrics.Options{})
	var owners sync.WaitGroup
	for _, name := range []string{"a", "b", "c"} {
		owners.Go(func() {
			for step := range 200 {
				network := m.Own(name)
				network.Published(updatetest.Plant(step+1), 0)
				m.Refused(name, "empty")
				network.Release()
			}
		})
	}
	for range 20 {
		scrape(t, registry)
	}
	owners.Wait()
	wantSeries(t, registry, "networks_owned 0", `refusals_total{reason="empty"} 600`)
}

func BenchmarkScrape1000Networks(b *testing.B) {
	m, registry := newMetrics(metrics.Options{})
	for i := range 1000 {
		m.Own(fmt.Sprint("network-", i)).Published(updatetest.Lattice("", 7, 2), 0)
	}
	for b.Loop() {
		scrape(b, registry)
	}
	b.ReportMetric(float64(strings.Count(scrape(b, registry), "\ntopowatch_")), "series")
}
