package change

import (
	"slices"

	"github.com/topowatch/topowatch/publish"
)

// Lead is an alarm's word that the link between two nodes changed at the row Since.
type Lead struct {
	Pair
	Since int64 `json:"since"`
}

// Fault is sensors that came loose or changed places. That changes the graph of the readings, but not the wiring.
type Fault struct {
	Nodes []string `json:"nodes"`
	// Until is the row at which the fault began or, if it is Mended, ended. A window that spans it blends two states.
	Until  int64 `json:"until"`
	Mended bool  `json:"mended,omitempty"`
}

// mostLeads bounds what piles up while no graph is trusted.
const mostLeads = 16

// Hear returns the baseline that knows of these alarms, oldest first. It must hear of them whether or not a graph is trusted.
func (b Baseline) Hear(alarms []publish.Alarm) Baseline {
	heard := b.Heard
	for _, a := range alarms {
		if a.Position <= heard {
			continue
		}
		b.Heard = a.Position
		same := func(f Fault) bool { return slices.Equal(f.Nodes, a.Nodes) }
		mended := a.Kind == publish.Restored && slices.ContainsFunc(b.Faults, same)
		switch {
		case mended || a.Kind == publish.Detached || a.Kind == publish.Swapped:
			b.Faults = append(slices.DeleteFunc(slices.Clone(b.Faults), same), Fault{a.Nodes, a.Onset, mended})
		case len(a.Nodes) == 2 && (a.Kind.OfLink() || a.Kind == publish.Restored):
			b.Leads = slices.Concat(b.Leads[max(len(b.Leads)+1-mostLeads, 0):], []Lead{{Pair{slices.Min(a.Nodes), slices.Max(a.Nodes)}, a.Onset}})
		}
	}
	return b
}

// followAlarms makes suspects of the leads. While the window spans a fault, all suspicions wait.
// Sensors whose fault has outlasted it are taken for new ones.
func (r *Review) followAlarms() {
	b := &r.baseline
	if r.Whole.directed {
		// In a flow, a node that loses its only source looks just like a loose sensor.
		b.Faults = slices.DeleteFunc(slices.Clone(b.Faults), func(f Fault) bool { return len(f.Nodes) == 1 })
	}
	for _, f := range b.Faults {
		if f.Until <= r.From && !f.Mended {
			b.Nodes = slices.DeleteFunc(slices.Clone(b.Nodes), func(node string) bool { return slices.Contains(f.Nodes, node) })
		}
	}
	if b.Faults = slices.DeleteFunc(slices.Clone(b.Faults), func(f Fault) bool { return f.Until <= r.From }); len(b.Faults) > 0 {
		clear(r.suspects)
		return
	}
	for _, lead := range b.Leads {
		pairs := []Pair{lead.Pair}
		if r.Whole.directed {
			pairs = append(pairs, Pair{lead.Target, lead.Source})
		}
		for _, p := range pairs {
			if r.links[p].Since <= lead.Since {
				// A weight that agrees with both the baseline and zero does not clear it.
				r.suspects[p] = Link{Pair: p, Since: lead.Since}
			}
		}
	}
	b.Leads = nil
}
