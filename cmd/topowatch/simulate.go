package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
)

// stretchRows is the most rows that are simulated at a time.
const stretchRows = 250

type simulateCommand struct {
	Network string  `placeholder:"NAME" help:"Publish the rows as this network. Default: write them to standard output."`
	Format  string  `env:"-" default:"csv" enum:"csv,jsonl" help:"Format on standard output: csv, or jsonl for a JSON object on each line."`
	Rows    int64   `default:"10000" help:"Rows to make, 100ms apart; 0 never ends."`
	Speed   float64 `placeholder:"FACTOR" help:"Multiple of real time. Default: as fast as possible, or 1 with --rows 0."`
	Truth   string  `placeholder:"FILE" help:"Write the true graph here as CSV: from_row,source,target,weight, with a further line for each change."`

	Nodes       int     `default:"14" help:"Nodes in the network; each has an input."`
	Hidden      int     `placeholder:"N" help:"Nodes without a sensor, at most half. To find them, lower --noise to about 0.002."`
	Noise       float64 `default:"0.05" help:"Standard deviation of the state noise and the sensor noise."`
	RewireEvery int64   `placeholder:"ROWS" help:"Cut an edge and add one in turn, this many rows apart. Default: never."`
	Seed        uint64  `default:"1" help:"Seed of the network and its noise."`

	Client clientFlags `embed:""`
}

func (c *simulateCommand) Run(ctx context.Context, out *console) (err error) {
	if c.Rows < 0 || !(c.Speed >= 0) {
		return errors.New("--rows and --speed cannot be negative")
	}
	// A file is the same on every day; a live network keeps the present time.
	start := time.Unix(0, 0)
	if c.Network != "" {
		if err := publish.CheckNetwork(c.Network); err != nil {
			return fmt.Errorf("--network: %w", err)
		}
		start = time.Now().Truncate(time.Second)
	} else if c.Client.NATS.URL != "" && os.Getenv("TOPOWATCH_NATS") == "" {
		return errors.New("--nats needs --network, the name to publish under")
	}
	scenario, err := simulate.NewScenario(simulate.Config{
		Nodes: c.Nodes, Hidden: c.Hidden, Noise: c.Noise, RewireEvery: c.RewireEvery, Seed: c.Seed, Start: start,
	})
	if err != nil {
		return err
	}
	truth := io.Discard
	if c.Truth != "" {
		file, createErr := os.Create(c.Truth)
		if createErr != nil {
			return fmt.Errorf("--truth: %w", createErr)
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		truth = file
	}
	pace := pacer{speed: c.Speed, publish: (&textRows{out: bufio.NewWriter(out.Stdout), json: c.Format == "jsonl"}).write}
	if c.Network != "" {
		b, disconnect, err := c.Client.connect(ctx, out)
		if err != nil {
			return err
		}
		defer disconnect()
		pace.publish = func(batch *ingest.Batch) error { return b.PublishBatch(ctx, c.Network, batch) }
	}
	if c.Rows > 0 {
		return c.play(ctx, scenario, &pace, truth, out)
	}
	if c.Rows = math.MaxInt64; pace.speed == 0 {
		pace.speed = 1
	}
	return unlessStopped(ctx, c.play(ctx, scenario, &pace, truth, out))
}

func (c *simulateCommand) play(ctx context.Context, scenario *simulate.Scenario, pace *pacer, truth io.Writer, out *console) error {
	for left := c.Rows; left > 0; {
		stretch := scenario.Next(min(left, stretchRows))
		left -= int64(len(stretch.Batch.Times))
		if stretch.Change != nil {
			fmt.Fprintln(out.Stderr, describeRewiring(stretch))
		}
		if err := errors.Join(ctx.Err(), writeTruth(truth, stretch)); err != nil {
			return err
		}
		if err := pace.send(ctx, stretch.Batch); err != nil {
			return err
		}
	}
	return nil
}

func describeRewiring(stretch simulate.Stretch) string {
	verb := "adds"
	if stretch.Change.Kind == publish.Removed {
		verb = "cuts"
	}
	return fmt.Sprintf("At row %d the simulator %s %s – %s.", stretch.First, verb, stretch.Change.Source, stretch.Change.Target)
}

// writeTruth writes the first graph whole, and after that each edge that changes; a cut one has weight 0.
func writeTruth(w io.Writer, stretch simulate.Stretch) error {
	var text strings.Builder
	var edges []publish.Edge
	if stretch.First == 0 {
		text.WriteString("from_row,source,target,weight\n")
		edges = simulate.Edges(stretch.Weights, false)
	} else if change := stretch.Change; change != nil {
		edges = []publish.Edge{{Source: change.Source, Target: change.Target, Weight: change.After}}
	}
	for _, edge := range edges {
		fmt.Fprintf(&text, "%d,%s,%s,%g\n", stretch.First, edge.Source, edge.Target, edge.Weight)
	}
	_, err := io.WriteString(w, text.String())
	return err
}

// textRows writes batches as one CSV table or as JSON Lines, with the time in seconds.
type textRows struct {
	out  *bufio.Writer
	json bool
	// Each line has lead before its time, before[i] before value i, and end after the last.
	lead, end string
	before    []string
}

func (t *textRows) begin(channels []string) {
	if !t.json {
		fmt.Fprintf(t.out, "time,%s\n", strings.Join(channels, ","))
		t.before, t.end = slices.Repeat([]string{","}, len(channels)), "\n"
		return
	}
	t.lead, t.end = `{"time":`, "}\n"
	for _, channel := range channels {
		t.before = append(t.before, `,"`+channel+`":`) // The simulator's names need no escapes.
	}
}

func (t *textRows) write(batch *ingest.Batch) error {
	if t.before == nil {
		t.begin(batch.Channels)
	}
	for k, at := range batch.Times {
		line := strconv.AppendFloat(append(t.out.AvailableBuffer(), t.lead...), float64(at)/float64(time.Second), 'f', -1, 64)
		for i, value := range batch.Row(k) {
			line = strconv.AppendFloat(append(line, t.before[i]...), value, 'g', -1, 64)
		}
		if _, err := t.out.Write(append(line, t.end...)); err != nil {
			return err
		}
	}
	return t.out.Flush()
}
