package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/track"
)

type inspectCommand struct {
	Files []string `arg:"" name:"file" help:"The recording: a file, several, or a folder; - is standard input."`

	Table    config.Table    `embed:""`
	Repairs  config.Repairs  `embed:""`
	Inputs   config.Names    `group:"Samples" placeholder:"NAME" help:"Known inputs, besides the columns named u.<node>. Takes patterns such as drive.*."`
	Lateness config.Duration `group:"Samples" placeholder:"DURATION" help:"How long a row waits for its values. Default: 10 periods."`
}

func (c *inspectCommand) Run(ctx context.Context, out *console) error {
	settings, err := config.Model{Table: c.Table, Repairs: c.Repairs, Inputs: c.Inputs, Lateness: c.Lateness}.Resolve()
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
	options := settings.Read
	options.Progress, options.Warn = progress.set, progress.warn

	var tracker *track.Tracker
	read := func() error {
		if tracker, err = track.New("inspect", settings); err != nil {
			return err
		}
		return feed(ctx, file, options, tracker.Sink(func(track.Output) error { return nil }))
	}
	if err = read(); errors.Is(err, ingest.ErrUnordered) {
		options.Sort = true
		err = read()
	}
	if err != nil {
		return err
	}
	found, err := tracker.Inspect()
	if err != nil {
		return err
	}
	progress.close()

	var report strings.Builder
	w := tabwriter.NewWriter(&report, 0, 0, 2, ' ', 0)
	writeOverview(w, file.Description(), found, tracker.Stats())
	writeColumns(w, file.Description(), found)
	fmt.Fprintf(w, "\n%s\n", suggestWindow(found))
	if err := w.Flush(); err != nil {
		return err
	}
	for line := range strings.Lines(report.String()) {
		if _, err := fmt.Fprintln(out.Stdout, strings.TrimRight(line, " \n")); err != nil {
			return err
		}
	}
	return nil
}

// harmless quotes a text from the file if a terminal would act on it.
func harmless(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsGraphic(r) }) {
		return strconv.Quote(text)
	}
	return text
}

func writeOverview(w io.Writer, d ingest.Description, s track.Inspection, stats track.Stats) {
	line := func(label, format string, values ...any) {
		fmt.Fprintf(w, "%s\t%s\n", label, harmless(fmt.Sprintf(format, values...)))
	}
	layout := strings.Join(d.Layouts, ", ")
	if d.Tables > 1 {
		layout += fmt.Sprintf(", from %d tables", d.Tables)
	}
	if len(d.Keys) > 0 {
		layout += ", in long form by " + strings.Join(d.Keys, " and ")
	}
	line("Layout", "%s", layout)
	if len(d.Time) > 0 {
		line("Time", "%s", strings.Join(d.Time, " + "))
	} else {
		line("Time", "no column; rows are --period apart")
	}
	line("Period", "%s", lengthOf(1, s))
	line("Span", "%s to %s (%s)", s.Window.Start.Format(time.RFC3339Nano), s.Window.End.Format(time.RFC3339Nano), lengthOf(s.Window.Rows, s))
	line("Rows", "%d, of which %d are empty", s.Window.Rows, max(s.Window.Rows-int64(s.Rows), 0))
	if stats.Wild > 0 || stats.Repeated > 0 {
		line("Unused", "%d rows far from all others in time, %d values that repeat a time", stats.Wild, stats.Repeated)
	}
	for _, note := range s.Clock {
		line("Clock", "%s", note.Message)
	}
}

func writeColumns(w io.Writer, d ingest.Description, s track.Inspection) {
	fmt.Fprint(w, "\nColumn\tRole\tReadings\tGaps\tNotes\n")
	for _, channel := range s.Channels {
		role, notes := "sensor", []string(nil)
		if channel.Input {
			role = "input"
		}
		if words := d.Words[channel.Name]; words > 0 {
			notes = append(notes, fmt.Sprintf("%d cells have a word or code for no value", words))
		}
		for _, note := range channel.Notes {
			if note.Count > 0 {
				note.Message = fmt.Sprintf("%d values: %s", note.Count, note.Message)
			}
			notes = append(notes, note.Message)
		}
		fmt.Fprintf(w, "%s\t%s\t%d\t%d\t%s\n", harmless(channel.Name), role, channel.Readings, channel.Missing, harmless(strings.Join(notes, "; ")))
	}
	for _, column := range d.LeftOut {
		fmt.Fprintf(w, "%s\tleft out\t\t\t%s\n", harmless(column.Name), column.Reason)
	}
}

// lengthOf gives the time that rows span, in days from two of them on.
func lengthOf(rows int64, s track.Inspection) string {
	seconds := float64(rows) * s.Window.Period
	if days := seconds / 86400; days >= 2 {
		return strconv.FormatFloat(math.Round(10*days)/10, 'f', -1, 64) + "d"
	}
	text := time.Duration(math.Round(seconds * 1e9)).String()
	return strings.Replace(strings.Replace(text, "m0s", "m", 1), "h0m", "h", 1)
}

// suggestWindow applies a rule of thumb: a stream's default window, or 50 rows for each
// channel if that is more, lengthened by the share of the readings that are missing.
func suggestWindow(s track.Inspection) string {
	const leastRows, rowsPerChannel = 2000, 50
	channels, readings := 0.0, 0.0
	for _, channel := range s.Channels {
		if channel.Readings > 0 {
			channels, readings = channels+1, readings+float64(channel.Readings)
		}
	}
	filled := max(readings, 1) / max(channels*float64(s.Rows), 1)
	rows := 500 * int64(math.Round(max(leastRows, rowsPerChannel*channels)/filled/500))
	advice := fmt.Sprintf("--window %d (%s)", rows, lengthOf(rows, s))
	if 2*rows > int64(s.Rows) {
		return "This recording is too short to follow changes, so fit it whole. A longer one would suit " + advice + "."
	}
	return "To follow changes, a window that would suit is " + advice + "."
}
