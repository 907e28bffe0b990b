package track

import (
	"slices"

	"github.com/topowatch/topowatch/internal/monitor"
	"github.com/topowatch/topowatch/publish"
)

// alarmMemory is the monitor's part of a checkpoint.
type alarmMemory struct {
	Monitor *monitor.State `json:"monitor,omitempty"`
	// Recent holds the alarms whose onset a window may still span, without their traces.
	Recent []publish.Alarm `json:"recent_alarms,omitempty"`
}

// watch is the monitor of a run, and the alarms that no update has listed yet.
type watch struct {
	monitor  *monitor.Monitor
	unlisted []publish.Alarm
}

// beginWatch starts the monitor of a new run, from the checkpoint if that is of this run.
func (t *Tracker) beginWatch() {
	var state *monitor.State
	if t.memory.Run == t.run {
		state = t.memory.Monitor
	}
	settings := monitor.Settings{Window: t.length, FalseAlarmEvery: t.settings.FalseAlarmEvery.rows(t.run.Period)}
	t.watch.monitor = monitor.New(settings, t.window, state)
	t.watch.monitor.Jumping = t.jumpingSlots
}

// watchRow shows the monitor a row, and emits the alarms that it raises.
func (t *Tracker) watchRow(index int64, values []float64, emit func(Output) error) error {
	for _, alarm := range t.watch.monitor.Push(index, values) {
		if t.alreadyPublished(alarm.Position) {
			continue
		}
		alarm = t.dated(alarm)
		t.watch.unlisted = append(t.watch.unlisted, alarm)
		if err := emit(Output{Alarm: new(alarm)}); err != nil {
			return err
		}
	}
	return nil
}

// dated completes an alarm of the monitor, which knows rows but no times.
func (t *Tracker) dated(a publish.Alarm) publish.Alarm {
	a.Network, a.Run, a.Time, a.OnsetTime = t.network, t.runName(), t.timeOf(a.Position-1), t.timeOf(a.Onset)
	a.Traces = slices.Clone(a.Traces)
	for i := range a.Traces {
		t.date(&a.Traces[i])
	}
	return a
}

func (t *Tracker) date(trace *publish.Trace) {
	trace.Start, trace.Seconds = t.timeOf(trace.First), float64(trace.Step)*t.run.Period.Seconds()
}

// listAlarms puts the new and the standing alarms in the update of the rows from this one on.
func (t *Tracker) listAlarms(u *publish.Update, from int64) {
	u.Alarms, u.Standing, t.watch.unlisted = append([]publish.Alarm{}, t.watch.unlisted...), t.Standing(), nil
	recent := slices.DeleteFunc(slices.Concat(t.memory.Recent, u.Alarms), func(a publish.Alarm) bool { return a.Onset < from || a.Run != u.Window.Run })
	for i := range recent {
		recent[i].Traces, recent[i].Message = nil, ""
	}
	t.memory.Recent = recent
}

// Standing returns the alarms whose cause has neither gone nor become the new normal, without their traces.
func (t *Tracker) Standing() []publish.Alarm {
	standing := []publish.Alarm{}
	if t.watch.monitor != nil {
		for _, alarm := range t.watch.monitor.Standing() {
			alarm.Traces = nil
			standing = append(standing, t.dated(alarm))
		}
	}
	return standing
}
