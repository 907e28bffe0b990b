package publish

import (
	"slices"
	"time"
)

// AlarmKind says what an alarm is about.
type AlarmKind string

// The kinds of alarm. The first four concern a link, and name its two ends.
const (
	LinkRemoved      AlarmKind = "removed"
	LinkAdded        AlarmKind = "added"
	LinkWeakened     AlarmKind = "weakened"
	LinkStrengthened AlarmKind = "strengthened"
	// Detached is a sensor that still moves, but no longer with its neighbours.
	Detached AlarmKind = "detached"
	// Swapped is two sensors that have changed places.
	Swapped AlarmKind = "swapped"
	// Stuck is a sensor that repeats one value, and Silent one that sends none.
	Stuck  AlarmKind = "stuck"
	Silent AlarmKind = "silent"
	// Anomaly is behaviour unlike the past that no other kind explains yet.
	Anomaly AlarmKind = "anomaly"
	// Restored withdraws the alarm with the same nodes.
	Restored AlarmKind = "restored"
)

// OfLink reports whether the kind concerns a link.
func (k AlarmKind) OfLink() bool {
	return k == LinkRemoved || k == LinkAdded || k == LinkWeakened || k == LinkStrengthened
}

// Alarm says that something happened, and where. It is raised at once, without waiting for an update.
type Alarm struct {
	Kind AlarmKind `json:"kind"`
	// Nodes are the sensors concerned. Of an anomaly, the first contributes most.
	Nodes []string `json:"nodes"`
	// Onset is the estimated row at which the event began.
	Onset int64 `json:"onset"`
	// Position is the number of rows that had closed when the alarm was raised. No later row has a say in it.
	Position int64 `json:"position"`
	// Time is that of the last of those rows, and OnsetTime that of the onset.
	Time      time.Time `json:"time"`
	OnsetTime time.Time `json:"onset_time"`
	// Message tells an operator what to check.
	Message string `json:"message"`
	// Network and Run are as in the update. Rows count from the start of their run.
	Network string `json:"network"`
	Run     string `json:"run"`
	// Traces show the first few nodes from before the onset up to the position.
	Traces []Trace `json:"traces,omitempty"`
}

// Standing returns the alarms that stand once later ones have followed those that stood before.
// A restored alarm withdraws its own, and any other replaces an anomaly that shares a sensor with it.
func Standing(before, later []Alarm) []Alarm {
	standing := slices.Clone(before)
	for _, next := range later {
		standing = slices.DeleteFunc(standing, func(a Alarm) bool {
			shared := slices.ContainsFunc(a.Nodes, func(node string) bool { return slices.Contains(next.Nodes, node) })
			return slices.Equal(a.Nodes, next.Nodes) || shared && a.Kind == Anomaly && next.Kind != Restored
		})
		if next.Kind != Restored {
			standing = append(standing, next)
		}
	}
	return standing
}
