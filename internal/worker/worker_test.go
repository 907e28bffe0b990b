package worker

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

func setUp(t *testing.T, adjust ...func(*Options)) (url string, w running, c client) {
	t.Helper()
	url = bustest.Server(t, 0)
	return url, startWorker(t, url, adjust...), newClient(t, url)
}

func shortLease(o *Options) { o.Storage.Lease = 3 * time.Second }

func TestRestartsChangeNothingForEitherKindOfSubscriber(t *testing.T) {
	url, w, c := setUp(t)
	plain := must(c.js.Conn().SubscribeSync(publish.GraphsSubject + "a"))
	p := newPlant("a", 1)
	for _, batches := range []int{3, 6, 1, 13, 4, 9} {
		p.send(c.bus, batches)
		c.expectUndisturbed(p)
		w.shutdown()
		p.send(c.bus, 2)
		w = startWorker(t, url)
	}
	if _, changeSets, _ := c.expectUndisturbed(p); changeSets == 0 {
		t.Error("the cut edge went unnoticed")
	}
	want, _, _ := p.undisturbed()
	for i := range want {
		if got := must(plain.NextMsg(bustest.Patience)); string(got.Data) != want[i] {
			t.Fatalf("the plain subscriber's update %d is %s", i, got.Data)
		}
	}
}

func TestWorkersShareEvenlyAndHandOver(t *testing.T) {
	url, first, c := setUp(t)
	var plants []*plant
	for i := range 7 {
		plants = append(plants, newPlant(fmt.Sprint("p", i), uint64(i)))
	}
	expectShares := func(want ...int) {
		t.Helper()
		for _, p := range plants {
			p.send(c.bus, 3)
		}
		bustest.Eventually(t, fmt.Sprint("the shares are ", want), func() bool {
			leases, _, _ := first.bus.Leases(t.Context())
			var sizes []int
			for _, lease := range leases {
				sizes = append(sizes, len(lease.Networks))
			}
			slices.Sort(sizes)
			return slices.Equal(sizes, want) && len(dutiesOf(leases)) == len(plants)+1
		})
	}
	expectShares(7)
	second := startWorker(t, url)
	expectShares(3, 4)
	third := startWorker(t, url)
	expectShares(2, 2, 3)
	first.shutdown()
	expectShares(3, 4)
	second.shutdown()
	expectShares(7)
	for _, p := range plants {
		c.expectUndisturbed(p)
	}
	if names := must(third.Networks(t.Context())); len(names) != len(plants) {
		t.Errorf("networks %v", names)
	}
	if history := must(third.History(t.Context(), "p0", 2)); len(history) != 2 || history[1].Window != must(third.Latest(t.Context(), "p0")).Window {
		t.Errorf("history %v", history)
	}
	if _, err := third.Latest(t.Context(), "absent"); !errors.Is(err, publish.ErrNoUpdate) {
		t.Errorf("an absent network: %v", err)
	}
}

func TestAWorkerTakesBackItsOwnLeaseAtOnce(t *testing.T) {
	url := bustest.Server(t, 0)
	named := func(o *Options) { o.ID = "same" }
	proxy, c, p := bustest.NewProxy(t, url), newClient(t, url), newPlant("a", 1)
	crashed := startWorker(t, proxy.URL, named)
	p.send(c.bus, 5)
	c.expectUndisturbed(p)
	proxy.CutFor(time.Hour)
	bustest.Eventually(t, "the worker is not ready", func() bool { return crashed.Ready() != nil })
	startWorker(t, url, named)
	p.send(c.bus, 5)
	c.expectUndisturbed(p)
}

// Under one name, each worker takes the other's lease for its own.
func TestTheFenceHoldsWhereLeasesDoNot(t *testing.T) {
	named := func(o *Options) { o.ID = "same" }
	url, first, c := setUp(t, named)
	second, p := startWorker(t, url, named), newPlant("a", 1)
	for range 10 {
		p.send(c.bus, 5)
		c.expectUndisturbed(p)
	}
	bustest.Eventually(t, "both have worked on the network", func() bool {
		return first.total("rows_total") > 0 && second.total("rows_total") > 0
	})
}

