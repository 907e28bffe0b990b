package publish

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
)

// NewAlarmWriter returns a writer of alarms alone, as text, JSON Lines or CSV.
// Of an update it writes the alarms that it has not been given already.
func NewAlarmWriter(w io.Writer, f Format) (AlarmWriter, error) {
	switch f {
	case FormatText:
		return newTextAlarms(w), nil
	case FormatJSON:
		return newAlarmLog(func(a *Alarm) error { return writeJSONLine(w, a) }), nil
	case FormatCSV:
		return newCSVAlarms(w), nil
	}
	return nil, fmt.Errorf("%w %q for alarms: use text, json or csv", ErrUnknownFormat, f)
}

// alarmLog writes each alarm once. An alarm comes twice, by itself and in an
// update, and on the bus either may be first.
type alarmLog struct {
	write    func(*Alarm) error
	flush    func() error
	seenOnce map[alarmKey]bool
}

type alarmKey struct {
	network, run, nodes string
	kind                AlarmKind
	position            int64
}

func newAlarmLog(write func(*Alarm) error) *alarmLog {
	return &alarmLog{write: write, flush: func() error { return nil }, seenOnce: map[alarmKey]bool{}}
}

func (l *alarmLog) WriteAlarm(a *Alarm) error {
	key := alarmKey{a.Network, a.Run, strings.Join(a.Nodes, "\x00"), a.Kind, a.Position}
	if l.seenOnce[key] {
		delete(l.seenOnce, key)
		return nil
	}
	l.seenOnce[key] = true
	return l.write(a)
}

func (l *alarmLog) Write(u *Update) error {
	for i := range u.Alarms {
		if err := l.WriteAlarm(&u.Alarms[i]); err != nil {
			return err
		}
	}
	return nil
}

func (l *alarmLog) Close() error { return l.flush() }

func newTextAlarms(out io.Writer) *alarmLog {
	return newAlarmLog(func(a *Alarm) error {
		title := "ALARM " + a.title()
		if a.Kind == Restored {
			title = a.title()
		}
		var b bytes.Buffer
		fmt.Fprintf(&b, "%s  %s  row %d  %s\n", clockTime(a.Time), printable(a.Network), a.Position, title)
		writeWrapped(&b, "    ", fmt.Sprintf("%s Began at %s, row %d.", printable(a.Message), clockTime(a.OnsetTime), a.Onset))
		_, err := b.WriteTo(out)
		return err
	})
}

func newCSVAlarms(out io.Writer) *alarmLog {
	table := csvTable{csv.NewWriter(out)}
	table.row("kind", "node", "other_nodes", "network", "onset", "position", "onset_time", "time", "message")
	log := newAlarmLog(func(a *Alarm) error {
		first := min(len(a.Nodes), 1)
		table.row(textCell(string(a.Kind)), textCell(strings.Join(a.Nodes[:first], "")), textCell(strings.Join(a.Nodes[first:], "; ")),
			textCell(a.Network), strconv.FormatInt(a.Onset, 10), strconv.FormatInt(a.Position, 10),
			a.OnsetTime.UTC().Format(time.RFC3339Nano), a.Time.UTC().Format(time.RFC3339Nano), textCell(a.Message))
		return table.flush()
	})
	log.flush = table.flush
	return log
}

// title gives an alarm's kind and nodes.
func (a *Alarm) title() string {
	joint := ", "
	if a.Kind.OfLink() {
		joint = " – "
	}
	return strings.TrimSuffix(inWords(a.Kind)+": "+printable(strings.Join(a.Nodes, joint)), ": ")
}
