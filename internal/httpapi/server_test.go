package httpapi_test

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/topowatch/topowatch/internal/httpapi"
	"github.com/topowatch/topowatch/internal/updatetest"
	"github.com/topowatch/topowatch/metrics"
	"github.com/topowatch/topowatch/publish"
)

const networks = "/api/v1/networks"

type client struct {
	*testing.T
	handler       http.Handler
	authorization string
}

func newClient(t *testing.T, source httpapi.Source, token string) client {
	registry := prometheus.NewRegistry()
	metrics.New(registry, metrics.Options{})
	return client{T: t, handler: httpapi.NewServer(source, registry, httpapi.Options{Token: token}).Handler}
}

func (c client) ask(method, route string, status int, part string) string {
	c.Helper()
	request, answer := httptest.NewRequest(method, route, nil), httptest.NewRecorder()
	request.Header.Set("Authorization", c.authorization)
	c.handler.ServeHTTP(answer, request)
	body, header := answer.Body.String(), answer.Header()
	if answer.Code != status || !strings.Contains(body, part) {
		c.Errorf("%s gives %d %.300s, want %d with %s", route, answer.Code, body, status, part)
	}
	if status != http.StatusOK && (header.Get("Content-Type") != "application/json" || !strings.HasPrefix(body, `{"error":"`)) {
		c.Errorf("%s: the error is not JSON", route)
	}
	if !strings.Contains(header.Get("Content-Security-Policy"), "frame-ancestors 'none'") || header.Get("X-Content-Type-Options") == "" {
		c.Errorf("%s has only the headers %v", route, header)
	}
	if status == http.StatusUnauthorized && !strings.HasPrefix(header.Get("WWW-Authenticate"), "Basic") {
		c.Errorf("%s: a browser would not ask for the token", route)
	}
	return body
}

func (c client) get(route string, status int, part string) string {
	c.Helper()
	return c.ask(http.MethodGet, route, status, part)
}

func plantStore() *updatetest.Store {
	store := &updatetest.Store{}
	store.Add("plant", updatetest.Plant(1), updatetest.Plant(2), updatetest.Plant(updatetest.CutAt))
	store.Add("new")
	store.Add("not a name")
	return store
}

func TestRoutes(t *testing.T) {
	c := newClient(t, plantStore(), "")
	c.get("/", http.StatusOK, "<title>topowatch</title>")
	c.get("/metrics", http.StatusOK, "topowatch_networks_owned 0")
	c.get("/healthz", http.StatusOK, "ok")
	c.get("/readyz", http.StatusOK, "ok")
	c.get(networks, http.StatusOK, `{"networks":[{"network":"new","status":"warming_up","nodes":0,`)
	c.get(networks, http.StatusOK, `"nodes":6,"edges":5,"changes":1,"diagnostics":0,"fit":0.93,"standing":[]}],"total":2,`)
	c.get(networks+"/plant/layout", http.StatusOK, `"tank":{"x":`)
	newClient(t, &updatetest.Store{}, "").get(networks, http.StatusOK, `{"networks":[],`)
}

func TestHistoryLeavesOutThePairsThatLatestHas(t *testing.T) {
	store, last := plantStore(), updatetest.Plant(20)
	last.Pairs = []publish.Pair{{Source: "boiler", Target: "pump", Score: 1}}
	store.Add("plant", last)
	c := newClient(t, store, "")
	var history struct{ Updates []*publish.Update }
	if err := json.Unmarshal([]byte(c.get(networks+"/plant/history?limit=2", http.StatusOK, "")), &history); err != nil {
		t.Fatal(err)
	}
	if want := []*publish.Update{updatetest.Plant(updatetest.CutAt), updatetest.Plant(20)}; !reflect.DeepEqual(history.Updates, want) {
		t.Errorf("the history is %+v", history.Updates)
	}
	c.get(networks+"/plant", http.StatusOK, `"pairs":[{"source":"boiler"`)
}

