package publish

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
)

// textWriter prints each alarm, a line for each update, and a full report when
// a network's graph first appears, when it changes and at the end.
type textWriter struct {
	*alarmLog
	out      io.Writer
	networks map[string]*textHistory
}

// textHistory is what the reader has been told of one network.
type textHistory struct {
	last *Update
	// reported is the last update that got a full report.
	reported *Update
}

func newTextWriter(out io.Writer) *textWriter {
	return &textWriter{alarmLog: newTextAlarms(out), out: out, networks: map[string]*textHistory{}}
}

func (w *textWriter) Write(u *Update) error {
	if err := w.alarmLog.Write(u); err != nil {
		return err
	}
	history := w.networks[u.Network]
	if history == nil {
		history = &textHistory{last: &Update{}}
		w.networks[u.Network] = history
	}
	var b bytes.Buffer
	fmt.Fprintln(&b, headline(u))
	for _, c := range u.Changes {
		fmt.Fprintf(&b, "  * %s %s (weight %s → %s)\n",
			strings.ToUpper(inWords(c.Kind)), u.link(c.Source, c.Target), rounded(c.Before), rounded(c.After))
	}
	if history.needsReport(u) {
		writeReport(&b, u)
		history.reported = u
	} else {
		writeDiagnostics(&b, newDiagnostics(history.last, u))
	}
	history.last = u
	_, err := b.WriteTo(w.out)
	return err
}

func (w *textWriter) Close() error {
	var b bytes.Buffer
	for _, network := range slices.Sorted(maps.Keys(w.networks)) {
		if h := w.networks[network]; h.last != h.reported && h.last.hasGraph() {
			fmt.Fprintf(&b, "\nLatest graph: %s\n", headline(h.last))
			writeReport(&b, h.last)
		}
	}
	clear(w.networks)
	_, err := b.WriteTo(w.out)
	return err
}

func (h *textHistory) needsReport(u *Update) bool {
	if !u.hasGraph() || u.Status == StatusWarmingUp {
		return false
	}
	if h.reported == nil || h.reported.Window.Run != u.Window.Run {
		return true
	}
	firstTrusted := u.Status == StatusOK && h.reported.Status != StatusOK
	return firstTrusted || len(u.Changes) > 0
}

func headline(u *Update) string {
	return fmt.Sprintf("%s  %s  row %d  %s",
		clockTime(u.Window.End), printable(u.Network), u.Window.Position, u.summary())
}

// newDiagnostics leaves out what the previous update said already. Messages
// are not compared, since their figures move from one window to the next.
func newDiagnostics(previous, u *Update) []Diagnostic {
	return slices.DeleteFunc(slices.Clone(u.Diagnostics), func(d Diagnostic) bool {
		return slices.ContainsFunc(previous.Diagnostics, func(old Diagnostic) bool {
			return old.Code == d.Code && slices.Equal(old.Channels, d.Channels)
		})
	})
}

func writeDiagnostics(b *bytes.Buffer, diagnostics []Diagnostic) {
	for _, d := range diagnostics {
		title, about := string(d.Code), strings.Join(d.Channels, ", ")
		if d.Count > 0 {
			about = strings.TrimPrefix(fmt.Sprintf("%s; %d in all", about, d.Count), "; ")
		}
		if about != "" {
			title += " (" + about + ")"
		}
		writeWrapped(b, "  ! ", printable(title+": "+d.Message))
	}
}
