package track

import (
	"cmp"
	"fmt"
	"time"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/internal/estimate"
	"github.com/topowatch/topowatch/publish"
	"github.com/topowatch/topowatch/window"
)

// update estimates the window that ends at position. With an error it still returns the update so far.
func (t *Tracker) update(position int64) (*publish.Update, error) {
	from := t.first
	if t.length > 0 {
		from = max(from, position-t.length)
	}
	t.memory.Order.list(t.grid.Channels())
	u := t.emptyUpdate(from, position)
	t.listAlarms(u, from)
	err := estimate.Graph(u, estimate.Span{
		Window: t.window, From: from, To: position, KeptRows: cmp.Or(t.length, min(position, window.UnpooledRows)), Period: t.run.Period, Channels: t.channels(),
		Sliding: t.length > 0, Filling: position-from < t.length, Alarms: t.memory.Recent,
	}, t.estimating, &t.memory.Memory)
	for i, node := range u.Nodes {
		u.Nodes[i].Position = t.settings.Positions[node.ID]
	}
	return u, err
}

func (t *Tracker) emptyUpdate(from, position int64) *publish.Update {
	return &publish.Update{
		Schema: publish.Schema, Network: t.network, Directed: t.settings.Model.Kind == construct.Directed,
		Status: publish.StatusWarmingUp, Identifiability: publish.Ambiguous,
		Window: publish.Window{
			Run: t.runName(), Position: position, Rows: position - from,
			Period: t.run.Period.Seconds(), Start: t.timeOf(from), End: t.timeOf(position - 1),
		},
		Edges: []publish.Edge{}, InputEdges: []publish.Edge{}, Changes: []publish.Change{},
		Diagnostics: append([]publish.Diagnostic{}, t.explainIntake(from)...),
	}
}

func (t *Tracker) runName() string {
	return fmt.Sprintf("%s/%s", t.timeOf(0).Format(time.RFC3339Nano), t.run.Period)
}

func (t *Tracker) timeOf(index int64) time.Time {
	return time.Unix(0, t.run.Origin+index*int64(t.run.Period)).UTC()
}
