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

func loadRecordings(folder string) ([]recording, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var recordings []recording
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		r, err := loadRecording(filepath.Join(folder, entry.Name()))
		if err != nil {
			return nil, fmt.Errorf("%s: %w", entry.Name(), err)
		}
		recordings = append(recordings, r)
	}
	if len(recordings) == 0 {
		return nil, fmt.Errorf("%w: %s has no subfolder", errLayout, folder)
	}
	return recordings, nil
}

func loadRecording(folder string) (recording, error) {
	r := recording{name: filepath.Base(folder), samples: &ingest.Batch{}, edges: map[pair]bool{}}
	err := ingest.ReadFile(filepath.Join(folder, "data.csv"), ingest.Options{Sort: true}, func(b *ingest.Batch) error {
		if r.samples.Channels != nil && !slices.Equal(r.samples.Channels, b.Channels) {
			return fmt.Errorf("%w: data.csv needs one column for each channel", errLayout)
		}
		r.samples.Channels = slices.Clone(b.Channels)
		r.samples.Times, r.samples.Values = append(r.samples.Times, b.Times...), append(r.samples.Values, b.Values...)
		return nil
	})
	if err != nil {
		return r, err
	}
	file, err := os.Open(filepath.Join(folder, "edges.csv"))
	if err != nil {
		return r, err
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		return r, err
	}
	if len(rows) < 2 || len(rows[0]) < 2 {
		return r, fmt.Errorf("%w: edges.csv needs a header and rows of source,target", errLayout)
	}
	sensors := 0
	for _, row := range rows[1:] {
		source, target := slices.Index(r.samples.Channels, row[0]), slices.Index(r.samples.Channels, row[1])
		if source < 0 || target < 0 {
			return r, fmt.Errorf("%w: the edge from %q to %q has an end that data.csv lacks", errLayout, row[0], row[1])
		}
		r.edges[newPair(row[0], row[1])], sensors = true, max(sensors, source+1, target+1)
	}
	r.sensors, r.inputs = r.samples.Channels[:sensors], r.samples.Channels[sensors:]
	return r, nil
}