func TestRefusalsAreAnnouncedOnceAndStopNothing(t *testing.T) {
	oneNetwork := func(o *Options) { o.MaxNetworks = 1 }
	url, w, c := setUp(t, oneNetwork)
	p := newPlant("a", 1)
	p.send(c.bus, 4)
	want := map[uint64]string{}
	send := func(name, payload, reason string) {
		want[must(c.js.Publish(t.Context(), publish.SamplesSubject+name, []byte(payload))).Sequence] = reason
	}
	sendJunk := func() {
		send("a", `{"n0": 21.5}`, "not_arrow")
		send("a.hall", "", "empty")
		send("b", "", reasonTooManyNetworks)
		send("<b>", "", reasonInvalidName)
		send(strings.Repeat("x", 300), "", reasonInvalidName)
		p.send(c.bus, 2)
		c.expectUndisturbed(p)
		bustest.Eventually(t, "the refusals are counted", func() bool { return w.total("refusals_total") >= 5 })
	}
	sendJunk()
	w.shutdown()
	w = startWorker(t, url, oneNetwork)
	sendJunk()
	rejects := c.stored(publish.RejectsStream, publish.RejectsSubject+">")
	if counted := w.total("refusals_total"); len(rejects) != len(want) || counted != 5 {
		t.Errorf("%d rejects stored, and %v counted since the restart", len(rejects), counted)
	}
	for _, payload := range rejects {
		var reject publish.Reject
		check(json.Unmarshal([]byte(payload), &reject))
		if reject.Reason != want[reject.Sequence] || reject.Message == "" {
			t.Errorf("reject %s", payload)
		}
	}
}

func TestAPanickingAndAStuckNetworkStopNoOther(t *testing.T) {
	var panics atomic.Int32
	unstick := make(chan struct{})
	_, w, c := setUp(t, func(o *Options) {
		healthy := o.Settings
		o.Settings = func(network string) track.Settings {
			if network == "stuck" {
				<-unstick
			}
			if network == "panics" && panics.Add(1) <= 2 {
				panic("a bug")
			}
			return healthy(network)
		}
	})
	stuck, panicking, healthy := newPlant("stuck", 1), newPlant("panics", 2), newPlant("healthy", 3)
	for _, p := range []*plant{stuck, panicking, healthy} {
		p.send(c.bus, 10)
	}
	c.expectUndisturbed(healthy)
	c.expectUndisturbed(panicking)
	close(unstick)
	c.expectUndisturbed(stuck)
	if failures := w.total("network_failures_total"); failures != 2 {
		t.Errorf("%v failures counted", failures)
	}
}

// awaitUpdate waits until the last update of network a is one that fits.
func awaitUpdate(t *testing.T, w running, what string, fits func(*publish.Update) bool) {
	t.Helper()
	bustest.Eventually(t, what, func() bool {
		update, err := w.Latest(t.Context(), "a")
		return err == nil && fits(update)
	})
}

func okBeyond(position int64) func(*publish.Update) bool {
	return func(u *publish.Update) bool { return u.Status == publish.StatusOK && u.Window.Position > position }
}

func TestLostSamplesAreReportedAndTheNetworkRecovers(t *testing.T) {
	url, w, c := setUp(t)
	p := newPlant("a", 1)
	p.send(c.bus, 40)
	c.expectUndisturbed(p)
	w.shutdown()
	p.send(c.bus, 2)
	check(must(c.js.Stream(t.Context(), publish.SamplesStream)).Purge(t.Context()))
	p.send(c.bus, 25)
	w = startWorker(t, url)
	awaitUpdate(t, w, "the graph is back", okBeyond(4400))
	reported, position := 0, int64(0)
	for _, update := range must(w.History(t.Context(), "a", 100)) {
		if slices.ContainsFunc(update.Diagnostics, func(d publish.Diagnostic) bool { return d.Code == publish.SamplesLost }) {
			reported++
		}
		if update.Window.Position <= position {
			t.Errorf("position %d follows %d", update.Window.Position, position)
		}
		position = update.Window.Position
	}
	if losses := w.total("sample_losses_total"); reported == 0 || losses != 1 {
		t.Errorf("%d updates report the loss, and %v losses are counted", reported, losses)
	}
}

