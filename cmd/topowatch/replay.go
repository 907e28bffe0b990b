package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/publish"
)

type replayCommand struct {
	Files   []string `arg:"" name:"file" help:"The recording: a file, several, or a folder; - is standard input."`
	Network string   `required:"" placeholder:"NAME" help:"The network to publish it as."`
	Speed   float64  `placeholder:"FACTOR" help:"Multiple of real time (default: as fast as possible)."`

	Table  config.Table `embed:""`
	Client clientFlags  `embed:""`
}

func (c *replayCommand) Run(ctx context.Context, out *console) error {
	if err := publish.CheckNetwork(c.Network); err != nil {
		return fmt.Errorf("--network: %w", err)
	}
	if c.Speed < 0 || math.IsNaN(c.Speed) {
		return errors.New("--speed must be positive, or 0 for as fast as possible")
	}
	file, err := ingest.OpenAll(c.Files)
	if err != nil {
		return err
	}
	defer file.Close()
	b, disconnect, err := c.Client.connect(ctx, out)
	if err != nil {
		return err
	}
	defer disconnect()
	progress := newProgress(out.Stderr, "publishing")
	defer progress.close()
	options := c.Table.Ingest()
	// Published rows cannot be taken back, so the order must be known first.
	options.CheckOrder, options.Progress, options.Warn = true, progress.set, progress.warn
	rows := 0
	pace := pacer{speed: c.Speed, publish: func(batch *ingest.Batch) error {
		if err := b.PublishBatch(ctx, c.Network, batch); err != nil {
			return err
		}
		rows += len(batch.Times)
		return nil
	}}
	err = file.Read(options, func(batch *ingest.Batch) error { return pace.send(ctx, batch) })
	progress.close()
	if err != nil && rows > 0 {
		return fmt.Errorf("stopped after %d rows: %w", rows, err)
	}
	if err == nil {
		fmt.Fprintf(out.Stderr, "Published %d rows as %s. To see the updates: topowatch watch %[2]s --stored\n", rows, c.Network)
	}
	return err
}

// pacer publishes rows at a multiple of real time; at speed 0, without waiting.
type pacer struct {
	speed   float64
	publish func(*ingest.Batch) error
	// The first row, whose time is origin, was due at started.
	started time.Time
	origin  int64
}

func (p *pacer) send(ctx context.Context, batch *ingest.Batch) error {
	// Rows that fall due within one tick travel together.
	const tick = 100 * time.Millisecond
	for from, rows := 0, len(batch.Times); from < rows; {
		if wait := p.until(batch.Times[from]); wait > 0 {
			if err := bus.Sleep(ctx, max(wait, tick)); err != nil {
				return err
			}
		}
		to := from + 1
		for to < rows && p.until(batch.Times[to]) <= 0 {
			to++
		}
		if err := p.publish(bus.Rows(batch, from, to)); err != nil {
			return err
		}
		from = to
	}
	return nil
}

// until returns how long it is until a row is due.
func (p *pacer) until(rowTime int64) time.Duration {
	if p.speed == 0 || rowTime == ingest.NoTime {
		return 0
	}
	if p.started.IsZero() {
		p.started, p.origin = time.Now(), rowTime
	}
	due := min((float64(rowTime)-float64(p.origin))/p.speed, math.MaxInt64/2)
	return time.Duration(due) - time.Since(p.started)
}
