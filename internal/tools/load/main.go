// Command load measures one worker under load, through a real NATS server on
// loopback. The server and the producers run in this process and the worker in
// its own, so that its memory and CPU time are measured apart. It needs Linux.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"time"
)

const (
	sensors = 14
	window  = 2000
	every   = 250
	// A row closes when a row more than ten periods after it arrives.
	closingRows = 11
	// patience is how long the worker may go without publishing an update that is due.
	patience = 5 * time.Minute
)

type options struct {
	binary                string
	networks, rate, batch int
	duration              time.Duration
	floodRows             int
	restart               bool
}

func main() {
	var o options
	flag.StringVar(&o.binary, "binary", "", "the topowatch to measure (default: build it)")
	flag.IntVar(&o.networks, "networks", 1000, "networks in the steady load")
	flag.IntVar(&o.rate, "rate", 10, "rows a second that each network sends")
	flag.IntVar(&o.batch, "batch", 10, "rows per batch in the steady load")
	flag.DurationVar(&o.duration, "duration", time.Minute, "length of the steady load")
	flag.IntVar(&o.floodRows, "flood", 0, "in place of the steady load, find one network's highest rate with this many rows")
	flag.BoolVar(&o.restart, "restart", false, "after the steady load, restart the worker and time its recovery")
	flag.Parse()
	if err := run(o); err != nil {
		fmt.Fprintln(os.Stderr, "load:", err)
		os.Exit(1)
	}
}

func run(o options) error {
	if o.networks < 1 || o.rate < 1 || o.batch < 1 || o.duration <= 0 || o.floodRows != 0 && o.floodRows < window {
		return fmt.Errorf("-networks, -rate, -batch and -duration must be positive, and -flood at least %d", window)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	measure, r := steady, new(rig)
	if o.floodRows > 0 {
		measure = flood
	}
	err := r.start(ctx, o)
	if err == nil {
		err = measure(ctx, r, o)
	}
	return errors.Join(err, r.close())
}