func TestDeletedStreamsComeBack(t *testing.T) {
	_, w, c := setUp(t, shortLease)
	p := newPlant("a", 1)
	p.send(c.bus, 10)
	c.expectUndisturbed(p)
	check(c.js.DeleteStream(t.Context(), publish.SamplesStream))
	p.send(c.bus, 3)
	bustest.Eventually(t, "the loss is counted", func() bool { return w.total("sample_losses_total") > 0 })
	p.send(c.bus, 25)
	awaitUpdate(t, w, "a new run has a graph", okBeyond(1500))
}

func TestChangedSettingsApplyAfterARestart(t *testing.T) {
	url, w, c := setUp(t)
	p := newPlant("a", 1)
	p.send(c.bus, 10)
	before, _, _ := c.expectUndisturbed(p)
	w.shutdown()
	model := testModel
	model.Window = config.Rows(300)
	w = startWorker(t, url, func(o *Options) { o.Settings = settingsOf(model) })
	p.send(c.bus, 8)
	awaitUpdate(t, w, "the new window is in use", func(u *publish.Update) bool { return u.Window.Position == 1100 && u.Window.Rows == 300 })
	if history := must(w.History(t.Context(), "a", 100)); len(history) != 11 || history[before-1].Window.Rows != 500 {
		t.Errorf("%d updates are readable", len(history))
	}
}

func TestDroppingAPeriodThatTheDataHaveRepeatsNoPosition(t *testing.T) {
	explicit := testModel
	explicit.Period = config.Duration(100 * time.Millisecond)
	url, w, c := setUp(t, func(o *Options) { o.Settings = settingsOf(explicit) })
	p := newPlant("a", 1)
	p.send(c.bus, 5)
	c.expectUndisturbed(p)
	w.shutdown()
	startWorker(t, url)
	p.send(c.bus, 5)
	c.expectUndisturbed(p)
}

func TestADamagedCheckpointIsRebuiltFromTheSamples(t *testing.T) {
	url, w, c := setUp(t)
	p := newPlant("a", 1)
	p.send(c.bus, 10)
	c.expectUndisturbed(p)
	w.shutdown()
	graphs := must(c.js.Stream(t.Context(), publish.GraphsStream))
	last := must(graphs.GetLastMsgForSubject(t.Context(), publish.GraphsSubject+"a"))
	check(graphs.DeleteMsg(t.Context(), last.Sequence))
	must(c.js.PublishMsg(t.Context(), &nats.Msg{Subject: last.Subject, Data: last.Data, Header: nats.Header{"Topowatch-Checkpoint": {"1 inline 0 AAAA"}}}))
	startWorker(t, url)
	p.send(c.bus, 5)
	c.expectUndisturbed(p)
}

func TestANetworkWithoutSamplesFreesItsPlace(t *testing.T) {
	oneNetwork := func(o *Options) { o.MaxNetworks = 1 }
	url, w, c := setUp(t, oneNetwork)
	gone, next := newPlant("gone", 1), newPlant("next", 2)
	gone.send(c.bus, 3)
	c.expectUndisturbed(gone)
	w.shutdown()
	check(must(c.js.Stream(t.Context(), publish.SamplesStream)).Purge(t.Context()))
	w = startWorker(t, url, oneNetwork)
	next.send(c.bus, 3)
	c.expectUndisturbed(next)
	if names := must(w.Networks(t.Context())); !slices.Equal(names, []string{"gone", "next"}) {
		t.Errorf("networks %v", names)
	}
}
