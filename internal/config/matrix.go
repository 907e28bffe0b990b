package config

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/topowatch/topowatch/track"
)

// largestTable is the most bytes that a matrix file may have.
const largestTable = 32 << 20

// readTable reads a matrix with a row for each sensor. An empty path gives nil.
func readTable(path string) (*track.Table, error) {
	if path == "" {
		return nil, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), largestTable+1))
	if err != nil {
		return nil, err
	}
	if len(text) > largestTable {
		return nil, fmt.Errorf("%s is larger than %d MiB", path, largestTable>>20)
	}
	table, err := parseTable(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return table, nil
}

func parseTable(text []byte) (*track.Table, error) {
	reader := csv.NewReader(bytes.NewReader(text))
	if at := bytes.IndexAny(text, ",;\t"); at >= 0 {
		reader.Comma = rune(text[at])
	}
	records, err := reader.ReadAll()
	if err != nil {
		return nil, fmt.Errorf("every row needs as many cells as the header: %w", err)
	}
	for _, record := range records {
		for i := range record {
			record[i] = strings.TrimSpace(record[i])
		}
	}
	if len(records) < 2 || len(records[0]) < 2 || !strings.EqualFold(records[0][0], "sensor") {
		return nil, fmt.Errorf("it needs the header %q and a row for each sensor", "sensor,<name>,…")
	}
	table := &track.Table{Columns: records[0][1:]}
	for _, record := range records[1:] {
		row := make([]float64, len(table.Columns))
		for j, cell := range record[1:] {
			if reader.Comma != ',' {
				cell = strings.Replace(cell, ",", ".", 1)
			}
			if row[j], err = strconv.ParseFloat(cell, 64); err != nil || math.IsNaN(row[j]-row[j]) {
				return nil, fmt.Errorf("row %q, column %q holds %q, which is not a finite number", record[0], table.Columns[j], cell)
			}
		}
		table.Sensors, table.Values = append(table.Sensors, record[0]), append(table.Values, row)
	}
	return table, nil
}
