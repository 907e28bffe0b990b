package config

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// largestFile is the most bytes that a file named by a setting may have.
const largestFile = 32 << 20

// readFile parses the text of the file that a flag names. An empty path gives the zero value.
func readFile[T any](flag, path string, parse func(text []byte) (T, error)) (value T, err error) {
	if path == "" {
		return value, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return value, fmt.Errorf("%s: %w", flag, err)
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), largestFile+1))
	switch {
	case err != nil:
	case len(text) > largestFile:
		err = fmt.Errorf("it is larger than %d MiB", largestFile>>20)
	case !utf8.Valid(text):
		text, err = charmap.Windows1252.NewDecoder().Bytes(text)
	}
	if err == nil {
		value, err = parse(text)
	}
	if err != nil {
		return value, fmt.Errorf("%s: %s: %w", flag, path, err)
	}
	return value, nil
}

// sheet is a small CSV table, as a spreadsheet saves it.
type sheet struct {
	header []string
	rows   [][]string
}

var errNoHeader = errors.New("it needs the header")

// parseSheet reads the table below the first line that has a column of one of these names.
func parseSheet(text []byte, keys ...string) (sheet, error) {
	for _, separator := range ",;\t|" {
		reader := csv.NewReader(bytes.NewReader(text))
		reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.TrimLeadingSpace = separator, -1, true, separator != '\t'
		records, _ := reader.ReadAll() // With lazy quotes and any number of cells, no text is refused.
		var s sheet
		for _, record := range records {
			for i := range record {
				record[i] = strings.TrimSpace(record[i])
			}
			for len(record) > len(s.header) && record[len(record)-1] == "" {
				record = record[:len(record)-1]
			}
			switch {
			case strings.Join(record, "") == "":
			case s.header == nil:
				if len(record) > 1 && (sheet{header: record}).column(keys...) >= 0 {
					s.header = record
				}
			case len(record) != len(s.header):
				return s, fmt.Errorf("every row needs as many cells as the header, and %.60q has %d", strings.Join(record, string(separator)), len(record))
			default:
				s.rows = append(s.rows, record)
			}
		}
		if s.header != nil {
			return s, nil
		}
	}
	return sheet{}, errNoHeader
}

// column returns the place of the first of these names that the header has, in any case, or −1.
func (s sheet) column(names ...string) int {
	for _, name := range names {
		if at := slices.IndexFunc(s.header, func(cell string) bool { return strings.EqualFold(cell, name) }); at >= 0 {
			return at
		}
	}
	return -1
}

// number reads a cell, with a decimal point or comma. The row is known by the cell in its key column.
func (s sheet) number(row []string, key, column int) (float64, error) {
	value, err := strconv.ParseFloat(strings.NewReplacer(",", ".", "−", "-").Replace(row[column]), 64)
	if err != nil || math.IsNaN(value-value) {
		return 0, fmt.Errorf("row %q, column %q holds %q, which is not a finite number", row[key], s.header[column], row[column])
	}
	return value, nil
}
