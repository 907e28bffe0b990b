package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/publish"
)

type watchCommand struct {
	Network string         `arg:"" optional:"" help:"The network to watch (default: all)."`
	Format  publish.Format `default:"text" enum:"text,json,csv" help:"Output format: text, json (one update per line) or csv."`
	Stored  bool           `help:"Begin with the updates that are stored already."`
	Count   uint           `placeholder:"N" help:"Stop after this many updates."`

	Client clientFlags `embed:""`
}

func (c *watchCommand) Run(ctx context.Context, out *console) error {
	if err := publish.CheckNetwork(c.Network); err != nil && c.Network != "" {
		return err
	}
	writer, err := publish.NewWriter(out.Stdout, c.Format)
	if err != nil {
		return err
	}
	b, disconnect, err := c.Client.connect(ctx, out)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	defer disconnect()
	updates, err := b.ReadUpdates(ctx, c.Network, c.Stored)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	defer updates.Close()
	if c.Format == publish.FormatText {
		fmt.Fprintln(out.Stderr, "Waiting for updates; press Ctrl-C to stop.")
	}
	return errors.Join(unlessStopped(ctx, c.follow(ctx, updates, writer, out)), writer.Close())
}

func (c *watchCommand) follow(ctx context.Context, updates *bus.Reader, writer publish.Writer, out *console) error {
	for written := uint(0); c.Count == 0 || written < c.Count; {
		msg, err := updates.Next(ctx)
		if err != nil {
			if err := bus.Sleep(ctx, time.Second); err != nil {
				return err
			}
			fmt.Fprintf(out.Stderr, "warning: %v; trying again\n", err)
			continue
		}
		update, err := msg.Update()
		if err != nil {
			fmt.Fprintf(out.Stderr, "warning: skipped message %d on %q: %v\n", msg.Sequence, msg.Subject, err)
			continue
		}
		if err := writer.Write(update); err != nil {
			return err
		}
		written++
	}
	return nil
}
