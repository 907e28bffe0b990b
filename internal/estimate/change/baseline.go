// Package change confirms changes of a graph against a baseline.
//
// A pair becomes a suspect when the window, or its newest quarter, departs
// from the baseline. It is then judged on the rows that arrive afterwards alone.
// Those all lie past the change, so they give the new weight and not a blend,
// and they took no part in raising the suspicion. An alarm on a link makes a
// suspect too, which is judged from its onset on.
package change

import (
	"cmp"
	"maps"
	"slices"
)

// notableScore is the number of standard errors from which the baseline remembers a
// pair, so that an edge which was narrowly missed is not later taken for a new one.
const notableScore = 2

// Link is a pair's weight.
type Link struct {
	Pair
	Weight float64 `json:"w"`
	StdErr float64 `json:"e"`
	Edge   bool    `json:"edge,omitempty"`
	// Since, if not 0, is the row from which a change is known to hold. Earlier rows say nothing of this weight.
	Since int64 `json:"since,omitempty"`
}

// Baseline is the last confirmed graph. The zero value has seen none.
type Baseline struct {
	Method string   `json:"method,omitempty"`
	Nodes  []string `json:"nodes,omitempty"`
	Links  []Link   `json:"links,omitempty"`
	// Suspects hold the weight that raised each suspicion, and the row from which it is judged.
	Suspects []Link `json:"suspects,omitempty"`
	// Screened is the row up to which the newest rows were last searched for suspects.
	Screened int64 `json:"screened,omitempty"`
	// Heard is the position of the last alarm that was taken into Leads or Faults.
	Heard  int64   `json:"heard,omitempty"`
	Leads  []Lead  `json:"leads,omitempty"`
	Faults []Fault `json:"faults,omitempty"`
}

// Rewound returns the baseline for a new run, whose rows count from zero again.
func (b Baseline) Rewound() Baseline {
	b.Links, b.Suspects, b.Screened = slices.Clone(b.Links), nil, 0
	b.Heard, b.Leads, b.Faults = 0, nil, slices.Clone(b.Faults)
	for i := range b.Faults {
		b.Faults[i].Until = 0
	}
	for i := range b.Links {
		b.Links[i].Since = 0
	}
	return b
}

// linkSet holds links by pair.
type linkSet map[Pair]Link

func newLinkSet(links []Link) linkSet {
	set := make(linkSet, len(links))
	for _, link := range links {
		set[link.Pair] = link
	}
	return set
}

func (s linkSet) sorted() []Link {
	return slices.SortedFunc(maps.Values(s), func(a, b Link) int {
		return cmp.Or(cmp.Compare(a.Source, b.Source), cmp.Compare(a.Target, b.Target))
	})
}

// neighbours returns, for each node, which of the nodes that out selects it has an edge to.
func (s linkSet) neighbours(out func(node string) bool) map[string][]string {
	neighbours := map[string][]string{}
	for _, link := range s {
		if link.Edge && out(link.Source) {
			neighbours[link.Target] = append(neighbours[link.Target], link.Source)
		}
		if link.Edge && out(link.Target) {
			neighbours[link.Source] = append(neighbours[link.Source], link.Target)
		}
	}
	return neighbours
}

// admit takes the nodes that the baseline has never seen into it, with their
// links and those of their neighbours. A sensor that joins is no change of the wiring.
func (r *Review) admit(known []string) []string {
	whole := r.Whole
	isKnown := make(map[string]bool, len(known))
	for _, node := range known {
		isKnown[node] = true
	}
	isNew := func(node string) bool { return !isKnown[node] }
	if !slices.ContainsFunc(whole.nodes, isNew) {
		return known
	}
	current := newLinkSet(slices.Collect(whole.notable))
	beside := current.neighbours(isNew)
	affected := func(p Pair, _ Link) bool {
		return isNew(p.Source) || isNew(p.Target) || len(beside[p.Source])+len(beside[p.Target]) > 0
	}
	maps.DeleteFunc(r.links, affected)
	maps.DeleteFunc(r.suspects, affected)
	for p, link := range current {
		if affected(p, link) {
			r.links[p] = link
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(known, whole.nodes))))
}
