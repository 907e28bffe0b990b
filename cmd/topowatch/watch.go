package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/topowatch/topowatch/internal/bus"
	"github.com/topowatch/topowatch/publish"
)

type watchCommand struct {
	Network string         `arg:"" optional:"" help:"The network to watch (default: all)."`
	Format  publish.Format `default:"text" enum:"text,json,csv" help:"Output format: text (updates, and alarms as they are raised), json (one update per line) or csv."`
	Alarms  bool           `help:"Print alarms alone, as they are raised, in any of the formats."`
	Stored  bool           `help:"Begin with what is stored already."`
	Count   uint           `placeholder:"N" help:"Stop after this many updates or, with --alarms, alarms."`

	Client clientFlags `embed:""`
}

func (c *watchCommand) Run(ctx context.Context, out *console) error {
	if err := publish.CheckNetwork(c.Network); err != nil && c.Network != "" {
		return err
	}
	writer, err := c.writer(out.Stdout)
	if err != nil {
		return err
	}
	b, disconnect, err := c.Client.connect(ctx, out)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	defer disconnect()
	news, err := c.subscribe(ctx, b)
	if err != nil {
		return unlessStopped(ctx, err)
	}
	if c.Format == publish.FormatText {
		fmt.Fprintf(out.Stderr, "Waiting for %s; press Ctrl-C to stop.\n", map[bool]string{false: "updates", true: "alarms"}[c.Alarms])
	}
	return errors.Join(unlessStopped(ctx, c.print(news, writer, out)), writer.Close())
}

func (c *watchCommand) writer(stdout io.Writer) (publish.Writer, error) {
	if c.Alarms {
		return publish.NewAlarmWriter(stdout, c.Format)
	}
	return publish.NewWriter(stdout, c.Format)
}

func (c *watchCommand) subscribe(ctx context.Context, b *bus.Bus) (iter.Seq[bus.News], error) {
	var reader *bus.Reader
	var err error
	switch {
	case c.Alarms && c.Stored:
		reader, err = b.ReadAlarms(ctx, c.Network, 1)
	case c.Alarms:
		reader, err = b.ReadAlarms(ctx, c.Network, 0)
	case c.Format == publish.FormatText:
		return b.Follow(ctx, c.Network, c.Stored)
	default:
		reader, err = b.ReadUpdates(ctx, c.Network, c.Stored)
	}
	return reader.News(ctx), err
}

func (c *watchCommand) print(all iter.Seq[bus.News], writer publish.Writer, out *console) error {
	alarms, writesAlarms := writer.(publish.AlarmWriter)
	written := uint(0)
	for news := range all {
		var err error
		switch {
		case news.Trouble != nil:
			fmt.Fprintf(out.Stderr, "warning: %v\n", news.Trouble)
			continue
		case news.Update != nil:
			err = writer.Write(news.Update)
		case writesAlarms:
			err = alarms.WriteAlarm(news.Alarm)
		}
		if news.Update != nil || c.Alarms {
			written++
		}
		if err != nil || c.Count > 0 && written == c.Count {
			return err
		}
	}
	return nil
}
