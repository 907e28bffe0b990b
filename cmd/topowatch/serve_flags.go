package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/topowatch/topowatch/internal/broker"
	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/internal/config"
)

var errExposed = errors.New("can be reached from other machines")

// serviceFlags configure a worker, its NATS server and its HTTP server.
type serviceFlags struct {
	Embedded broker.Embedded `embed:""`
	NATS     broker.Client   `embed:""`

	HTTP          string `name:"http" default:"127.0.0.1:8080" placeholder:"HOST:PORT" group:"HTTP" help:"Address of the page, the metrics and the API (default: ${default})."`
	HTTPToken     string `name:"http-token" placeholder:"TOKEN" group:"HTTP" help:"Token that all routes but /healthz and /readyz demand."`
	MaxEdgeSeries int    `default:"5000" placeholder:"N" group:"HTTP" help:"Limit on per-edge and per-node metric series; 0 exports none (default: ${default})."`

	Replicas      int             `placeholder:"N" group:"Storage" help:"Copies of each stream (default: as it is; at first 3 on a cluster, else 1)."`
	Retention     config.Duration `default:"720h" placeholder:"AGE" group:"Storage" help:"Age at which samples are dropped; 0 is never (default: ${default})."`
	RetentionSize config.Size     `placeholder:"SIZE" group:"Storage" help:"Size beyond which the oldest samples are dropped (default: as it is; at first 8GiB, or half of the room there is)."`
	History       int64           `default:"100" placeholder:"N" group:"Storage" help:"Updates kept per network, at least 100 (default: ${default})."`

	MaxNetworks int             `default:"2000" placeholder:"N" group:"Worker" help:"Limit on the networks of all workers together (default: ${default})."`
	Estimators  int             `placeholder:"N" group:"Worker" help:"Estimates to run at once (default: one per core)."`
	Lease       config.Duration `default:"12s" placeholder:"TIME" group:"Worker" help:"How long a silent worker keeps its networks (default: ${default})."`
	AllowNoAuth bool            `group:"Worker" help:"Let --listen and --http face other machines without a token."`
}

func (f *serviceFlags) check() error {
	const leastHistory, mostReplicas, leastSize = 100, 5, 1 << 20
	switch {
	case f.Replicas < 0 || f.Replicas > mostReplicas:
		return errors.New("--replicas must lie between 1 and 5")
	case f.Replicas > 1 && f.NATS.URL == "":
		return errors.New("--replicas above 1 needs a cluster; name it with --nats")
	case f.Retention != 0 && time.Duration(f.Retention) < time.Second:
		return errors.New("--retention must be at least 1s, or 0 for no limit")
	case f.RetentionSize != 0 && f.RetentionSize < leastSize:
		return errors.New("--retention-size must be at least 1MiB")
	case f.History < leastHistory:
		return errors.New("--history must be at least 100")
	case f.MaxNetworks < 1:
		return errors.New("--max-networks must be at least 1")
	case f.Estimators < 0 || f.MaxEdgeSeries < 0:
		return errors.New("--estimators and --max-edge-series cannot be negative")
	case time.Duration(f.Lease) < time.Second:
		return errors.New("--lease must be at least 1s")
	}
	return f.checkExposure()
}

func (f *serviceFlags) checkExposure() error {
	switch {
	case f.AllowNoAuth:
	case f.NATS.URL == "" && f.NATS.Token == "" && f.NATS.Password == "" && broker.IsExposed(f.Embedded.Listen):
		return fmt.Errorf("--listen %s %w; set TOPOWATCH_NATS_TOKEN, or opt out with --allow-no-auth", f.Embedded.Listen, errExposed)
	case f.HTTPToken == "" && broker.IsExposed(f.HTTP):
		return fmt.Errorf("--http %s %w; set TOPOWATCH_HTTP_TOKEN, or opt out with --allow-no-auth", f.HTTP, errExposed)
	}
	return nil
}

func (f *serviceFlags) storage() bus.Storage {
	return bus.Storage{
		Domain: f.NATS.Domain, Replicas: f.Replicas, Retention: time.Duration(f.Retention), RetentionBytes: int64(f.RetentionSize),
		History: f.History, Lease: time.Duration(f.Lease),
	}
}
