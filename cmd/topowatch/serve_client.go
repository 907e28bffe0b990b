package main

import (
	"context"
	"log/slog"
	"time"

	"github.com/topowatch/topowatch/internal/broker"
	"github.com/topowatch/topowatch/internal/bus"
)

// clientPatience covers a script that starts serve and a client together.
const clientPatience = 2 * time.Second

// clientFlags are the flags of a command that talks to a running worker's bus.
type clientFlags struct {
	NATS broker.Client `embed:""`
}

// connect returns the bus, and the function that closes its connection.
func (f clientFlags) connect(ctx context.Context, out *console) (*bus.Bus, func(), error) {
	conn, err := f.NATS.Connect(ctx, clientPatience, slog.New(slog.NewTextHandler(out.Stderr, nil)))
	if err != nil {
		return nil, nil, err
	}
	b, err := bus.NewInDomain(conn, f.NATS.Domain, bus.DefaultTimeout)
	if err != nil {
		conn.Close()
		return nil, nil, err
	}
	return b, conn.Close, nil
}
