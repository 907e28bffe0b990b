package worker

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/prometheus/client_golang/prometheus"
	"go.uber.org/goleak"
	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/metrics"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

// roles are what the test binary can be started as, instead of running tests.
var roles = map[string]func(arguments []string){}

const roleVariable = "TOPOWATCH_TEST_ROLE"

func TestMain(m *testing.M) {
	if role := roles[os.Getenv(roleVariable)]; role != nil {
		role(os.Args[1:])
		return
	}
	check(flag.Set("rapid.seed", "1"))
	goleak.VerifyTestMain(m)
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

const (
	nodes     = 5
	batchRows = 70
	// rewireEvery is in batches.
	rewireEvery = 20
)

var testModel = config.Model{Window: config.Rows(500), Every: config.Rows(100), Lateness: config.Duration(8 * time.Second)}

func settingsOf(model config.Model) func(string) track.Settings {
	resolved := must(model.Resolve())
	return func(string) track.Settings { return resolved }
}

func testOptions(log *slog.Logger, registry prometheus.Registerer) Options {
	return Options{
		// So long a lease never runs out: whatever moves was handed over.
		Storage:     bus.Storage{History: 1_000_000, Lease: time.Hour, RetentionBytes: 512 << 20},
		MaxNetworks: 100, Settings: settingsOf(testModel), Log: log, Metrics: metrics.New(registry, metrics.Options{}),
	}
}

// running is a worker within the test's process.
type running struct {
	*Worker
	registry *prometheus.Registry
	shutdown func()
}

func startWorker(t *testing.T, url string, adjust ...func(*Options)) running {
	t.Helper()
	registry := prometheus.NewRegistry()
	options := testOptions(slog.New(slog.NewTextHandler(t.Output(), nil)), registry)
	for _, f := range adjust {
		f(&options)
	}
	w := must(New(t.Context(), bustest.Connect(t, url), options))
	ctx, cancel := context.WithCancel(t.Context())
	var group sync.WaitGroup
	group.Go(func() { check(w.Run(ctx)) })
	shutdown := func() {
		cancel()
		group.Wait()
		w.tasks.Wait()
	}
	t.Cleanup(shutdown)
	return running{w, registry, shutdown}
}

// total sums the series of a counter or a gauge.
func (r running) total(name string) (sum float64) {
	for _, family := range must(r.registry.Gather()) {
		for _, series := range family.GetMetric() {
			if family.GetName() == "topowatch_"+name {
				sum += series.GetCounter().GetValue() + series.GetGauge().GetValue()
			}
		}
	}
	return sum
}

// client produces samples and inspects the streams.
type client struct {
	t   *testing.T
	bus *bus.Bus
	js  jetstream.JetStream
}

func newClient(t *testing.T, url string) client {
	t.Helper()
	conn := bustest.Connect(t, url)
	return client{t, must(bus.New(conn, bustest.Patience/8)), must(jetstream.New(conn))}
}

// stored returns the payloads on a subject.
func (c client) stored(stream, subject string) []string {
	c.t.Helper()
	payloads, _ := c.storedFrom(stream, subject, 1)
	return payloads
}

// storedFrom also returns the sequence from which to read on.
func (c client) storedFrom(stream, subject string, from uint64) (payloads []string, next uint64) {
	c.t.Helper()
	next = from
	bustest.Eventually(c.t, stream+" is read", func() bool {
		handle, err := c.js.Stream(c.t.Context(), stream)
		for err == nil {
			var msg *jetstream.RawStreamMsg
			if msg, err = handle.GetMsg(c.t.Context(), next, jetstream.WithGetMsgSubject(subject)); err == nil {
				payloads, next = append(payloads, string(msg.Data)), msg.Sequence+1
			}
		}
		return errors.Is(err, jetstream.ErrMsgNotFound)
	})
	return payloads, next
}

// expect waits until a subject holds as many messages as want, and compares them byte by byte.
func (c client) expect(stream, subject string, want []string) {
	c.t.Helper()
	i, next := 0, uint64(1)
	bustest.Eventually(c.t, subject+" is complete", func() bool {
		var payloads []string
		payloads, next = c.storedFrom(stream, subject, next)
		for _, got := range payloads {
			if i >= len(want) || got != want[i] {
				c.t.Fatalf("%s, message %d:\n got %s\nwant %s", subject, i, got, want[i:min(i+1, len(want))])
			}
			i++
		}
		return i == len(want)
	})
}

// plant is a network that keeps rewiring itself. It sends sensors and inputs
// in separate batches, so that a restart finds rows half joined.
type plant struct {
	name    string
	model   config.Model
	random  *rand.Rand
	weights *mat.Dense
	*simulate.Plant
	sent []*ingest.Batch
	// silent is the number of sensors that send nothing.
	silent int
}

func newPlant(name string, seed uint64) *plant {
	random := simulate.Rand(seed)
	weights := simulate.Graph(nodes, random)
	return &plant{name: name, model: testModel, random: random, weights: weights, Plant: simulate.Diffusion(weights, random)}
}

func (p *plant) send(b *bus.Bus, batches int) {
	p.produce(batches, func(batch *ingest.Batch) { check(b.PublishBatch(context.Background(), p.name, batch)) })
}

func (p *plant) produce(batches int, send func(*ingest.Batch)) {
	for range batches {
		if count := len(p.sent) / 2; count > 0 && count%rewireEvery == 0 {
			cut := count/rewireEvery%2 == 1
			i, j, _ := simulate.Pick(p.weights, cut, p.random)
			simulate.Link(p.weights, i, j, map[bool]float64{true: 0, false: 1}[cut])
			p.Rewire(p.weights)
		}
		whole := p.Record(batchRows)
		for row := range whole.Times {
			for sensor := range p.silent {
				whole.Row(row)[sensor] = math.NaN()
			}
		}
		for _, from := range []int{0, nodes} {
			half := &ingest.Batch{Channels: whole.Channels[from : from+nodes], Times: slices.Clone(whole.Times)}
			for row := range whole.Times {
				half.Values = append(half.Values, whole.Row(row)[from:from+nodes]...)
			}
			send(half)
			p.sent = append(p.sent, half)
		}
	}
}

// undisturbed returns the updates, change sets and alarms of one tracker that sees all that was sent.
func (p *plant) undisturbed() (updates, changes, alarms []string) {
	tracker := must(track.New(p.name, must(p.model.Resolve())))
	for i, batch := range p.sent {
		check(tracker.Add(uint64(i+1), batch, func(out track.Output) error {
			u := out.Update
			if u == nil {
				alarms = append(alarms, string(must(json.Marshal(out.Alarm))))
				return nil
			}
			updates = append(updates, string(must(json.Marshal(u))))
			if len(u.Changes) > 0 {
				set := publish.ChangeSet{Schema: publish.Schema, Network: p.name, Window: u.Window, Changes: u.Changes}
				changes = append(changes, string(must(json.Marshal(set))))
			}
			return nil
		}))
	}
	return updates, changes, alarms
}

// expectUndisturbed checks all that is stored for a plant, and returns how much that is.
func (c client) expectUndisturbed(p *plant) (updates, changeSets, alarms int) {
	c.t.Helper()
	wantUpdates, wantChanges, wantAlarms := p.undisturbed()
	if len(wantUpdates) == 0 {
		c.t.Fatal("too few rows were sent")
	}
	c.expect(publish.GraphsStream, publish.GraphsSubject+p.name, wantUpdates)
	c.expect(publish.ChangesStream, publish.ChangesSubject+p.name, wantChanges)
	c.expect(publish.AlarmsStream, publish.AlarmsSubject+p.name, wantAlarms)
	return len(wantUpdates), len(wantChanges), len(wantAlarms)
}
