package worker

import (
	"errors"
	"log/slog"
	"slices"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/topowatch/topowatch/internal/bus/bustest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/publish"
)

func sparseUpdates(p *plant) func(*Options) {
	p.model.Every = config.Rows(500)
	return func(o *Options) { o.Settings = settingsOf(p.model) }
}

func TestAlarmsAreStoredAtOnceAndOnceAcrossRestarts(t *testing.T) {
	p := newPlant("a", 1)
	sparse := sparseUpdates(p)
	url, w, c := setUp(t, sparse)
	p.send(c.bus, 16)
	_, _, before := c.expectUndisturbed(p)
	for _, p.silent = range []int{2, 2, 2, 2, 0, 0, 1, 1, 1} {
		p.send(c.bus, 1)
		c.expectUndisturbed(p)
		w.shutdown()
		w = startWorker(t, url, sparse)
	}
	if _, _, alarms := c.expectUndisturbed(p); alarms < before+3 {
		t.Errorf("only %d alarms were compared", alarms-before)
	}
}

func TestEveryWorkerShowsAlarmsAndReadings(t *testing.T) {
	p := newPlant("a", 1)
	url, owner, c := setUp(t, sparseUpdates(p))
	p.send(c.bus, 16)
	p.silent = 1
	p.send(c.bus, 4)
	_, _, raised := c.expectUndisturbed(p)
	// It never runs, so it owns nothing.
	other := must(New(t.Context(), bustest.Connect(t, url), testOptions(slog.New(slog.DiscardHandler), prometheus.NewRegistry())))
	isSilence := func(a publish.Alarm) bool { return a.Kind == publish.Silent && slices.Equal(a.Nodes, []string{"n0"}) }
	for _, w := range []*Worker{owner.Worker, other} {
		if alarms := must(w.Alarms(t.Context(), "a", 100)); len(alarms) != raised || !slices.ContainsFunc(alarms, isSilence) {
			t.Errorf("alarms %+v", alarms)
		}
		bustest.Eventually(t, "the alarm stands before an update lists it", func() bool {
			list := must(w.Summaries(t.Context()))
			return len(list) == 1 && list[0].Window.Position == 1000 && slices.ContainsFunc(list[0].Standing, isSilence)
		})
		if trace := must(w.Readings(t.Context(), "a", "n1")); trace.Node != "n1" || len(trace.Readings) < 100 {
			t.Errorf("readings %+v", trace)
		}
		for _, name := range []channelName{{"a", "absent"}, {"absent", "n1"}} {
			if _, err := w.Readings(t.Context(), name.Network, name.Channel); !errors.Is(err, publish.ErrNoReadings) {
				t.Errorf("%v: %v", name, err)
			}
		}
	}
	if counted := owner.total("alarms_total"); counted != float64(raised) {
		t.Errorf("%v alarms counted, of %d", counted, raised)
	}
	owner.shutdown()
	if list := must(other.Summaries(t.Context())); len(list) != 1 || list[0].Window.Position != 1000 {
		t.Errorf("without an owner: %+v", list)
	}
}
