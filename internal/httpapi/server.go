// Package httpapi serves the page, the metrics, the health checks and the JSON API.
package httpapi

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/topowatch/topowatch/internal/page"
	"github.com/topowatch/topowatch/publish"
)

// Source supplies what the routes show. Its methods are called concurrently,
// and only with valid network names. Clients see the text of its errors.
type Source interface {
	// Ready returns nil once samples can be published.
	Ready() error
	// Summaries may include networks that have no update yet. The caller may reorder them.
	Summaries(ctx context.Context) ([]publish.Summary, error)
	Latest(ctx context.Context, network string) (*publish.Update, error)
	// History returns the last updates, at most limit of them, oldest first.
	History(ctx context.Context, network string, limit int) ([]*publish.Update, error)
	// Alarms does the same for alarms. Having none is no error.
	Alarms(ctx context.Context, network string, limit int) ([]publish.Alarm, error)
	// Readings returns a channel's recent readings, or publish.ErrNoReadings.
	Readings(ctx context.Context, network, channel string) (publish.Trace, error)
}

// Options configures the server.
type Options struct {
	// Token, unless empty, guards every route but /healthz and /readyz.
	Token string
	// Write, if set, serves every POST that has the token. It sets its own limits.
	Write http.Handler
	// FloorPlan, if set, returns a network's floor plan, or nil.
	FloorPlan func(network string) *publish.FloorPlan
}

const (
	sourceTimeout = 10 * time.Second
	readTimeout   = 10 * time.Second
	writeTimeout  = 30 * time.Second
	idleTimeout   = 2 * time.Minute
	maxHeader     = 16 << 10
	maxScrapes    = 4
)

// NewServer returns a server with all routes, which the caller gives a listener.
func NewServer(src Source, g prometheus.Gatherer, o Options) *http.Server {
	api := &api{source: src, floorPlan: o.FloorPlan}
	if o.FloorPlan == nil {
		api.floorPlan = func(string) *publish.FloorPlan { return nil }
	}
	guarded := http.NewServeMux()
	guarded.Handle("/{$}", page.Handler())
	guarded.Handle("/metrics", promhttp.HandlerFor(g, promhttp.HandlerOpts{
		ErrorHandling: promhttp.ContinueOnError, MaxRequestsInFlight: maxScrapes,
	}))
	guarded.HandleFunc("/api/v1/networks", api.list)
	guarded.HandleFunc("/api/v1/networks/{network}", forNetwork(api.latest))
	guarded.HandleFunc("/api/v1/networks/{network}/history", forNetwork(api.history))
	guarded.HandleFunc("/api/v1/networks/{network}/layout", forNetwork(api.layout))
	guarded.HandleFunc("/api/v1/networks/{network}/alarms", forNetwork(api.alarms))
	guarded.HandleFunc("/api/v1/networks/{network}/readings", forNetwork(api.readings))
	guarded.HandleFunc("/api/v1/networks/{network}/floor-plan", forNetwork(api.picture))
	guarded.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		writeError(w, http.StatusNotFound, "no such route: the API starts at /api/v1/networks")
	})

	routes := http.NewServeMux()
	routes.HandleFunc("/healthz", probe(func() error { return nil }))
	routes.HandleFunc("/readyz", probe(src.Ready))
	routes.Handle("/", requireToken(o.Token, guarded))

	return &http.Server{
		Handler:           byMethod(routes, o),
		ReadHeaderTimeout: readTimeout,
		ReadTimeout:       readTimeout,
		WriteTimeout:      writeTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeader,
	}
}

// probe answers without a token, so it keeps the cause of a failure to itself.
func probe(check func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if check() != nil {
			writeError(w, http.StatusServiceUnavailable, "not ready: samples cannot be published now; the worker's log says why")
			return
		}
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		_, _ = fmt.Fprintln(w, "ok")
	}
}

// byMethod sets the headers that every answer has, bounds the time of a read, and admits no write but to o.Write.
func byMethod(read http.Handler, o Options) http.Handler {
	write := requireToken(o.Token, o.Write)
	allowed, remedy := "GET, HEAD", "these routes are read-only: use GET, or start serve with --http-write to accept samples"
	if o.Write != nil {
		allowed, remedy = "GET, HEAD, POST", "no such method: use GET to read, and POST to write samples"
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "no-referrer")
		header.Set("Cache-Control", "no-store")
		switch {
		case r.Method == http.MethodGet || r.Method == http.MethodHead:
			ctx, cancel := context.WithTimeout(r.Context(), sourceTimeout)
			defer cancel()
			read.ServeHTTP(w, r.WithContext(ctx))
		case r.Method == http.MethodPost && o.Write != nil:
			write.ServeHTTP(w, r)
		default:
			header.Set("Allow", allowed)
			writeError(w, http.StatusMethodNotAllowed, remedy)
		}
	})
}
