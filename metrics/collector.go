package metrics

import (
	"maps"
	"slices"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/topowatch/topowatch/publish"
)

var (
	networksOwned = prometheus.NewDesc(namespace+"_networks_owned", "Networks that this worker owns.", nil, nil)
	natsConnected = prometheus.NewDesc(namespace+"_nats_connected", "1 while the worker is connected to NATS.", nil, nil)
	workerReady   = prometheus.NewDesc(namespace+"_ready", "1 while the worker can make progress; /readyz says why not.", nil, nil)
	graphsOmitted = prometheus.NewDesc(namespace+"_graphs_omitted",
		"Owned networks whose per-edge and per-node series did not fit under the cap.", nil, nil)
)

// collector reads the owned networks at each scrape.
type collector struct{ metrics *Metrics }

// Describe leaves the collector unchecked: its series come and go with the networks.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(out chan<- prometheus.Metric) {
	c.metrics.mu.Lock()
	owned, connected, ready := maps.Clone(c.metrics.owned), c.metrics.connected, c.metrics.ready
	c.metrics.mu.Unlock()
	if connected != nil {
		out <- prometheus.MustNewConstMetric(natsConnected, prometheus.GaugeValue, oneIf(connected()))
		out <- prometheus.MustNewConstMetric(workerReady, prometheus.GaugeValue, oneIf(ready()))
	}

	room, omitted := c.metrics.maxGraphSeries, 0
	// The order by name keeps the same networks under the cap from scrape to scrape.
	for _, name := range slices.Sorted(maps.Keys(owned)) {
		network, s := scrape{out, name}, owned[name].snapshot()
		network.sendCounters(s)
		network.sendProgress(s)
		if s.standing != nil {
			network.sendStanding(*s.standing)
		}
		latest := s.latest
		if latest == nil {
			latest = &publish.Update{Status: publish.StatusWarmingUp}
		}
		network.sendUpdate(latest)
		// Part of a graph would mislead, so it is sent whole or not at all.
		if needed := graphSeries(latest); needed > max(room, 0) {
			omitted++
		} else {
			room -= needed
			network.sendGraph(latest)
		}
	}
	out <- prometheus.MustNewConstMetric(networksOwned, prometheus.GaugeValue, float64(len(owned)))
	out <- prometheus.MustNewConstMetric(graphsOmitted, prometheus.GaugeValue, float64(omitted))
}
