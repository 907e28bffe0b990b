package estimate

import (
	"slices"

	"github.com/topowatch/topowatch/internal/chance"
	"github.com/topowatch/topowatch/publish"
)

// pairWeight gives the weight that two nodes would get as an edge, and its error, if the estimate has them.
type pairWeight func(link publish.Link) (weight, stdErr float64, known bool)

// weighPair is the pairWeight of a solution.
func (s *solution) weighPair() pairWeight {
	places := make(map[string]int, len(s.nodes))
	for place, node := range s.nodes {
		places[node.ID] = place
	}
	return func(link publish.Link) (float64, float64, bool) {
		source, hasSource := places[link.Source]
		target, hasTarget := places[link.Target]
		if !hasSource || !hasTarget {
			return 0, 0, false
		}
		return s.graph.Weight.At(target, source), s.graph.StdErr.At(target, source), true
	}
}

// compareWithDrawing sorts the links on which an update and the drawing differ.
// Not finding a link does not refute it. That takes an ok graph whose data rule
// out even half of the median edge's weight. Without a graph, weigh may be nil.
func compareWithDrawing(u *publish.Update, drawn []publish.Link, rate float64, weigh pairWeight) *publish.Expected {
	if len(drawn) == 0 {
		return nil
	}
	key := func(source, target string) publish.Link {
		if !u.Directed && source > target {
			source, target = target, source
		}
		return publish.Link{Source: source, Target: target}
	}
	pending := make(map[publish.Link]bool, len(drawn))
	for _, link := range drawn {
		pending[key(link.Source, link.Target)] = true
	}
	expected := &publish.Expected{Missing: []publish.Link{}, Unexpected: []publish.Link{}, Undecided: []publish.Link{}}
	var weights []float64
	for _, edge := range u.Edges {
		if !pending[key(edge.Source, edge.Target)] {
			expected.Unexpected = append(expected.Unexpected, publish.Link{Source: edge.Source, Target: edge.Target})
		}
		delete(pending, key(edge.Source, edge.Target))
		weights = append(weights, edge.Weight)
	}
	slices.Sort(weights)
	critical := chance.Normal(rate, len(drawn))
	refuted := func(link publish.Link) bool {
		if u.Status != publish.StatusOK || len(weights) == 0 {
			return false
		}
		weight, stdErr, known := weigh(link)
		return known && max(weight, 0)+critical*stdErr < weights[len(weights)/2]/2
	}
	for _, link := range drawn {
		switch {
		case !pending[key(link.Source, link.Target)]:
		case refuted(link):
			expected.Missing = append(expected.Missing, link)
		default:
			expected.Undecided = append(expected.Undecided, link)
		}
		delete(pending, key(link.Source, link.Target))
	}
	return expected
}
