package page

import (
	"io"
	"slices"
	"time"

	"github.com/topowatch/topowatch/internal/layout"
	"github.com/topowatch/topowatch/publish"
)

const (
	// maxQuietUpdates bounds a file's size: a chart has no pixels for more.
	maxQuietUpdates = 500
	maxAlarms       = 1000
	// minSequel is the least number of rows that a chart shows after an alarm.
	minSequel = 60
)

// Writer writes the page as one file, on Close. Of a long series it keeps every
// update with a change or an alarm, the last, and an even sample of the rest.
type Writer struct {
	// FloorPlan may be nil.
	FloorPlan *publish.FloorPlan
	// Readings gives a sensor's readings up to the update that is being written, or up to the end on Close.
	Readings func(node string) (publish.Trace, bool)

	out  io.Writer
	kept []numbered
	// Of the updates without an event, those whose number is a multiple of stride stay.
	written, stride int
	alarms          []*recordedAlarm
	// unlisted alarms came after the last update.
	unlisted []publish.Alarm
}

// NewWriter returns a Writer with neither floor plan nor readings.
func NewWriter(w io.Writer) *Writer {
	return &Writer{out: w, stride: 1, Readings: func(string) (publish.Trace, bool) { return publish.Trace{}, false }}
}

// recording is what a file holds in place of the API.
type recording struct {
	Updates  []*publish.Update `json:"updates"`
	Alarms   []*recordedAlarm  `json:"alarms"`
	Standing []publish.Alarm   `json:"standing"`
	Readings []publish.Trace   `json:"readings"`
	Layout   layout.Map        `json:"layout"`
	Picture  string            `json:"picture,omitempty"`
}

// recordedAlarm has the readings that followed it, which will have left the window by the end.
type recordedAlarm struct {
	publish.Alarm
	Sequel []publish.Trace `json:"sequel,omitempty"`
	// complete says that Sequel will grow no more.
	complete bool
}

type numbered struct {
	number int
	event  bool
	update *publish.Update
}

// WriteAlarm implements [publish.AlarmWriter].
func (w *Writer) WriteAlarm(a *publish.Alarm) error {
	w.unlisted = append(w.unlisted, *a)
	return nil
}

// Write implements [publish.AlarmWriter].
func (w *Writer) Write(u *publish.Update) error {
	if w.written >= maxQuietUpdates*w.stride {
		w.stride *= 2
	}
	w.kept = slices.DeleteFunc(w.kept, func(n numbered) bool { return n.number%w.stride != 0 && !n.event })
	shown := *u
	shown.Pairs, shown.Model, shown.Alarms = nil, nil, nil
	w.kept = append(w.kept, numbered{w.written, len(u.Changes) > 0 || len(u.Alarms) > 0 && len(w.alarms) < maxAlarms, &shown})
	w.written++
	w.unlisted = nil
	w.record(u.Alarms, u.Window.Run)
	return nil
}

// record keeps new alarms, and lengthens the sequels of recent ones.
func (w *Writer) record(alarms []publish.Alarm, run string) {
	for _, a := range alarms {
		w.alarms = append(w.alarms, &recordedAlarm{Alarm: a})
	}
	w.alarms = w.alarms[max(len(w.alarms)-maxAlarms, 0):]
	for _, a := range w.alarms {
		if !a.complete && a.Run == run {
			a.extend(w.Readings)
		}
	}
}

// extend takes as many rows after the alarm as its traces have before it.
func (a *recordedAlarm) extend(readings func(node string) (publish.Trace, bool)) {
	var sequel []publish.Trace
	a.complete = true
	for _, before := range a.Traces {
		trace, ok := readings(before.Node)
		if !ok || trace.First > a.Position && a.Sequel != nil {
			return
		}
		end := a.Position + max(a.Position-before.First, minSequel)
		a.complete = trace.First+trace.Step*int64(len(trace.Readings)) >= end
		sequel = append(sequel, cropped(trace, a.Position, end))
	}
	a.Sequel = sequel
}

// cropped keeps the points that begin at the rows from up to to.
func cropped(t publish.Trace, from, to int64) publish.Trace {
	point := func(row int64) int64 { return min(max((row-t.First+t.Step-1)/t.Step, 0), int64(len(t.Readings))) }
	first, end := point(from), point(to)
	t.First, t.Start = t.First+first*t.Step, t.Start.Add(time.Duration(float64(first)*t.Seconds*float64(time.Second)))
	t.Readings = slices.Clone(t.Readings[first:end])
	return t
}

// Close implements [publish.AlarmWriter].
func (w *Writer) Close() error {
	if len(w.kept) == 0 {
		return nil
	}
	last := w.kept[len(w.kept)-1].update
	w.record(w.unlisted, last.Window.Run)
	r := &recording{Alarms: w.alarms, Standing: publish.Standing(last.Standing, w.unlisted)}
	for _, n := range w.kept {
		r.Updates = append(r.Updates, n.update)
	}
	for _, n := range last.Nodes {
		if trace, ok := w.Readings(n.ID); ok {
			r.Readings = append(r.Readings, trace)
		}
	}
	if r.Layout = Layout(r.Updates, w.FloorPlan); r.Layout.Plan != nil {
		r.Picture = w.FloorPlan.URL
	}
	w.kept = nil
	file := assemble()
	file.Recording = r
	return file.write(w.out)
}
