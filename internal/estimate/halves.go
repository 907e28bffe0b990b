package estimate

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/construct"
	"github.com/topowatch/topowatch/publish"
)

// testHalves refits the model of the hint to each half of the rows. It finds
// nothing if a half cannot be fitted: a fit of the whole may well need all the rows.
func (p *problem) testHalves(g *construct.Graph, h hint, r *review) {
	var halves [2]*construct.Graph
	for i, rows := range p.halves() {
		part, err := p.measured(rows[0], rows[1])
		if err != nil {
			return
		}
		s, err := part.choose(part.candidates(h), h)
		if err != nil {
			return
		}
		halves[i] = s.graph
	}
	r.Unsteady = unsteadyShare(g.Edges, halves)
	r.Scatter, r.Spread = scatterOf(g.Edges, halves)
}

// unsteadyShare is the share of the edges that one half does not rank among its likeliest pairs, of which
// it may name half as many again. One edge does not count, as it may just have changed.
func unsteadyShare(edges []construct.Edge, halves [2]*construct.Graph) float64 {
	var least [2]float64
	for i, half := range halves {
		var scores []float64
		for node := range half.Score.RawMatrix().Rows {
			scores = append(scores, half.Score.RawRowView(node)[:node]...)
		}
		slices.Sort(scores)
		least[i] = scores[max(len(scores)-3*len(edges)/2-1, 0)]
	}
	lost := -1
	for _, e := range edges {
		if halves[0].Score.At(e.Target, e.Source) < least[0] || halves[1].Score.At(e.Target, e.Source) < least[1] {
			lost++
		}
	}
	return float64(max(lost, 0)) / float64(len(edges))
}

// scatterOf returns review.Scatter and review.Spread. Its medians do not heed a few edges that have changed.
func scatterOf(edges []construct.Edge, halves [2]*construct.Graph) (scatter, spread float64) {
	const tiny, medianOfNormal = 1e-100, 0.6745
	scores, ratios := make([]float64, len(edges)), make([]float64, len(edges))
	for k, e := range edges {
		first, second := halves[0].Weight.At(e.Target, e.Source), halves[1].Weight.At(e.Target, e.Source)
		scores[k] = math.Abs(first-second) / max(math.Hypot(halves[0].StdErr.At(e.Target, e.Source), halves[1].StdErr.At(e.Target, e.Source)), tiny)
		ratios[k] = math.Log(max(first, tiny) / max(second, tiny))
	}
	common := median(ratios)
	for k, ratio := range ratios {
		ratios[k] = math.Tanh(math.Abs(ratio-common) / 2) // |a − b|/(a + b)
	}
	return median(scores) / medianOfNormal, min(median(ratios)/medianOfNormal, 1)
}

// publishedError returns the standard error of edge k, with what the halves of the rows add to the model's own.
func (s *solution) publishedError(k int) float64 {
	edge, r := s.graph.Edges[k], s.review
	if s.unit == publish.Relative && s.graph.Sampling != nil {
		return min(max(s.graph.Sampling[k], r.Spread*edge.Weight), edge.StdErr*max(r.Scatter, 1))
	}
	return edge.StdErr * max(r.Scatter, 1)
}

// median sorts the values. It is 0 without any.
func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}