func TestMistakesAreExplained(t *testing.T) {
	c := newClient(t, plantStore(), "")
	for _, route := range []string{"/new", "/new/history", "/new/layout", "/new/alarms", "/unknown"} {
		c.get(networks+route, http.StatusNotFound, "no update yet")
	}
	for _, name := range []string{"*", "%3E", "a.b", strings.Repeat("a", 65)} {
		c.get(networks+"/"+name, http.StatusBadRequest, "invalid network name")
	}
	for _, limit := range []string{"0", "-1", "1001", "many"} {
		c.get(networks+"/plant/history?limit="+limit, http.StatusBadRequest, "1 to 1000")
	}
	c.get("/api/v2", http.StatusNotFound, networks)
	c.ask(http.MethodPost, networks, http.StatusMethodNotAllowed, "read-only")
}

func TestOutageLeavesHealthAndMetricsUp(t *testing.T) {
	store := plantStore()
	store.Fail(errors.New("bus is down"))
	c := newClient(t, store, "")
	for _, route := range []string{"", "/plant", "/plant/history", "/plant/layout", "/plant/alarms", "/plant/readings?node=pump"} {
		c.get(networks+route, http.StatusServiceUnavailable, "bus is down")
	}
	c.get("/readyz", http.StatusServiceUnavailable, "not ready")
	c.get("/healthz", http.StatusOK, "ok")
	c.get("/metrics", http.StatusOK, "topowatch_")
}

func TestTokenGuardsAllButHealth(t *testing.T) {
	basic := func(credentials string) string {
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(credentials))
	}
	const yes, no = http.StatusOK, http.StatusUnauthorized
	c := newClient(t, plantStore(), "se:cret")
	for authorization, status := range map[string]int{
		"Bearer se:cret": yes, "bearer se:cret": yes, "Token se:cret": yes, basic("anyone:se:cret"): yes, basic(":se:cret"): yes,
		"": no, "Bearer ": no, "Bearer se:cre": no, "Bearer se:crets": no, "se:cret": no, basic("se:cret"): no,
	} {
		c.authorization = authorization
		for _, route := range []string{"/", "/metrics", networks, networks + "/plant", networks + "/plant/history", networks + "/plant/readings?node=pump"} {
			if strings.Contains(c.get(route, status, ""), "se:cret") {
				t.Errorf("%s shows the token", route)
			}
		}
		c.get("/healthz", yes, "ok")
		c.get("/readyz", yes, "ok")
	}
}

func TestOnlyAPostWithTheTokenReachesTheWriter(t *testing.T) {
	writer := http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("written")) })
	c := client{T: t, handler: httpapi.NewServer(plantStore(), prometheus.NewRegistry(), httpapi.Options{Token: "secret", Write: writer}).Handler}
	c.ask(http.MethodPost, "/api/v2/write", http.StatusUnauthorized, "token")
	c.authorization = "Token secret"
	c.ask(http.MethodPost, "/api/v2/write", http.StatusOK, "written")
	c.ask(http.MethodPut, "/api/v2/write", http.StatusMethodNotAllowed, "POST")
	c.get("/api/v2/write", http.StatusNotFound, "no such route")
}

// slowStore takes a while to list its networks.
type slowStore struct {
	*updatetest.Store
	delay time.Duration
}

func (s slowStore) Summaries(ctx context.Context) ([]publish.Summary, error) {
	select {
	case <-time.After(s.delay):
		return s.Store.Summaries(ctx)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func TestCostlyListIsReusedForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := plantStore()
		c := newClient(t, slowStore{store, 100 * time.Millisecond}, "")
		first := c.get(networks, http.StatusOK, "plant")
		store.Add("later")
		time.Sleep(time.Second)
		c.get(networks, http.StatusOK, first)
		time.Sleep(2 * time.Second)
		c.get(networks, http.StatusOK, "later")
	})
}

func TestSilentSourceTimesOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		newClient(t, slowStore{plantStore(), time.Hour}, "").get(networks, http.StatusServiceUnavailable, "deadline exceeded")
	})
}
