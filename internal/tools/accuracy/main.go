// Command accuracy prints the tables of docs/accuracy.md.
//
//	go run ./internal/tools/accuracy [-runs N] [FOLDER]
//
// Each subfolder of FOLDER is a recording: data.csv holds the time, the sensors
// and then any inputs, and edges.csv the reference network as source,target.
// Without FOLDER only the simulations run.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

var errUsage = errors.New("usage: accuracy [-runs N] [FOLDER], with N at least 1")

func main() {
	runs := flag.Int("runs", 20, "simulated networks for each row of a table")
	flag.Parse()
	linalg.UseFastKernel()
	if err := run(os.Stdout, flag.Args(), *runs); err != nil {
		fmt.Fprintln(os.Stderr, "accuracy:", err)
		os.Exit(1)
	}
}

func run(out io.Writer, folders []string, runs int) error {
	if len(folders) > 1 || runs < 1 {
		return errUsage
	}
	var sections []func() (table, error)
	if len(folders) == 1 {
		recordings, err := loadRecordings(folders[0])
		if err != nil {
			return err
		}
		sections = append(sections,
			func() (table, error) { return rankingTable(recordings) },
			func() (table, error) { return recordedAlarmTable(recordings) })
	}
	sections = append(sections,
		func() (table, error) { return plantTable(runs) },
		func() (table, error) { return simulatedAlarmTable(runs) })
	for _, section := range sections {
		t, err := section()
		if err != nil {
			return err
		}
		if _, err := io.WriteString(out, t.markdown()); err != nil {
			return err
		}
	}
	return nil
}

// table has its header in the first row.
type table struct {
	title string
	rows  [][]string
}

func newTable(title string, header ...string) table { return table{title, [][]string{header}} }

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func (t table) markdown() string {
	var text strings.Builder
	fmt.Fprintf(&text, "## %s\n\n", t.title)
	for i, row := range t.rows {
		fmt.Fprintf(&text, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(&text, "%s|\n", strings.Repeat("|---", len(row)))
		}
	}
	return text.String() + "\n"
}

// follow runs batches through the pipeline, as fit does.
func follow(model config.Model, batches ...*ingest.Batch) ([]*publish.Update, error) {
	resolved, err := model.Resolve()
	if err != nil {
		return nil, err
	}
	var updates []*publish.Update
	emit := func(output track.Output) error {
		if output.Update != nil {
			updates = append(updates, output.Update)
		}
		return nil
	}
	tracker, err := track.New("accuracy", resolved)
	if err != nil {
		return nil, err
	}
	for i, batch := range batches {
		if err := tracker.Add(uint64(i+1), batch, emit); err != nil {
			return nil, err
		}
	}
	if err := tracker.Finish(emit); err != nil {
		return nil, err
	}
	return updates, nil
}
