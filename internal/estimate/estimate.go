// Package estimate turns a span of rows into a judged graph. It gives each
// channel its role, chooses an estimator, says how far to trust the result, and
// has package change confirm what differs from the last graph.
package estimate

import (
	"slices"
	"time"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/internal/estimate/change"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/window"
)

// Span is the rows From ≤ index < To of a window.
type Span struct {
	Window   *window.Window
	From, To int64
	// KeptRows is the most rows that the window holds.
	KeptRows int64
	Period   time.Duration
	Channels Channels
	// Sliding says that further spans follow, and Filling that this one is still too short to estimate.
	Sliding, Filling bool
	// Alarms are those whose onset lies in the span, oldest first.
	Alarms []publish.Alarm
}

// Channels names the window's channels.
type Channels struct {
	// Slots is in the window's order, and Listed holds the same names in the order of the updates.
	Slots, Listed []string
	// Declared also holds the columns that have yet to give a value.
	Declared []string
}

// Memory is what one estimate hands to the next. It is stored in checkpoints,
// and its parts are replaced and never changed in place.
type Memory struct {
	// Start is the warm start that Estimator left for a graph on Nodes.
	Start     *construct.Start  `json:"start,omitempty"`
	Nodes     []string          `json:"nodes,omitempty"`
	Estimator publish.Estimator `json:"estimator,omitempty"`
	Dynamics  publish.Dynamics  `json:"dynamics,omitempty"`
	Review    review            `json:"review,omitzero"`
	// Edges are those of the last graph, or nil before the first.
	Edges    []weighted      `json:"edges,omitzero"`
	Baseline change.Baseline `json:"baseline"`
}

// Rewound returns the memory for a new run, whose rows count from zero again.
func (m Memory) Rewound() Memory {
	m.Baseline = m.Baseline.Rewound()
	return m
}

func (m Memory) hint() hint {
	h := hint{start: m.Start, nodes: m.Nodes, estimator: m.Estimator, dynamics: m.Dynamics, review: m.Review}
	if m.Estimator == publish.Likelihood && m.Dynamics == "" {
		h.review = packedReview(m.Start)
	}
	return h
}

func (m *Memory) keep(s *solution) {
	m.Start, m.Nodes, m.Estimator, m.Dynamics, m.Review = s.graph.Next, nodeIDs(s.nodes), s.estimator, s.dynamics, s.review
}

// estimation is the work on one span.
type estimation struct {
	Span
	settings Settings
	memory   *Memory
}

// Graph writes the span's graph into an update that is still empty, and advances the memory.
// After an error the update holds what was known by then.
func Graph(u *publish.Update, span Span, s Settings, memory *Memory) (err error) {
	e := estimation{Span: span, settings: s, memory: memory}
	memory.Baseline = memory.Baseline.Hear(span.Alarms)
	u.Nodes, u.Expected = e.namedNodes(), compareWithDrawing(u, s.Drawn, s.FalseEdgeRate, nil)
	// Every replay would panic at the same window, and the network would never get past it.
	defer recoverDefect(&err)
	if err := s.checkMemory(span.Channels, span.KeptRows); err != nil || span.Filling {
		return err
	}
	if s.isWide(span.Channels) {
		return e.wideGraph(u)
	}
	moments := e.Window.Moments(e.From, e.To)
	r := s.assignRoles(e.Channels, moments)
	empty := slices.DeleteFunc(slices.Clone(e.Channels.Declared), func(name string) bool { return slices.Contains(r.names, name) })
	u.Diagnostics = append(u.Diagnostics, explainRoles(r, moments, empty)...)
	p, err := e.newProblem(moments, r)
	if err != nil {
		return err
	}
	solved, err := p.solve(memory.hint())
	if err != nil {
		return err
	}
	memory.keep(solved)
	e.describe(u, solved, e.listNodes(solved, moments, u.Diagnostics))
	e.vetRows(u, moments, r)
	if u.Status == publish.StatusOK && span.Sliding {
		u.Changes = append(u.Changes, e.findChanges(solved, p)...)
		u.Edges = e.applyChanges(u.Edges, nodeIDs(solved.nodes), e.From)
	}
	u.Edges, u.InputEdges = dropVague(u.Edges), dropVague(u.InputEdges)
	solved.addDelays(u.Edges)
	memory.settle(u)
	u.Expected = compareWithDrawing(u, s.Drawn, s.FalseEdgeRate, solved.weighPair())
	return nil
}
