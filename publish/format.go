package publish

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
)

// Format is a way to write updates.
type Format string

// The formats. Text, JSON and CSV write each update as it comes. DOT, GraphML
// and SVG hold one graph, the last one estimated, and write it on Close.
const (
	FormatText    Format = "text"
	FormatJSON    Format = "json"
	FormatCSV     Format = "csv"
	FormatDOT     Format = "dot"
	FormatGraphML Format = "graphml"
	FormatSVG     Format = "svg"
)

// ErrUnknownFormat is returned for a Format that is none of the constants.
var ErrUnknownFormat = errors.New("unknown format")

// Writer writes updates in one format. It is not safe for concurrent use.
type Writer interface {
	// Write may keep the update, which must not change afterwards.
	Write(*Update) error
	// Close completes the output. It leaves the underlying io.Writer open.
	Close() error
}

// AlarmWriter is a Writer that can also write an alarm as soon as it is raised.
type AlarmWriter interface {
	Writer
	// WriteAlarm writes an alarm ahead of the update that lists it, which then need not repeat it.
	WriteAlarm(*Alarm) error
}

// NewWriter returns a Writer of the format f. That of FormatText is an
// [AlarmWriter]; in JSON an alarm comes with the update that lists it.
func NewWriter(w io.Writer, f Format) (Writer, error) {
	switch f {
	case FormatText:
		return newTextWriter(w), nil
	case FormatJSON:
		return jsonWriter{w}, nil
	case FormatCSV:
		return &csvWriter{table: csvTable{csv.NewWriter(w)}}, nil
	case FormatDOT:
		return &lastGraphWriter{out: w, render: renderDOT}, nil
	case FormatGraphML:
		return &lastGraphWriter{out: w, render: renderGraphML}, nil
	case FormatSVG:
		return NewSVGWriter(w, nil), nil
	}
	return nil, fmt.Errorf("%w %q: use text, json, csv, dot, graphml or svg", ErrUnknownFormat, f)
}

// lastGraphWriter serves the formats whose files hold a single graph.
type lastGraphWriter struct {
	out    io.Writer
	render func(*bytes.Buffer, *Update)
	last   *Update
}

func (w *lastGraphWriter) Write(u *Update) error {
	if w.last == nil || u.hasGraph() || !w.last.hasGraph() {
		w.last = u
	}
	return nil
}

func (w *lastGraphWriter) Close() error {
	if w.last == nil {
		return nil
	}
	var document bytes.Buffer
	w.render(&document, w.last)
	w.last = nil
	_, err := document.WriteTo(w.out)
	return err
}

// hasGraph tells an estimate without edges from the lack of an estimate.
func (u *Update) hasGraph() bool {
	return u.Status == StatusOK || u.Estimator != "" || len(u.Edges) > 0
}

func (u *Update) heaviestWeight() float64 {
	heaviest := 0.0
	for _, e := range u.Edges {
		heaviest = max(heaviest, e.Weight)
	}
	return heaviest
}

// share places weight between 0 and 1 on a scale that ends at heaviest.
func share(weight, heaviest float64) float64 {
	if weight <= 0 || heaviest <= 0 {
		return 0
	}
	return min(weight/heaviest, 1)
}
