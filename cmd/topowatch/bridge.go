package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/sync/errgroup"

	"github.com/topowatch/topowatch/internal/broker"
	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/internal/gateway"
)

type bridgeCommand struct {
	Topic      []string `required:"" placeholder:"FILTER" help:"Topics to read, such as 'site/#'. The levels after the fixed part name the channels."`
	Network    string   `required:"" placeholder:"NAME" help:"The network that the readings belong to."`
	AlarmTopic string   `placeholder:"TOPIC" help:"Publish the network's alarms to this topic."`
	Metrics    string   `placeholder:"HOST:PORT" help:"Serve /metrics and /readyz at this address."`

	Only        []string `group:"Readings" placeholder:"PATTERN" help:"Take only these channels, such as '*.temperature' (default: all but the devices' housekeeping)."`
	Ignore      []string `group:"Readings" placeholder:"PATTERN" help:"Channels to leave out."`
	TimeColumn  string   `group:"Readings" placeholder:"KEY" help:"The key of the time in JSON, if it has an unusual name."`
	ArrivalTime bool     `group:"Readings" help:"Give every reading its time of arrival, whatever the device's clock says."`
	MaxChannels int      `group:"Readings" default:"1024" placeholder:"N" help:"Most channels to pass on; keep it at the worker's limit (default: ${default})."`

	Log  logFlags       `embed:""`
	MQTT gateway.Broker `embed:""`
	NATS broker.Client  `embed:""`
}

func (c *bridgeCommand) Run(ctx context.Context, out *console) error {
	if c.MaxChannels < 1 {
		return errors.New("--max-channels must be at least 1")
	}
	log, registry := c.Log.logger(out.Stderr), newRegistry()
	bridge, err := gateway.NewBridge(gateway.NewReporter(registry, log), gateway.BridgeOptions{
		Network: c.Network, Broker: c.MQTT, Topics: c.Topic, Only: c.Only, Ignore: c.Ignore,
		TimeKey: c.TimeColumn, ArrivalTime: c.ArrivalTime, MaxChannels: c.MaxChannels, AlarmTopic: c.AlarmTopic,
	})
	if err != nil {
		return err
	}
	conn, err := c.NATS.Connect(ctx, serverPatience, log)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	defer conn.Close()
	b, err := bus.NewInDomain(conn, c.NATS.Domain, bus.DefaultTimeout)
	if err != nil {
		return err
	}
	group, ctx := errgroup.WithContext(ctx)
	if c.Metrics != "" {
		listener, err := net.Listen("tcp", c.Metrics)
		if err != nil {
			return fmt.Errorf("%w; choose another address with --metrics", err)
		}
		server := bridgeServer(registry, func() bool { return bridge.Connected() && b.Connected() })
		group.Go(func() error { return serveHTTP(ctx, server, listener) })
	}
	if c.AlarmTopic != "" {
		group.Go(func() error {
			c.forwardAlarms(ctx, b, bridge, log)
			return nil
		})
	}
	group.Go(func() error { return bridge.Run(ctx, b) })
	return group.Wait()
}

func (c *bridgeCommand) forwardAlarms(ctx context.Context, b *bus.Bus, bridge *gateway.Bridge, log *slog.Logger) {
	for lastFailure := ""; ; {
		err := b.ForwardAlarms(ctx, c.Network, bridge.Session()+" "+c.AlarmTopic, bridge.Announce)
		if bus.Sleep(ctx, time.Second) != nil {
			return
		}
		if err.Error() != lastFailure {
			log.Warn("alarms wait to be published", "topic", c.AlarmTopic, "error", err)
		}
		lastFailure = err.Error()
	}
}

func bridgeServer(metrics prometheus.Gatherer, ready func() bool) *http.Server {
	routes := http.NewServeMux()
	routes.Handle("GET /metrics", promhttp.HandlerFor(metrics, promhttp.HandlerOpts{}))
	routes.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		if !ready() {
			http.Error(w, "not ready: the broker or NATS is out of reach; the bridge's log says why", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	return &http.Server{Handler: routes, ReadTimeout: 10 * time.Second, WriteTimeout: 30 * time.Second}
}
