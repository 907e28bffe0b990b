// Command accuracy prints the tables of docs/accuracy.md.
//
//	go run ./internal/tools/accuracy [-runs N] [-only WORD] [FOLDER]
//
// A subfolder of FOLDER is a recording or a set of faults. In a recording,
// data.csv holds the time, the sensors and then any inputs, and edges.csv the
// reference network as source,target. A set of faults has a folder for each run:
// data.csv or data.csv.gz, events.csv with each fault's first and last row, and
// a file named inputs with a list of channels. Without FOLDER only the simulations run.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/internal/config"
	"github.com/topowatch/topowatch/internal/linalg"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/track"
)

var errUsage = errors.New("usage: accuracy [-runs N] [-only graphs|plants|alarms|changes] [FOLDER], with N at least 1")

func main() {
	runs := flag.Int("runs", 20, "simulated networks for each row of a table")
	only := flag.String("only", "", "print only the tables on graphs, plants, alarms or changes")
	flag.Parse()
	linalg.UseFastKernel()
	if err := run(os.Stdout, flag.Args(), *runs, *only); err != nil {
		fmt.Fprintln(os.Stderr, "accuracy:", err)
		os.Exit(1)
	}
}

// section is a table, and the word by which -only picks it.
type section struct {
	word  string
	build func() (table, error)
}

func run(out io.Writer, folders []string, runs int, only string) error {
	if len(folders) > 1 || runs < 1 {
		return errUsage
	}
	var sections []section
	if len(folders) == 1 {
		recordings, faults, err := loadFolder(folders[0])
		if err != nil {
			return err
		}
		sections = append(sections,
			section{"graphs", func() (table, error) { return rankingTable(recordings) }},
			section{"alarms", func() (table, error) { return faultTable(faults) }},
			section{"alarms", func() (table, error) { return rewiredTable(recordings, runs) }})
	}
	sections = append(sections,
		section{"alarms", func() (table, error) { return steadyTable(runs) }},
		section{"plants", func() (table, error) { return plantTable(runs) }},
		section{"changes", func() (table, error) { return changeTable(runs) }})
	if sections = slices.DeleteFunc(sections, func(s section) bool { return only != "" && s.word != only }); len(sections) == 0 {
		return errUsage
	}
	for _, s := range sections {
		t, err := s.build()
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

// drive runs batches through the pipeline, as fit does.
func drive(model config.Model, batches []*ingest.Batch, take func(track.Output)) error {
	resolved, err := model.Resolve()
	if err != nil {
		return err
	}
	tracker, err := track.New("accuracy", resolved)
	if err != nil {
		return err
	}
	emit := func(output track.Output) error {
		take(output)
		return nil
	}
	for i, batch := range batches {
		if err := tracker.Add(uint64(i+1), batch, emit); err != nil {
			return err
		}
	}
	return tracker.Finish(emit)
}

// follow returns the updates of some batches.
func follow(model config.Model, batches ...*ingest.Batch) (updates []*publish.Update, err error) {
	err = drive(model, batches, func(output track.Output) {
		if output.Update != nil {
			updates = append(updates, output.Update)
		}
	})
	return updates, err
}
