package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/topowatch/topowatch/ingest"
	"github.com/topowatch/topowatch/publish"
)

// faultWindows fit well before the first fault: five minutes of the water loop, and a day of the chemical plant.
// Another set gets half of the rows before its first.
var faultWindows = map[string]int64{"skab": 300, "tennessee-eastman": 480}

type faultSet struct {
	name string
	runs []faultRun
}

type faultRun struct {
	samples *ingest.Batch
	inputs  []string
	// faults are first and last rows.
	faults [][2]int64
}

// loadFaults returns no runs for a folder that is not a set of faults.
func loadFaults(folder string) (faultSet, error) {
	set := faultSet{name: filepath.Base(folder)}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return set, err
	}
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		path := filepath.Join(folder, entry.Name())
		samples, noSamples := loadSamples(path)
		inputs, noInputs := os.ReadFile(filepath.Join(path, "inputs"))
		rows, noEvents := loadRows(filepath.Join(path, "events.csv"))
		if err := errors.Join(noSamples, noInputs, noEvents); err != nil {
			return set, err
		}
		run := faultRun{samples: samples, inputs: strings.Fields(strings.ReplaceAll(string(inputs), ",", " "))}
		for _, row := range rows {
			first, badFirst := strconv.ParseInt(row[0], 10, 64)
			last, badLast := strconv.ParseInt(row[1], 10, 64)
			if badFirst != nil || badLast != nil {
				return set, fmt.Errorf("%w: the rows in %s/events.csv are not whole numbers", errLayout, entry.Name())
			}
			run.faults = append(run.faults, [2]int64{first, last})
		}
		set.runs = append(set.runs, run)
	}
	return set, nil
}

// faultTable counts a fault as found by any alarm while it lasts. An alarm is false unless it comes within a quarter window of one's end.
func faultTable(sets []faultSet) (table, error) {
	t := newTable("Labelled faults (median and longest delay in rows)", "Data", "Window", "Detector", "Faults found", "Quarter windows with a false alarm")
	for _, set := range sets {
		window := cmp.Or(faultWindows[set.name], max(set.runs[0].faults[0][0]/2, 4))
		for _, d := range detectors {
			var found delays
			mistaken := 0
			for _, run := range set.runs {
				alarms, err := d.watch(run.samples, run.inputs, window)
				if err != nil {
					return t, fmt.Errorf("%s: %w", set.name, err)
				}
				for _, fault := range run.faults {
					found.listen(alarms, fault[0], fault[1]+1, func(publish.Alarm) bool { return true })
				}
				mistaken += quarters(slices.DeleteFunc(alarms, func(a publish.Alarm) bool {
					return slices.ContainsFunc(run.faults, func(fault [2]int64) bool { return fault[0] < a.Position && a.Position <= fault[1]+window/4 })
				}), window)
			}
			t.add(set.name, fmt.Sprint(window), d.name, found.String(), fmt.Sprint(mistaken))
		}
	}
	return t, nil
}
