package estimate

import (
	"math"

	"github.com/topowatch/topowatch/construct"
)

const (
	// A review lapses after shortestTerm updates. While nothing changes, the term doubles up to longestTerm.
	shortestTerm, longestTerm = 8, 64
	// After a climb in vain the ladder rests for so many updates, and each time twice as long.
	shortestRest, longestRest = 4, 256
)

// verdict says what, besides the network, explains the readings.
type verdict int

const (
	cleared verdict = iota
	driverExplainsMisfit
	driverExplainsEdges
	driftExplainsEdges
	followersExplainEdges
)

// review holds what is too dear to find out at every update: which model to use, and whether its edges hold up.
type review struct {
	// Detrended says that the plain likelihood leaves out slow trends. Depth is the ladder's, if not the window's.
	Detrended bool `json:"detrended,omitempty"`
	Depth     int  `json:"depth,omitempty"`

	Adequacy adequacy `json:"adequacy,omitempty"`
	Verdict  verdict  `json:"verdict,omitempty"`
	// Unsteady is the share of the edges that one half of the rows lacks. Scatter is the factor by which the halves'
	// weights differ more than their errors allow, and Spread the relative error that they show, but for a common factor.
	Unsteady float64 `json:"unsteady,omitempty"`
	Scatter  float64 `json:"scatter,omitempty"`
	Spread   float64 `json:"spread,omitempty"`

	// Age counts the updates since the review, which lapses at Term. It saw this Misfit, and so many Edges of this total Weight.
	Age    int     `json:"age,omitempty"`
	Term   int     `json:"term,omitempty"`
	Edges  int     `json:"edges,omitempty"`
	Misfit float64 `json:"misfit,omitempty"`
	Weight float64 `json:"weight,omitempty"`

	// Rest counts down, from LastRest, the updates until the ladder may be climbed again.
	Rest     int `json:"rest,omitempty"`
	LastRest int `json:"last_rest,omitempty"`
	// Drowned keeps problem.drowned while the ladder rests.
	Drowned bool `json:"drowned,omitempty"`
}

// packedReview reads what the first release kept of a review, as numbers in the warm start. It lapses at once.
func packedReview(start *construct.Start) review {
	const packedLength = 7
	return review{Detrended: start != nil && len(start.Nuisance) == packedLength && start.Nuisance[0] != 0}
}

// covers reports whether the review still stands for a later graph.
func (r review) covers(g *construct.Graph) bool {
	return r.Age < r.Term && r.resembles(g) && (r.Age < shortestTerm || r.weighsAs(g))
}

// resembles reports whether a graph is much like the one reviewed. A driver that sets in adds edges or misfit.
func (r review) resembles(g *construct.Graph) bool {
	return g.Misfit <= 1.25*r.Misfit && len(g.Edges) <= r.Edges+r.Edges/10
}

// weighsAs reports whether the edges have kept their total weight, which a driver raises and drift lowers.
func (r review) weighsAs(g *construct.Graph) bool {
	return math.Abs(totalWeight(g.Edges)-r.Weight) <= r.Weight/10
}

func totalWeight(edges []construct.Edge) (total float64) {
	for _, edge := range edges {
		total += edge.Weight
	}
	return total
}

// nextReview returns the review that goes with a solution: this one, older, or a new one.
func (p *problem) nextReview(s *solution, h hint) review {
	last, g := h.review, s.graph
	last.Rest = max(last.Rest-1, 0)
	sameModel := s.method() == h.method() && s.review.Detrended == last.Detrended
	if sameModel && h.review.covers(g) && s.adequacy >= last.Adequacy {
		last.Age, last.Depth = last.Age+1, s.review.Depth
		return last
	}
	r := s.review
	r.Adequacy, r.Age, r.Term, r.Edges, r.Misfit, r.Weight = s.adequacy, 1, shortestTerm, len(g.Edges), g.Misfit, totalWeight(g.Edges)
	if s.adequacy < adequate {
		p.testEdges(s, &r)
		switch r.Drowned = p.drowned || last.Drowned && h.review.Rest > 0; {
		case r.Drowned:
			r.Verdict = followersExplainEdges
		case s.adequacy == near && g.Next.Terms != nil && len(g.Edges) > 0 && (!sameModel || last.Verdict != cleared):
			// What is left of the drivers passes for links in both halves alike. A model that was trusted may just be in the middle of a change.
			r.Verdict = driverExplainsMisfit
		}
		if r.Rest, r.LastRest = last.Rest, last.LastRest; h.review.Rest == 0 {
			// A model that has just stopped being adequate may be in the middle of a change, so the ladder is soon due again.
			if r.LastRest = min(max(2*last.LastRest, shortestRest), longestRest); last.Term == 0 {
				r.LastRest = longestTerm
			}
			r.Rest = r.LastRest
		}
	}
	if sameModel && r.trusts() && last.resembles(g) && last.weighsAs(g) {
		r.Term = min(max(2*last.Term, shortestTerm), longestTerm)
	}
	return r
}

// trusts reports whether the edges held up.
func (r review) trusts() bool { return r.Verdict == cleared && r.Unsteady <= mostUnsteady }
