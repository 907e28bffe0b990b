package httpapi_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/topowatch/topowatch/internal/httpapi"
	"github.com/topowatch/topowatch/internal/updatetest"
	"github.com/topowatch/topowatch/publish"
)

func decoded[T any](c client, route string) (document T) {
	c.Helper()
	if err := json.Unmarshal([]byte(c.get(route, http.StatusOK, "")), &document); err != nil {
		c.Fatal(err)
	}
	return document
}

func TestStandingAlarmsDoNotWaitForAnUpdate(t *testing.T) {
	alarm := func(kind publish.AlarmKind, position int64, nodes ...string) publish.Alarm {
		return updatetest.Alarm("plant", kind, position, nodes...)
	}
	store, latest := &updatetest.Store{}, updatetest.Plant(4)
	ofEarlierRun := alarm(publish.Silent, 5000, "return")
	ofEarlierRun.Run = "earlier"
	// The cut has become normal by this update.
	latest.Standing = []publish.Alarm{alarm(publish.Stuck, 700, "valve"), alarm(publish.Stuck, 800, "pump")}
	store.Add("plant", latest)
	store.Raise(ofEarlierRun, alarm(publish.LinkRemoved, 600, "boiler", "pump"), latest.Standing[0], latest.Standing[1],
		alarm(publish.Restored, 1010, "valve"), alarm(publish.Anomaly, 1020, "boiler", "return"), alarm(publish.Detached, 1030, "boiler"))

	for limit, listed := range map[int]int{1: 1, 3: 3, 100: 7} {
		got := decoded[struct{ Alarms, Standing []publish.Alarm }](newClient(t, store, ""), fmt.Sprint(networks, "/plant/alarms?limit=", limit))
		var standing []string
		for _, a := range got.Standing {
			standing = append(standing, fmt.Sprint(a.Kind, a.Nodes, len(a.Traces)))
		}
		if text := strings.Join(standing, ", "); text != "stuck[pump] 0, detached[boiler] 0" {
			t.Errorf("limit %d: these stand: %s", limit, text)
		}
		if last := got.Alarms[len(got.Alarms)-1]; len(got.Alarms) != listed || last.Position != 1030 || len(last.Traces) != 1 {
			t.Errorf("limit %d: %d alarms, the last at %d with %d traces", limit, len(got.Alarms), last.Position, len(last.Traces))
		}
	}
}

func TestUpdateFromBeforeAlarmsHasEmptyLists(t *testing.T) {
	store, old := &updatetest.Store{}, updatetest.Plant(2)
	old.Alarms, old.Standing = nil, nil
	store.Add("plant", old)
	for _, route := range []string{"/plant", "/plant/history", "/plant/alarms"} {
		newClient(t, store, "").get(networks+route, http.StatusOK, `"alarms":[],"standing":[]`)
	}
}

func TestListPutsAlarmedNetworksFirst(t *testing.T) {
	store := &updatetest.Store{}
	for _, name := range []string{"a", "b-east", "c", "d-East"} {
		store.Add(name, updatetest.Chain(name, 2, "x", "y"))
	}
	store.Add("e")
	store.Raise(updatetest.Alarm("d-East", publish.Stuck, 600, "x"),
		updatetest.Alarm("c", publish.Stuck, 600, "x"), updatetest.Alarm("c", publish.Restored, 700, "x"))
	for query, want := range map[string]string{"": "d-East a b-east c e", "?limit=2": "d-East a", "?filter=EAST": "d-East b-east", "?filter=warming+up": "e"} {
		got := decoded[struct {
			Networks       []publish.Summary
			Total, Alarmed int
		}](newClient(t, store, ""), networks+query)
		var names []string
		for _, s := range got.Networks {
			names = append(names, s.Network)
		}
		if strings.Join(names, " ") != want || got.Total != 5 || got.Alarmed != 1 {
			t.Errorf("%q lists %v of %d, with %d alarmed", query, names, got.Total, got.Alarmed)
		}
	}
}

func TestReadingsOfAnyName(t *testing.T) {
	c, route := newClient(t, plantStore(), ""), networks+"/plant/readings"
	if got := decoded[publish.Trace](c, route+"?node="+url.QueryEscape(updatetest.Markup)); got.Node != updatetest.Markup || len(got.Readings) == 0 {
		t.Errorf("got %+v", got)
	}
	c.get(route+"?node=tank", http.StatusNotFound, "no such sensor")
	c.get(route, http.StatusBadRequest, "?node=")
}

func TestFloorPlanIsPlacedAndServedAsData(t *testing.T) {
	store := plantStore()
	store.Add("flat", updatetest.Flat())
	plans := map[string]*publish.FloorPlan{"flat": updatetest.FloorPlan()}
	options := httpapi.Options{FloorPlan: func(network string) *publish.FloorPlan { return plans[network] }}
	c := client{T: t, handler: httpapi.NewServer(store, prometheus.NewRegistry(), options).Handler}
	c.get(networks+"/flat/layout", http.StatusOK, `"surveyed":true,"plan":{"x":0,"y":0,`)
	c.get(networks+"/flat/floor-plan", http.StatusOK, `{"url":"data:image/svg+xml;base64,`)
	c.get(networks+"/plant/floor-plan", http.StatusNotFound, "--floor-plan")
}
