package main

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/broker"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/gateway"
	"github.com/topowatch/topowatch/track"
)

// writeFlags open the HTTP routes that accept samples.
type writeFlags struct {
	Enabled bool        `name:"http-write" group:"HTTP" help:"Accept samples over HTTP: JSON, CSV, Arrow, InfluxDB line protocol and Prometheus remote write."`
	Limit   config.Size `name:"http-write-limit" default:"8MiB" placeholder:"SIZE" group:"HTTP" help:"Largest body to accept; it may unpack to four times that (default: ${default})."`
}

func (w writeFlags) check(f *serviceFlags) error {
	switch {
	case !w.Enabled:
	case w.Limit < 1<<10 || w.Limit > 256<<20:
		return errors.New("--http-write-limit must lie between 1KiB and 256MiB")
	case f.HTTPToken == "" && broker.IsExposed(f.HTTP):
		return fmt.Errorf("--http %s %w, so --http-write needs a token; set TOPOWATCH_HTTP_TOKEN", f.HTTP, errExposed)
	}
	return nil
}

func (w writeFlags) handler(f *serviceFlags, publisher gateway.Publisher, report *gateway.Reporter, settingsFor func(string) track.Settings) http.Handler {
	return gateway.NewHandler(publisher, report, gateway.HTTPOptions{
		MaxBody: int64(w.Limit), BehindToken: f.HTTPToken != "",
		Read: func(network string) ingest.Options { return settingsFor(network).Read },
	})
}
