package worker

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/publish"
)

func defaultSizes(o *Options) { o.Storage.RetentionBytes = 0 }

func TestAWorkerFitsInsideAnAccountsLimits(t *testing.T) {
	for name, limits := range map[string][2]string{
		"few consumers":  {"max_consumers: 6"},
		"sizes required": {"max_bytes_required: true"},
		"small streams":  {"max_bytes_required: true, disk_max_stream_bytes: 8MB"},
		"all of them":    {"max_bytes_required: true, max_file: 16MB, max_mem: 0, max_streams: 7, max_ack_pending: 1"},
		"small pulls":    {1: "max_request_batch: 3"},
	} {
		t.Run(name, func(t *testing.T) {
			url := bustest.Limited(t, limits[0], limits[1])
			w, c := startWorker(t, url, defaultSizes), newClient(t, url)
			var plants []*plant
			for i := range 8 {
				plants = append(plants, newPlant(fmt.Sprint("p", i), uint64(i)))
				plants[i].send(c.bus, 3)
			}
			c.expectUndisturbed(plants[7])
			w.shutdown()
			w = startWorker(t, url, defaultSizes)
			for _, p := range plants {
				p.send(c.bus, 2)
				c.expectUndisturbed(p)
			}
			awaitReady(t, w)
		})
	}
}

// flood sends so many bytes that no worker can use.
func (c client) flood(bytes int) {
	for range bytes >> 18 {
		must(c.js.Publish(c.t.Context(), publish.SamplesSubject+"flood", make([]byte, 1<<18)))
	}
}

func TestAFloodOfSamplesLeavesRoomForTheRest(t *testing.T) {
	const quota = 8 << 20
	for name, start := range map[string]func(*testing.T) string{
		"account": func(t *testing.T) string { return bustest.Limited(t, fmt.Sprint("max_file: ", quota), "") },
		"server": func(t *testing.T) string {
			return bustest.Configured(t, fmt.Sprintf("jetstream {store_dir: STORE, max_file_store: %d}", quota)).ClientURL()
		},
	} {
		for _, claimed := range []bool{false, true} {
			t.Run(fmt.Sprint(name, ", all claimed before: ", claimed), func(t *testing.T) {
				url := start(t)
				c, p := newClient(t, url), newPlant("a", 1)
				if claimed {
					must(c.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: publish.SamplesStream, Subjects: []string{publish.SamplesSubject + ">"}, MaxBytes: quota}))
				}
				w := startWorker(t, url, defaultSizes)
				c.flood(2 * quota)
				p.send(c.bus, 10)
				c.expectUndisturbed(p)
				check(w.Ready())
			})
		}
	}
}

func awaitComplaint(t *testing.T, w running, words string) {
	t.Helper()
	bustest.Eventually(t, "the worker says "+words, func() bool {
		err := w.Ready()
		return err != nil && strings.Contains(err.Error(), words) && w.total("ready") == 0
	})
}

func awaitReady(t *testing.T, w running) {
	t.Helper()
	bustest.Eventually(t, "the worker is ready", func() bool { return w.total("ready") == 1 && w.total("nats_connected") == 1 })
}

func TestAFullStreamOfUpdatesIsReportedAndDropsNoFence(t *testing.T) {
	url := bustest.Limited(t, "max_file: 8MB", "")
	w, c, p := startWorker(t, url, defaultSizes), newClient(t, url), newPlant("a", 1)
	p.send(c.bus, 10)
	c.expectUndisturbed(p)
	graphs := must(c.js.Stream(t.Context(), publish.GraphsStream))
	for size := 1 << 18; size > 100; {
		if _, err := c.js.Publish(t.Context(), publish.GraphsSubject+"other", make([]byte, size)); bus.Full(err) {
			size /= 2
		}
	}
	p.send(c.bus, 5)
	awaitComplaint(t, w, "storage limit")
	check(graphs.Purge(t.Context(), jetstream.WithPurgeSubject(publish.GraphsSubject+"other")))
	c.expectUndisturbed(p)
	awaitReady(t, w)
}

