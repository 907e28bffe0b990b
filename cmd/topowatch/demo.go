package main

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/broker"
	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/simulate"
)

// The demo runs 800 rows a second, so the graph appears after 2.5 s and is first cut after 4 s.
const (
	demoNetwork                        = "demo"
	demoSpeed                          = 80
	demoWindow, demoEvery, demoRewires = 2000, 250, 3250
	// demoRetention bounds the store of a demo that is left running.
	demoRetention = 256 << 20
)

type demoCommand struct {
	Duration config.Duration `placeholder:"TIME" help:"End after this long, such as 10s. Default: run until Ctrl-C."`
	Nodes    int             `default:"14" help:"Nodes in the network."`
	Hidden   int             `placeholder:"N" help:"Nodes without a sensor, at most half."`
	Seed     uint64          `default:"1" help:"Seed of the network and its noise."`
	Listen   string          `placeholder:"HOST:PORT" help:"Address of the NATS server. Default: 127.0.0.1:4222, or a free port if that is taken."`
	HTTP     string          `name:"http" placeholder:"HOST:PORT" help:"Address of the page. Default: 127.0.0.1:8080, or a free port if that is taken."`

	AllowNoAuth bool `help:"Let --listen and --http face other machines."`
}

func (c *demoCommand) Run(ctx context.Context, out *console) error {
	model := config.Model{Window: config.Rows(demoWindow), Every: config.Rows(demoEvery)}
	recipe := simulate.Config{Nodes: c.Nodes, Hidden: c.Hidden, Noise: 0.05, RewireEvery: demoRewires, Seed: c.Seed, Start: time.Now().Truncate(time.Second)}
	if c.Hidden > 0 {
		// Hidden nodes need quieter sensors, and the form of the input matrix names them.
		recipe.Noise, model.Graph, model.InputMap = 0.002, "laplacian", []float64{1, 1}
	}
	scenario, err := simulate.NewScenario(recipe)
	if err != nil {
		return err
	}
	networks, err := config.Load("", model, []string{"window", "every", "graph", "input-map"})
	if err != nil {
		return err
	}
	store, err := os.MkdirTemp("", "topowatch-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(store)

	flags := serviceFlags{
		Embedded: broker.Embedded{Listen: orFreePort(c.Listen, "4222"), DataDir: store}, HTTP: orFreePort(c.HTTP, "8080"),
		MaxEdgeSeries: 5000, RetentionSize: demoRetention, History: 100, MaxNetworks: 100, Lease: config.Duration(12 * time.Second), AllowNoAuth: c.AllowNoAuth,
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if c.Duration > 0 {
		defer time.AfterFunc(time.Duration(c.Duration), stop).Stop()
	}
	running, err := flags.start(ctx, networks.For, slog.New(slog.NewTextHandler(out.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn})))
	if err != nil {
		return unlessStopped(ctx, err)
	}
	fmt.Fprintf(out.Stdout, "A simulated network of %d nodes, %d of them with a sensor, runs at %d times real time.\n"+
		"The worker sees only its samples, over NATS at %s.\nOpen %s to watch the graph. Ctrl-C ends the demo.\n\n",
		c.Nodes, c.Nodes-c.Hidden, demoSpeed, running.NATSURL, running.PageURL)

	story := newNarrator(out.Stdout)
	group, playing := errgroup.WithContext(ctx)
	group.Go(running.Wait)
	group.Go(func() error { return unlessStopped(playing, feedDemo(playing, running.Bus, scenario, story)) })
	group.Go(func() error { return unlessStopped(playing, followDemo(playing, running.Bus, story)) })
	context.AfterFunc(playing, stop)
	if err := group.Wait(); err != nil {
		return err
	}
	story.conclude()
	return nil
}

// orFreePort returns the given address, or else the usual loopback port if it is free.
func orFreePort(given, usual string) string {
	if given != "" {
		return given
	}
	address := net.JoinHostPort("127.0.0.1", usual)
	listener, err := net.Listen("tcp", address)
	if err != nil || listener.Close() != nil {
		return "127.0.0.1:0"
	}
	return address
}

func feedDemo(ctx context.Context, b *bus.Bus, scenario *simulate.Scenario, story *narrator) error {
	pace := pacer{speed: demoSpeed, publish: func(batch *ingest.Batch) error { return b.PublishBatch(ctx, demoNetwork, batch) }}
	for {
		stretch := scenario.Next(stretchRows)
		story.learn(stretch)
		if err := pace.send(ctx, stretch.Batch); err != nil {
			return err
		}
	}
}

func followDemo(ctx context.Context, b *bus.Bus, story *narrator) error {
	all, err := b.Follow(ctx, demoNetwork, true)
	if err != nil {
		return err
	}
	for news := range all {
		switch {
		case news.Alarm != nil:
			story.hear(*news.Alarm)
		case news.Update != nil:
			story.tell(news.Update)
		default:
			return news.Trouble
		}
	}
	return ctx.Err()
}
