//go:build prometheus

package gateway

import (
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/topowatch/topowatch/internal/bus/bustest"
)

const prometheusSettings = `
global: {scrape_interval: 200ms}
scrape_configs:
  - job_name: site
    static_configs: [{targets: ["%s"], labels: {instance: plc}}]
remote_write:
  - url: http://%s/api/v1/write?network=plant
    authorization: {credentials: secret}
    write_relabel_configs: [{source_labels: [__name__], regex: "air_.*|up", action: keep}]
    queue_config: {min_shards: 2, batch_send_deadline: 100ms, max_backoff: 200ms}
    metadata_config: {send_interval: 1s}
`

func TestPrometheusLosesNoScrapeToAKilledWorker(t *testing.T) {
	var scrapes atomic.Int64
	exporter := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		scrape := scrapes.Add(1)
		fmt.Fprintf(w, "# TYPE air_celsius gauge\nair_celsius{room=\"hall\"} %d\n", scrape)
		// This series comes and goes, so Prometheus sends stale markers for it.
		if scrape%2 == 0 {
			fmt.Fprintf(w, "air_celsius{room=\"loft\"} %d\n", scrape)
		}
	}))
	defer exporter.Close()
	s := newSite(t)
	flags := []string{"--http-write", "--http-token", "secret"}
	worker := s.serve(flags...)
	settings := s.write("prometheus.yml", fmt.Sprintf(prometheusSettings, exporter.Listener.Addr(), s.http))
	prometheus := startProcess(t, "prometheus", "--config.file", settings, "--storage.tsdb.path", filepath.Join(s.folder, "tsdb"), "--web.listen-address", bustest.FreeAddress(t))

	const hall, loft, up = "air_celsius.plc.site.hall", "air_celsius.plc.site.loft", "up.plc.site"
	s.awaitSamples("readings arrive", func(got samples) bool { return len(got[loft]) > 2 })
	worker.kill()
	killedAt := scrapes.Load()
	bustest.Eventually(t, "scrapes pile up", func() bool { return scrapes.Load() > killedAt+10 })
	s.serve(flags...)
	restartedAt := time.Now().UnixNano()
	got := s.awaitSamples("Prometheus has caught up", func(got samples) bool {
		return !slices.ContainsFunc([]string{hall, loft, up}, func(channel string) bool {
			return !slices.ContainsFunc(slices.Collect(maps.Keys(got[channel])), func(at int64) bool { return at > restartedAt })
		})
	})
	// On a busy machine a scrape may time out, and then Prometheus has no value to send.
	timedOut := func(from, to int64) bool {
		for at, value := range got[up] {
			if value == 0 && from < at && at < to {
				return true
			}
		}
		return false
	}
	for channel, step := range map[string]float64{hall: 1, loft: 2} {
		values, times := got[channel], slices.Sorted(maps.Keys(got[channel]))
		for i := 1; times[i-1] <= restartedAt; i++ {
			if from, to := times[i-1], times[i]; values[to] != values[from]+step && !timedOut(from, to) {
				t.Fatalf("%s goes from scrape %v to %v", channel, values[from], values[to])
			}
		}
	}
	if len(got) != 3 || strings.Contains(prometheus.String(), "non-recoverable") {
		t.Errorf("the channels are %v, or Prometheus has dropped a request", slices.Collect(maps.Keys(got)))
	}
}
