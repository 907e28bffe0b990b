package layouts

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// IsInfluxCSV recognises the result of a Flux query, with or without its annotations, and CSV for `influx write`.
func IsInfluxCSV(head []byte) bool {
	return slices.ContainsFunc([]string{"#group,", "#datatype,", "#datatype ", "#default,", ",result,table,"}, func(start string) bool {
		return bytes.HasPrefix(head, []byte(start))
	})
}

// influxTable is the header and the annotations of a run of records.
type influxTable struct {
	names, types, defaults []string
	time                   int
	// keys gives the column of rows for each column that is part of a series' name.
	keys   map[int]string
	values []int
}

// InfluxCSV converts any number of tables, pivoted or not.
func InfluxCSV(text io.Reader, out *Rows) error {
	records := csv.NewReader(text)
	records.FieldsPerRecord, records.LazyQuotes = -1, true
	out.fixed = true
	var t influxTable
	var tags []string
	for {
		record, err := records.Read()
		if errors.Is(err, io.EOF) {
			slices.Sort(tags)
			out.keys = slices.Concat([]string{"measurement"}, tags, []string{"field"})
			return nil
		}
		switch {
		case err != nil:
			return err
		case len(record) > out.selection.MaxColumns():
			return out.selection.TooManyColumns(len(record))
		case strings.HasPrefix(record[0], "#"):
			t.annotate(record)
		case strings.Join(record, "") == "":
		case t.names == nil || len(record) > 2 && record[1] == "result" && record[2] == "table":
			err = t.arrange(record, &tags)
		default:
			err = t.write(record, out)
		}
		if err != nil {
			line, _ := records.FieldPos(0)
			return fmt.Errorf("line %d: %w", line, err)
		}
	}
}

func (t *influxTable) annotate(record []string) {
	// In CSV for writing, the annotation shares its cell with the first column's entry.
	annotation, first, _ := strings.Cut(record[0], " ")
	if !slices.Contains([]string{"#datatype", "#default", "#group"}, annotation) {
		return
	}
	if record[0] = first; t.names != nil {
		*t = influxTable{}
	}
	switch annotation {
	case "#datatype":
		t.types = record
	case "#default":
		t.defaults = record
	}
}

func entry(list []string, i int) string {
	if i < len(list) {
		return list[i]
	}
	return ""
}

func (t *influxTable) arrange(names []string, tags *[]string) error {
	t.names, t.time, t.keys, t.values = names, slices.Index(names, "_time"), map[int]string{}, nil
	pivoted := !slices.Contains(names, "_value")
	for i, name := range names {
		switch kind, _, _ := strings.Cut(entry(t.types, i), ":"); {
		case name == "" || name == "result" || name == "table" || name == "_start" || name == "_time" || strings.HasPrefix(kind, "ignore"):
		case name == "_stop" || kind == "dateTime" || kind == "time":
			if t.time < 0 {
				t.time = i
			}
		case name == "_measurement" || kind == "measurement":
			t.keys[i] = "measurement"
		case name == "_field":
			t.keys[i] = "field"
		case name == "_value" || pivoted && kind != "tag" && kind != "string":
			t.values = append(t.values, i)
		default:
			if t.keys[i] = "tag " + name; !slices.Contains(*tags, t.keys[i]) {
				*tags = append(*tags, t.keys[i])
			}
		}
	}
	if t.time < 0 {
		return fmt.Errorf("%w among %s; keep _time in the query", table.ErrNoTime, table.QuoteAll(names))
	}
	return nil
}

func (t *influxTable) write(record []string, out *Rows) error {
	cell := func(i int) []byte { return []byte(cmp.Or(entry(record, i), entry(t.defaults, i))) }
	for _, value := range t.values {
		out.set("time", cell(t.time))
		out.set("value", cell(value))
		for i := range t.names {
			if key, ok := t.keys[i]; ok {
				out.set(key, cell(i))
			}
		}
		if t.names[value] != "_value" {
			out.set("field", []byte(t.names[value]))
		}
		if err := out.end(); err != nil {
			return err
		}
	}
	return nil
}
