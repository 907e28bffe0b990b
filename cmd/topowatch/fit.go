package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/page"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

type fitCommand struct {
	Files            []string `arg:"" name:"file" help:"The recording: a file, several, or a folder; - is standard input."`
	Format           string   `default:"text" enum:"text,json,csv,dot,graphml,svg,html" help:"One of ${enum}."`
	Network          string   `placeholder:"NAME" help:"The network's name in the output. Default: the file's name."`
	Alarms           bool     `help:"Write only the alarms, as text, json or csv."`
	FailOnDifference bool     `help:"With --expect, exit with an error unless the last graph is ok and has exactly the drawn links."`

	config.Model `embed:""`
}

// tidyTime is how long an interrupted fit may take to clean up.
const tidyTime = 200 * time.Millisecond

var errInterrupted = errors.New("interrupted")

// Run ends soon after ctx does, though neither an estimate nor a read from a pipe can be stopped.
func (c *fitCommand) Run(ctx context.Context, out *console) error {
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		err = c.fit(ctx, out)
	}()
	select {
	case <-done:
		return err
	case <-ctx.Done():
	}
	select {
	case <-done:
	case <-time.After(tidyTime):
	}
	return errInterrupted
}

func (c *fitCommand) fit(ctx context.Context, out *console) error {
	resolved, err := c.Resolve()
	if err != nil {
		return err
	}
	if c.FailOnDifference && c.Expect == "" {
		return errors.New("--fail-on-difference needs a drawing; give --expect")
	}
	var tracker *track.Tracker
	writer, err := c.newWriter(out.Stdout, resolved, func(node string) (publish.Trace, bool) { return tracker.Readings(node) })
	if err != nil {
		return err
	}
	file, err := ingest.OpenAll(c.Files)
	if err != nil {
		return err
	}
	defer file.Close()

	progress := newProgress(out.Stderr, "reading")
	defer progress.close()
	options := resolved.Read
	options.Progress, options.Warn = progress.set, progress.warn
	// Printed updates cannot be taken back, so a window needs to know the order first.
	options.CheckOrder = resolved.Window != track.Length{} || resolved.Every != track.Length{}
	var last *publish.Update
	warming := true
	emit := func(output track.Output) error {
		if output.Alarm != nil {
			if early, ok := writer.(publish.AlarmWriter); ok {
				return progress.aside(func() error { return early.WriteAlarm(output.Alarm) })
			}
			return nil
		}
		if at := slices.IndexFunc(output.Update.Diagnostics, isTooLarge); at >= 0 {
			return errors.New(output.Update.Diagnostics[at].Message)
		}
		last, warming = output.Update, warming && output.Update.Status == publish.StatusWarmingUp
		return errors.Join(ctx.Err(), progress.aside(func() error { return writer.Write(output.Update) }))
	}
	read := func() error {
		if tracker, err = track.New(c.networkName(), resolved); err != nil {
			return err
		}
		return feed(ctx, file, options, tracker.Sink(emit))
	}
	if err = read(); errors.Is(err, ingest.ErrUnordered) {
		options.Sort = true
		err = read()
	}
	if err != nil {
		return err
	}
	progress.wait("estimating")
	if err := tracker.Finish(emit); err != nil {
		return err
	}
	progress.close()
	stats := tracker.Stats()
	if last == nil {
		return fmt.Errorf("too few rows: found %d, and the first update needs %d; lower --every, or leave out --window", stats.Rows, stats.Every)
	}
	if warming {
		progress.warn(fmt.Sprintf("there is no graph: %d rows never gave a usable window of %d; change --window, or leave it out", stats.Rows, stats.Window))
	}
	if stats.Wild > 0 {
		progress.warn(fmt.Sprintf("%d rows are left out, because their time is missing or far from all others", stats.Wild))
	}
	if stats.Repeated > 0 {
		progress.warn(fmt.Sprintf("%d values are left out, because they repeat an earlier time", stats.Repeated))
	}
	warnOfStrangers(last, resolved, progress.warn)
	if err := writer.Close(); err != nil || !c.FailOnDifference {
		return err
	}
	return checkDrawing(last)
}

func isTooLarge(d publish.Diagnostic) bool { return d.Code == publish.TooLarge }

// feed hands every batch of the file to add.
func feed(ctx context.Context, file *ingest.File, o ingest.Options, add func(*ingest.Batch) error) error {
	return file.Read(o, func(batch *ingest.Batch) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return add(batch)
	})
}

func (c *fitCommand) networkName() string {
	switch {
	case c.Network != "":
		return c.Network
	case c.Files[0] == "-":
		return "stdin"
	}
	path := c.Files[0]
	if len(c.Files) > 1 {
		path = filepath.Dir(path)
	}
	if absolute, err := filepath.Abs(path); err == nil {
		path = absolute
	}
	name := filepath.Base(path)
	if slices.Contains([]string{".gz", ".zst", ".bz2"}, filepath.Ext(name)) {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	return strings.TrimSuffix(name, filepath.Ext(name))
}

func (c *fitCommand) newWriter(w io.Writer, s track.Settings, readings func(node string) (publish.Trace, bool)) (publish.Writer, error) {
	plan, err := c.ReadFloorPlan(s.Positions)
	switch format := publish.Format(c.Format); {
	case err != nil:
		return nil, err
	case c.Alarms:
		return publish.NewAlarmWriter(w, format)
	case format == publish.FormatSVG:
		return publish.NewSVGWriter(w, plan), nil
	case format == "html":
		report := page.NewWriter(w)
		report.FloorPlan, report.Readings = plan, readings
		return report, nil
	default:
		return publish.NewWriter(w, format)
	}
}
