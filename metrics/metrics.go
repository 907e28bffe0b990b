// Package metrics exports a worker's state and its networks' graphs to Prometheus.
//
// A network's series are read from its Network at each scrape. They therefore
// end with Release, and no late call can bring them back.
package metrics

import (
	"cmp"
	"strconv"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/prometheus/client_golang/prometheus"
)

const namespace = "topowatch"

// DefaultMaxEdgeSeries is the default of Options.MaxEdgeSeries.
const DefaultMaxEdgeSeries = 5000

// Options configures Metrics.
type Options struct {
	// MaxEdgeSeries caps the per-edge and per-node series of all networks
	// together. Zero means DefaultMaxEdgeSeries, and a negative number none.
	MaxEdgeSeries int
	// RefusalReasons are exported from the start, at zero, so that increase()
	// sees the first refusal of each.
	RefusalReasons []string
}

// Metrics holds the series of one worker. It is safe for concurrent use.
type Metrics struct {
	maxGraphSeries int

	refusals, alarms *prometheus.CounterVec
	fenced           prometheus.Counter
	known, unowned   prometheus.Gauge
	estimation       prometheus.Histogram
	delay            prometheus.Histogram

	mu    sync.Mutex
	owned map[string]*Network
	// connected and ready are nil until Health sets them.
	connected, ready func() bool
}

// New registers a worker's series. It panics if reg holds them already.
func New(reg prometheus.Registerer, o Options) *Metrics {
	m := &Metrics{
		maxGraphSeries: cmp.Or(o.MaxEdgeSeries, DefaultMaxEdgeSeries),
		owned:          map[string]*Network{},
		refusals: prometheus.NewCounterVec(prometheus.CounterOpts{
			Namespace: namespace, Name: "refusals_total", Help: "Batches refused, by reason.",
		}, []string{"reason"}),
		alarms: prometheus.NewCounterVec(prometheus.CounterOpts{
			Namespace: namespace, Name: "alarms_total", Help: "Alarms stored, by kind.",
		}, []string{"kind"}),
		fenced: prometheus.NewCounter(prometheus.CounterOpts{
			Namespace: namespace, Name: "fenced_total", Help: "Updates withheld because another worker had published first.",
		}),
		known:      newGauge("networks_known", "Networks on the bus, whichever worker owns them."),
		unowned:    newGauge("networks_unowned", "Networks on the bus that no worker owns."),
		estimation: newHistogram("estimation_duration_seconds", "Time taken to estimate one graph."),
		delay:      newHistogram("update_delay_seconds", "Time from the arrival of the batch that closed a window to its stored update."),
	}
	for _, reason := range o.RefusalReasons {
		m.refusals.WithLabelValues(labelValue(reason))
	}
	for _, kind := range alarmKinds {
		m.alarms.WithLabelValues(string(kind))
	}
	reg.MustRegister(m.refusals, m.alarms, m.fenced, m.known, m.unowned, m.estimation, m.delay, collector{m})
	return m
}

func newGauge(name, help string) prometheus.Gauge {
	return prometheus.NewGauge(prometheus.GaugeOpts{Namespace: namespace, Name: name, Help: help})
}

func newHistogram(name, help string) prometheus.Histogram {
	return prometheus.NewHistogram(prometheus.HistogramOpts{
		Namespace: namespace, Name: name, Help: help,
		Buckets: []float64{0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 120},
	})
}

// Own starts a network's series, with every counter at zero. They replace those
// of an earlier owner of the name.
func (m *Metrics) Own(network string) *Network {
	n := &Network{metrics: m, name: network, state: state{progressed: time.Now()}}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.owned[network] = n
	return n
}

// Refused counts a refused batch. The reason must come from a small fixed set.
// The network may be any text: it is used as a label only if it is owned.
func (m *Metrics) Refused(network, reason string) {
	m.refusals.WithLabelValues(labelValue(reason)).Inc()
	m.mu.Lock()
	n := m.owned[network]
	m.mu.Unlock()
	if n != nil {
		n.change(func(s *state) {
			s.refusals++
			s.progressed = time.Now()
		})
	}
}

// Networks records how many networks are on the bus, and how many of them have no owner.
func (m *Metrics) Networks(known, unowned int) {
	m.known.Set(float64(known))
	m.unowned.Set(float64(unowned))
}

// Health gives the functions that say, at each scrape, whether the worker
// is connected to NATS and whether it can make progress.
func (m *Metrics) Health(connected, ready func() bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.connected, m.ready = connected, ready
}

// Fenced counts an update that the fence kept from being stored.
func (m *Metrics) Fenced() { m.fenced.Inc() }

// labelValue quotes text that is not UTF-8, which Prometheus would refuse.
func labelValue(text string) string {
	if utf8.ValidString(text) {
		return text
	}
	return strconv.Quote(text)
}
