package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"text/tabwriter"

	"github.com/topowatch/topowatch/internal/simulate"
	"github.com/topowatch/topowatch/publish"
)

// narrator prints the worker's updates and alarms beside the simulator's truth.
type narrator struct {
	out io.Writer

	mu sync.Mutex
	// phases holds the first stretch under each graph. The first told of them have been announced.
	phases []simulate.Stretch
	told   int

	shown bool
	// named is the value of told when an alarm last named a rewiring, of this link.
	named int
	link  []string
	// heard is the position of the last alarm.
	heard                           int64
	noticed, confirmed, falseAlarms int
}

func newNarrator(out io.Writer) *narrator { return &narrator{out: out, told: 1} }

func (n *narrator) learn(stretch simulate.Stretch) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if stretch.First == 0 || stretch.Change != nil {
		stretch.Batch = nil
		n.phases = append(n.phases, stretch)
	}
}

// reach announces the rewirings before a position, and returns the phase that it lies in.
func (n *narrator) reach(position int64) simulate.Stretch {
	for ; n.told < len(n.phases) && n.phases[n.told].First < position; n.told++ {
		fmt.Fprintf(n.out, "\n>>> %s\n\n", describeRewiring(n.phases[n.told]))
	}
	// An alarm may have announced a rewiring that an update still lies before.
	at := n.told - 1
	for at > 0 && n.phases[at].First >= position {
		at--
	}
	return n.phases[at]
}

func (n *narrator) hear(a publish.Alarm) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.showAlarm(a)
}

func (n *narrator) tell(u *publish.Update) {
	n.mu.Lock()
	defer n.mu.Unlock()
	// An update may overtake its alarms.
	heard := n.heard
	for _, a := range u.Alarms {
		if a.Position > heard {
			n.showAlarm(a)
		}
	}
	phase := n.reach(u.Window.Position)
	fmt.Fprintf(n.out, "row %6d  ", u.Window.Position)
	if u.Status == publish.StatusWarmingUp {
		fmt.Fprintf(n.out, "filling the window: %d of %d rows\n", u.Window.Rows, demoWindow)
		return
	}
	score := simulate.Compare(u.Edges, phase.Weights, false)
	fmt.Fprintf(n.out, "%s: %d of %d true edges, %d false, weights off by %.1f%%", u.Status, score.Right, score.Right+score.Missed, score.False, 100*score.Error)
	if phase.Change != nil && u.Window.Position-u.Window.Rows < phase.First {
		fmt.Fprint(n.out, "  (the window still holds older rows)")
	}
	fmt.Fprintln(n.out)
	if !n.shown && u.Status == publish.StatusOK {
		n.shown = true
		n.showEdges(u, simulate.Edges(phase.Weights, false))
	}
	for _, change := range u.Changes {
		n.showChange(change, phase, u.Window.Position)
	}
}

func joins(a, b, source, target string) bool {
	return a == source && b == target || a == target && b == source
}

func (n *narrator) showEdges(u *publish.Update, truth []publish.Edge) {
	label := func(id string) string {
		if slices.Contains(u.Nodes, publish.Node{ID: id}) {
			return id + " (hidden)"
		}
		return id
	}
	table := tabwriter.NewWriter(n.out, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "\n\tedge\tfound\ttrue")
	for _, edge := range u.Edges {
		actual := 0.0
		if at := slices.IndexFunc(truth, func(e publish.Edge) bool { return joins(e.Source, e.Target, edge.Source, edge.Target) }); at >= 0 {
			actual = truth[at].Weight
		}
		fmt.Fprintf(table, "\t%s – %s\t%.2f ± %.3f\t%.2f\n", label(edge.Source), label(edge.Target), edge.Weight, edge.StdErr, actual)
	}
	fmt.Fprintln(table)
	_ = table.Flush() // The demo's other lines ignore a closed terminal too.
}

const untrue = "The simulator did not do that."

func (n *narrator) showAlarm(a publish.Alarm) {
	phase, verdict := n.reach(a.Position), untrue
	n.heard = a.Position
	switch truth := phase.Change; {
	case a.Kind == publish.Restored && (n.named != n.told || !slices.Equal(a.Nodes, n.link)):
		verdict = "That withdraws an earlier alarm."
	case a.Kind == publish.Restored:
		n.falseAlarms++
	case truth == nil || !slices.Contains(a.Nodes, truth.Source) && !slices.Contains(a.Nodes, truth.Target) && a.Kind != publish.Anomaly:
		n.falseAlarms++
	case a.Kind.OfLink() && joins(truth.Source, truth.Target, a.Nodes[0], a.Nodes[1]):
		if n.named != n.told {
			n.noticed, n.named, n.link = n.noticed+1, n.told, a.Nodes
		}
		verdict = fmt.Sprintf("Right, %d rows after it happened.", a.Position-phase.First)
	default:
		verdict = fmt.Sprintf("That is %d rows after the rewiring, which it does not name yet.", a.Position-phase.First)
	}
	fmt.Fprintf(n.out, "!!! ALARM at row %d, %s: %s\n    %s\n\n", a.Position, strings.ToUpper(string(a.Kind)), a.Message, verdict)
}

func (n *narrator) showChange(change publish.Change, phase simulate.Stretch, position int64) {
	verdict := untrue
	if truth := phase.Change; truth != nil && truth.Kind == change.Kind && joins(truth.Source, truth.Target, change.Source, change.Target) {
		n.confirmed++
		verdict = fmt.Sprintf("Right, %d rows after it happened.", position-phase.First)
	} else {
		n.falseAlarms++
	}
	fmt.Fprintf(n.out, "\n=== The graph confirms %s %s – %s (weight %.2f → %.2f). %s\n\n",
		strings.ToUpper(string(change.Kind)), change.Source, change.Target, change.Before, change.After, verdict)
}

func (n *narrator) conclude() {
	fmt.Fprintf(n.out, "\nRewirings: %d. Named by an alarm: %d. Confirmed by the graph: %d. False alarms: %d.\n", n.told-1, n.noticed, n.confirmed, n.falseAlarms)
}
