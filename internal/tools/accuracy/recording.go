package main

import (
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/topowatch/topowatch/ingest"
)

var errLayout = errors.New("the folder is not laid out as docs/accuracy.md describes")

// pair names two nodes, in sorted order.
type pair [2]string

func newPair(a, b string) pair { return pair{min(a, b), max(a, b)} }

type recording struct {
	name    string
	samples *ingest.Batch
	// sensors and inputs split the channels. Inputs follow the last channel that has an edge.
	sensors, inputs []string
	edges           map[pair]bool
}

func loadFolder(folder string) (recordings []recording, faults []faultSet, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, nil, err
	}
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		path := filepath.Join(folder, entry.Name())
		set, err := loadFaults(path)
		if len(set.runs) > 0 {
			faults = append(faults, set)
		} else if err == nil {
			var r recording
			r, err = loadRecording(path)
			recordings = append(recordings, r)
		}
		if err != nil {
			return nil, nil, fmt.Errorf("%s: %w", entry.Name(), err)
		}
	}
	if len(recordings)+len(faults) == 0 {
		return nil, nil, fmt.Errorf("%w: %s has no subfolder", errLayout, folder)
	}
	return recordings, faults, nil
}

func loadSamples(folder string) (*ingest.Batch, error) {
	samples, path := &ingest.Batch{}, filepath.Join(folder, "data.csv")
	if _, err := os.Stat(path + ".gz"); err == nil {
		path += ".gz"
	}
	return samples, ingest.ReadFile(path, ingest.Options{Sort: true}, func(b *ingest.Batch) error {
		if samples.Channels != nil && !slices.Equal(samples.Channels, b.Channels) {
			return fmt.Errorf("%w: data.csv needs one column for each channel", errLayout)
		}
		samples.Channels = slices.Clone(b.Channels)
		samples.Times, samples.Values = append(samples.Times, b.Times...), append(samples.Values, b.Values...)
		return nil
	})
}

// loadRows returns the rows of a CSV file after its header. Each has at least two cells.
func loadRows(path string) ([][]string, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return nil, err
	}
	if len(rows) < 2 || len(rows[0]) < 2 {
		return nil, fmt.Errorf("%w: %s needs a header and rows of two cells", errLayout, filepath.Base(path))
	}
	return rows[1:], nil
}

func loadRecording(folder string) (r recording, err error) {
	r = recording{name: filepath.Base(folder), edges: map[pair]bool{}}
	if r.samples, err = loadSamples(folder); err != nil {
		return r, err
	}
	rows, err := loadRows(filepath.Join(folder, "edges.csv"))
	if err != nil {
		return r, err
	}
	sensors := 0
	for _, row := range rows {
		source, target := slices.Index(r.samples.Channels, row[0]), slices.Index(r.samples.Channels, row[1])
		if source < 0 || target < 0 {
			return r, fmt.Errorf("%w: the edge from %q to %q has an end that data.csv lacks", errLayout, row[0], row[1])
		}
		r.edges[newPair(row[0], row[1])], sensors = true, max(sensors, source+1, target+1)
	}
	r.sensors, r.inputs = r.samples.Channels[:sensors], r.samples.Channels[sensors:]
	return r, nil
}
