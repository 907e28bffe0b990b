package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"golang.org/x/sync/errgroup"

	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/internal/gateway"
	"github.com/topowatch/topowatch/internal/httpapi"
	"github.com/topowatch/topowatch/internal/worker"
	"github.com/topowatch/topowatch/metrics"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

// serverPatience is how long a worker waits for a NATS server that starts beside it.
const serverPatience = 10 * time.Second

// service is a running worker with its HTTP server and, unless there is an
// external one, its NATS server.
type service struct {
	// Bus is for publishing samples and reading updates within the process.
	Bus *bus.Bus
	// NATSURL is set for an embedded server. It and PageURL hold the ports that were bound.
	NATSURL, PageURL string

	group   *errgroup.Group
	closers []func()
}

// start returns once samples can be published. The service runs until ctx
// ends, and the caller must Wait for it.
func (f *serviceFlags) start(ctx context.Context, settingsFor func(network string) track.Settings, log *slog.Logger) (*service, error) {
	return f.startWith(ctx, writeFlags{}, settingsFor, nil, log)
}

// startWith is start for a service that may accept samples over HTTP, and show floor plans.
func (f *serviceFlags) startWith(ctx context.Context, write writeFlags, settingsFor func(string) track.Settings,
	planFor func(string) *publish.FloorPlan, log *slog.Logger) (_ *service, err error) {
	if err := cmp.Or(write.check(f), f.check()); err != nil {
		return nil, err
	}
	s := new(service)
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	listener, err := listenHTTP(f.HTTP)
	if err != nil {
		return nil, err
	}
	s.PageURL = "http://" + listener.Addr().String() + "/"
	s.closers = append(s.closers, func() { _ = listener.Close() })
	conn, err := s.connect(ctx, f, log)
	if err != nil {
		return nil, err
	}
	s.closers = append(s.closers, conn.Close)
	if s.Bus, err = bus.NewInDomain(conn, f.NATS.Domain, bus.DefaultTimeout); err != nil {
		return nil, err
	}
	registry := newRegistry()
	options := worker.Options{
		Storage: f.storage(), MaxNetworks: f.MaxNetworks, Estimators: f.Estimators, Settings: settingsFor, Log: log,
		Metrics: metrics.New(registry, metrics.Options{MaxEdgeSeries: cmp.Or(f.MaxEdgeSeries, -1), RefusalReasons: worker.RefusalReasons()}),
	}
	if s.NATSURL != "" {
		// The data directory is locked, so a lease under this name is left from a crash.
		options.ID = "embedded"
	}
	w, err := worker.New(ctx, conn, options)
	if err != nil {
		return nil, err
	}
	log.Info("serving", "nats", cmp.Or(s.NATSURL, conn.ConnectedAddr()), "http", s.PageURL)
	s.group, ctx = errgroup.WithContext(ctx)
	go collectSooner(ctx)
	s.group.Go(func() error { return w.Run(ctx) })
	routes := httpapi.Options{Token: f.HTTPToken, FloorPlan: planFor}
	if write.Enabled {
		routes.Write = write.handler(f, s.Bus, gateway.NewReporter(registry, log), settingsFor)
	}
	s.group.Go(func() error { return serveHTTP(ctx, httpapi.NewServer(w, registry, routes), listener) })
	return s, nil
}

func newRegistry() *prometheus.Registry {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	return registry
}

func (s *service) connect(ctx context.Context, f *serviceFlags, log *slog.Logger) (*nats.Conn, error) {
	if f.NATS.URL != "" {
		return f.NATS.Connect(ctx, serverPatience, log)
	}
	server, err := f.Embedded.Start(f.NATS, log)
	if err != nil {
		return nil, err
	}
	s.NATSURL, s.closers = server.URL(), append(s.closers, server.Close)
	return server.Connect(log)
}

// Wait returns when the service has stopped and let go of everything.
func (s *service) Wait() error {
	defer s.close()
	return s.group.Wait()
}

func (s *service) close() {
	for _, closer := range slices.Backward(s.closers) {
		closer()
	}
}

func listenHTTP(address string) (net.Listener, error) {
	// Listen would take an empty address to mean every interface.
	if _, _, err := net.SplitHostPort(address); err != nil {
		return nil, errors.New("--http needs HOST:PORT, such as 127.0.0.1:8080")
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("%w; choose another address with --http", err)
	}
	return listener, nil
}

func serveHTTP(ctx context.Context, server *http.Server, listener net.Listener) error {
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return fmt.Errorf("HTTP server: %w", err)
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if server.Shutdown(grace) != nil {
		_ = server.Close() // Requests that outlast the grace are cut off.
	}
	return nil
}