func TestAWorkerThatCannotReadSaysSo(t *testing.T) {
	url := bustest.Limited(t, "max_consumers: 3", "")
	w, c, p := startWorker(t, url, defaultSizes), newClient(t, url), newPlant("a", 1)
	samples := must(c.js.Stream(t.Context(), publish.SamplesStream))
	bustest.Eventually(t, "admission has its consumer", func() bool { return must(samples.Info(t.Context())).State.Consumers == 1 })
	for _, name := range []string{"x", "y"} {
		must(samples.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: name}))
	}
	p.send(c.bus, 5)
	awaitComplaint(t, w, "max_consumers")
	check(samples.DeleteConsumer(t.Context(), "x"))
	c.expectUndisturbed(p)
	awaitReady(t, w)
}

func TestAWorkerThatCannotAdmitSaysSo(t *testing.T) {
	url := bustest.Limited(t, "max_consumers: 1", "")
	samples := must(newClient(t, url).js.CreateStream(t.Context(), jetstream.StreamConfig{Name: publish.SamplesStream, Subjects: []string{publish.SamplesSubject + ">"}}))
	must(samples.CreateConsumer(t.Context(), jetstream.ConsumerConfig{Durable: "x"}))
	w := startWorker(t, url)
	awaitComplaint(t, w, "cannot admit")
	check(samples.DeleteConsumer(t.Context(), "x"))
	awaitReady(t, w)
}

func TestAnOutageShowsInTheMetrics(t *testing.T) {
	proxy := bustest.NewProxy(t, bustest.Server(t, 0))
	w := startWorker(t, proxy.URL, shortLease)
	awaitReady(t, w)
	proxy.CutFor(time.Hour)
	bustest.Eventually(t, "the gauges fall", func() bool { return w.total("nats_connected") == 0 && w.total("ready") == 0 })
	proxy.Cut()
	awaitReady(t, w)
}

// leafOfAHub starts two linked servers, each with a JetStream domain of its name.
func leafOfAHub(t *testing.T, maxPayload int) *server.Server {
	common := fmt.Sprintf("max_payload: %d\nserver_name: NAME\njetstream {store_dir: STORE, domain: NAME, max_file_store: 1GB}\n", maxPayload)
	hub := bustest.Configured(t, strings.ReplaceAll(common, "NAME", "hub")+"leafnodes {listen: 127.0.0.1:-1}")
	leaf := bustest.Configured(t, strings.ReplaceAll(common, "NAME", "site")+
		fmt.Sprintf(`leafnodes {remotes: [{url: "nats://127.0.0.1:%d"}]}`, must(hub.Varz(nil)).LeafNode.Port))
	bustest.Eventually(t, "the leaf is linked", func() bool { return hub.NumLeafNodes() == 1 && leaf.NumLeafNodes() == 1 })
	return leaf
}

func TestALeafNodeServesItsOwnDomainOrTheHubs(t *testing.T) {
	for _, domain := range []string{"", "hub"} {
		t.Run("domain "+domain, func(t *testing.T) {
			url, inDomain := leafOfAHub(t, 1<<20).ClientURL(), func(o *Options) { o.Storage.Domain = domain }
			w, c, p := startWorker(t, url, inDomain), newClient(t, url), newPlant("a", 1)
			c.js = must(jetstream.NewWithDomain(c.js.Conn(), cmp.Or(domain, "site")))
			p.send(c.bus, 10)
			c.expectUndisturbed(p)
			w.shutdown()
			startWorker(t, url, inDomain)
			p.send(c.bus, 5)
			c.expectUndisturbed(p)
		})
	}
}

func TestUpdatesOfAnySizeAreReadBackOverALeafsLink(t *testing.T) {
	const maxPayload = 32 << 10
	leaf := leafOfAHub(t, maxPayload)
	link := must(leaf.Leafz(nil)).Leafs[0].ID
	w := startWorker(t, leaf.ClientURL(), func(o *Options) { o.Storage.Domain = "hub" })
	for size := maxPayload / 2; size < 2*maxPayload; size += 1500 {
		ledger := must(w.bus.OpenLedger(t.Context(), "a", func() error { return nil }))
		update := &publish.Update{Window: publish.Window{Position: int64(size)}, Pairs: []publish.Pair{{Source: strings.Repeat("x", size)}}}
		must(ledger.Commit(t.Context(), update, make([]byte, size/2)))
	}
	if now := must(leaf.Leafz(nil)).Leafs; len(now) != 1 || now[0].ID != link {
		t.Error("the link was cut")
	}
}
