// Package updatetest makes updates, and a store of them, for the tests of the packages that show them.
package updatetest

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/topowatch/topowatch/publish"
)

// Markup is a sensor's name that would run as a script if a page took it for HTML.
const Markup = `</script><img src=x onerror="window.injected=1">`

// The updates of Plant are Every rows apart. From CutAt on, they lack the edge between boiler and pump.
const (
	Every = 250
	CutAt = 12
)

const (
	windowRows = 2 * Every
	period     = 100 * time.Millisecond
)

// Warming returns the update numbered step, from 1, of a network without an estimate.
func Warming(network string, step int, sensors ...string) *publish.Update {
	position := int64(step * Every)
	rows := min(position, windowRows)
	end := timeOf(position - 1)
	u := &publish.Update{
		Schema: publish.Schema, Network: network, Status: publish.StatusWarmingUp, Identifiability: publish.Unique,
		Window: publish.Window{
			Run: "first", Position: position, Rows: rows, Period: period.Seconds(),
			Start: end.Add(-time.Duration(rows-1) * period), End: end,
		},
		Nodes: []publish.Node{}, Edges: []publish.Edge{}, InputEdges: []publish.Edge{},
		Changes: []publish.Change{}, Diagnostics: []publish.Diagnostic{}, Alarms: []publish.Alarm{}, Standing: []publish.Alarm{},
	}
	for _, id := range sensors {
		u.Nodes = append(u.Nodes, publish.Node{ID: id, Observed: true})
	}
	return u
}

// Chain returns an estimate that links each sensor to the next, with the weights 1, 2, 3 and so on.
func Chain(network string, step int, sensors ...string) *publish.Update {
	u := Warming(network, step, sensors...)
	fit := 0.93
	u.Status, u.Estimator, u.Fit = publish.StatusOK, publish.InstrumentalVariables, &fit
	u.Convergence = publish.Convergence{Iterations: 3, Residual: 0.04, Step: 8e-7, Converged: true, Warm: true}
	for i := 1; i < len(sensors); i++ {
		u.Edges = append(u.Edges, publish.Edge{Source: sensors[i-1], Target: sensors[i], Weight: float64(i), StdErr: 0.05})
	}
	return u
}

// Plant returns an update of a ring of five sensors, Markup among them, and the
// hidden node tank. Step 1 is warming up, and step 2 starts cold.
func Plant(step int) *publish.Update {
	nodes := []string{"boiler", "pump", "valve", Markup, "return", "tank"}
	if step == 1 {
		return Warming("plant", step, nodes[:5]...)
	}
	u := Chain("plant", step, nodes...)
	u.Nodes[5].Observed = false
	u.Edges = append(u.Edges, publish.Edge{Source: "boiler", Target: "tank", Weight: 0.5, StdErr: 0.05})
	for i := range u.Edges {
		u.Edges[i].Weight += 0.04 * math.Sin(float64(step*(i+2)))
	}
	if u.Convergence.Warm = step > 2; u.Convergence.Warm {
		u.Convergence.Distance = 0.1 / float64(step)
	}
	if step >= CutAt {
		u.Edges = slices.Delete(u.Edges, 0, 1)
	}
	if step == CutAt {
		u.Changes = []publish.Change{{Kind: publish.Removed, Source: "boiler", Target: "pump", Before: 1}}
	}
	return u
}

// Lattice returns an estimate whose sensors form a grid.
func Lattice(network string, columns, rows int) *publish.Update {
	u := Chain(network, 2)
	name := func(i int) string { return fmt.Sprintf("sensor-%03d", i) }
	link := func(a, b int) {
		u.Edges = append(u.Edges, publish.Edge{Source: name(a), Target: name(b), Weight: float64(1 + a%5), StdErr: 0.05})
	}
	for i := range columns * rows {
		u.Nodes = append(u.Nodes, publish.Node{ID: name(i), Observed: true})
		if i%columns > 0 {
			link(i-1, i)
		}
		if i >= columns {
			link(i-columns, i)
		}
	}
	return u
}

func timeOf(row int64) time.Time {
	return time.Date(2026, time.March, 1, 8, 0, 0, 0, time.UTC).Add(time.Duration(row) * period)
}

// Readings returns a wave over the rows from up to to.
func Readings(node string, from, to int64) publish.Trace {
	trace := publish.Trace{Node: node, First: from, Step: 1, Start: timeOf(from), Seconds: period.Seconds()}
	for row := from; row < to; row++ {
		trace.Readings = append(trace.Readings, math.Round(100*math.Sin(float64(row)/9))/4)
	}
	return trace
}

// Alarm returns an alarm whose onset lies 20 rows back. Its traces have 80 rows, and part from the prediction at the onset.
func Alarm(network string, kind publish.AlarmKind, position int64, nodes ...string) publish.Alarm {
	const rows, delay = 80, 20
	a := publish.Alarm{
		Kind: kind, Nodes: nodes, Onset: position - delay, Position: position, Time: timeOf(position - 1), OnsetTime: timeOf(position - delay),
		Message: "Check " + strings.Join(nodes, " and ") + ".", Network: network, Run: "first",
	}
	for _, node := range nodes {
		trace := Readings(node, position-rows, position)
		trace.Predicted = slices.Clone(trace.Readings)
		for i := range delay {
			trace.Predicted[rows-delay+i] += float64(i)
		}
		a.Traces = append(a.Traces, trace)
	}
	return a
}
