package publish

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// csvWriter writes one row for each edge of each update.
type csvWriter struct{ rows *csv.Writer }

func newCSVWriter(out io.Writer, header ...string) csvWriter {
	w := csvWriter{csv.NewWriter(out)}
	w.row(header...)
	return w
}

// row buffers a row. A failure to write stays with the csv.Writer until flush reports it.
func (w csvWriter) row(cells ...string) { _ = w.rows.Write(cells) }

func (w csvWriter) Write(u *Update) error {
	network, position := textCell(u.Network), strconv.FormatInt(u.Window.Position, 10)
	end, status := u.Window.End.UTC().Format(time.RFC3339Nano), textCell(string(u.Status))
	write := func(source, target, weight, stderr, score, kind string) {
		w.row(textCell(source), textCell(target), weight, stderr, score, kind, network, position, end, status)
	}
	for _, e := range u.Edges {
		write(e.Source, e.Target, exact(e.Weight), exact(e.StdErr), "", "edge")
	}
	for _, e := range u.InputEdges {
		write(e.Source, e.Target, exact(e.Weight), exact(e.StdErr), "", "input_edge")
	}
	for _, p := range u.Pairs {
		write(p.Source, p.Target, "", "", exact(p.Score), "pair")
	}
	return w.flush()
}

func (w csvWriter) Close() error { return w.flush() }

func (w csvWriter) flush() error {
	w.rows.Flush()
	return w.rows.Error()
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
