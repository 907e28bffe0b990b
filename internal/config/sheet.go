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
	// decimalComma says that the separator or some cell shows a comma to be the decimal sign.
	decimalComma bool
}

var errNoHeader = errors.New("it needs the header")

// parseSheet reads the table below the first line that has a column of one of these names.
func parseSheet(text []byte, keys ...string) (sheet, error) {
	// Some spreadsheets on a Mac end their lines with a carriage return alone.
	if !bytes.Contains(text, []byte("\n")) {
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	for _, separator := range ",;\t|" {
		reader := csv.NewReader(bytes.NewReader(text))
		reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.TrimLeadingSpace = separator, -1, true, separator != '\t'
		records, _ := reader.ReadAll() // With lazy quotes and any number of cells, no text is refused.
		s := sheet{decimalComma: separator == ';'}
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
				s.decimalComma = s.decimalComma || slices.ContainsFunc(record, func(cell string) bool {
					_, ok := parseNumber(cell)
					return strings.Contains(cell, ",") && ok && !mayBeThousands(cell)
				})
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
	value, ok := parseNumber(row[column])
	switch {
	case !ok:
		return 0, fmt.Errorf("row %q, column %q holds %q, which is not a finite number", row[key], s.header[column], row[column])
	case !s.decimalComma && mayBeThousands(row[column]):
		return 0, fmt.Errorf("row %q, column %q holds %q, whose comma may mark thousands or decimals; leave it out, or write a point", row[key], s.header[column], row[column])
	}
	return value, nil
}

func parseNumber(cell string) (float64, bool) {
	value, err := strconv.ParseFloat(strings.ReplaceAll(strings.ReplaceAll(cell, ",", "."), "−", "-"), 64)
	return value, err == nil && !math.IsNaN(value-value)
}

// mayBeThousands reports whether a number is written like 1,250.
func mayBeThousands(number string) bool {
	whole, rest, _ := strings.Cut(strings.TrimLeft(number, "+-−"), ",")
	return len(rest) == 3 && len(whole) >= 1 && len(whole) <= 3 && whole[0] != '0'
}
