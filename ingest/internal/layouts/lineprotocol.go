package layouts

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/keyed"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// exportPrologue starts the statement above the lines that `influx_inspect export` writes.
const exportPrologue = "CREATE DATABASE"

// IsLineProtocol recognises InfluxDB's line protocol by a first line that its parser takes.
func IsLineProtocol(head []byte) bool {
	line := firstLine(head)
	if !bytes.Contains(line, []byte("=")) {
		return bytes.HasPrefix(line, []byte(exportPrologue))
	}
	parser := keyed.Parser{Selection: table.Selection{MaxChannels: len(line)}}
	timed := false
	return parser.Lines(line, func(r *keyed.Record) error {
		timed = r.Time != clock.None
		return nil
	}) == nil && timed
}

// LineProtocol converts each field to a row, under the name that a gateway would give it.
func LineProtocol(text io.Reader, out *Rows) error {
	out.fixed, out.keys = true, []string{"series"}
	parser := keyed.Parser{Selection: out.selection, Precision: out.selection.TimeScale.Unit}
	var time, value []byte
	write := func(r *keyed.Record) error {
		if r.Time == clock.None {
			return fmt.Errorf("%w: line %d has no timestamp; give every line one", table.ErrBadTime, parser.LinesBefore+1)
		}
		time = strconv.AppendInt(time[:0], r.Time, 10)
		for _, field := range r.Fields {
			value = strconv.AppendFloat(value[:0], field.Value, 'g', -1, 64)
			out.set("time_ns", time)
			out.set("series", field.Name)
			out.set("value", value)
			if err := out.end(); err != nil {
				return err
			}
		}
		return nil
	}
	var fault error
	err := eachLine(text, func(line []byte) error {
		if !bytes.HasPrefix(line, []byte(exportPrologue)) {
			fault = parser.Lines(line, write)
		}
		parser.LinesBefore++
		return fault
	})
	if fault != nil {
		return errors.Unwrap(err) // the parser has named the line
	}
	return err
}
