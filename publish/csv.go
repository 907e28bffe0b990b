package publish

import (
	"encoding/csv"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// csvTable buffers rows. A failure to write stays with the csv.Writer until flush reports it.
type csvTable struct{ rows *csv.Writer }

func (t csvTable) row(cells ...string) { _ = t.rows.Write(cells) }

func (t csvTable) flush() error {
	t.rows.Flush()
	return t.rows.Error()
}

// csvWriter writes one row for each edge of each update.
type csvWriter struct {
	table csvTable
	// columns is 0 until the header is written.
	columns int
}

// begin writes the header once. Only a table that starts with a directed graph has the last column.
func (w *csvWriter) begin(directed bool) {
	header := []string{"source", "target", "weight", "stderr", "score", "kind", "network", "position", "time", "status", "delay"}
	if w.columns == 0 {
		if w.columns = len(header); !directed {
			w.columns--
		}
		w.table.row(header[:w.columns]...)
	}
}

func (w *csvWriter) Write(u *Update) error {
	w.begin(u.Directed)
	network, position := textCell(u.Network), strconv.FormatInt(u.Window.Position, 10)
	end, status := u.Window.End.UTC().Format(time.RFC3339Nano), textCell(string(u.Status))
	write := func(source, target, weight, stderr, score, kind, delay string) {
		w.table.row([]string{textCell(source), textCell(target), weight, stderr, score, kind, network, position, end, status, delay}[:w.columns]...)
	}
	for _, e := range u.Edges {
		write(e.Source, e.Target, exact(e.Weight), exact(e.StdErr), "", "edge", e.exactDelay())
	}
	for _, e := range u.InputEdges {
		write(e.Source, e.Target, exact(e.Weight), exact(e.StdErr), "", "input_edge", "")
	}
	for _, p := range u.Pairs {
		write(p.Source, p.Target, "", "", exact(p.Score), "pair", "")
	}
	return w.table.flush()
}

func (w *csvWriter) Close() error {
	w.begin(false)
	return w.table.flush()
}

// formulaSigns start a formula in some spreadsheet. The apostrophe is among
// them so that a reader can undo textCell by dropping one.
const formulaSigns = "=+-@＝＋－＠'"

// textCell keeps a spreadsheet from running a name as a formula.
func textCell(name string) string {
	name = printable(name)
	if first, _ := utf8.DecodeRuneInString(strings.TrimSpace(name)); strings.ContainsRune(formulaSigns, first) {
		return "'" + name
	}
	return name
}
