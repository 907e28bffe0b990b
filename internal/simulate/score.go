package simulate

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/publish"
)

// Score compares estimated edges with a true graph.
type Score struct {
	// Right counts the true edges that were found.
	Right, Missed, False int
	// Error is ‖Ŵ − W‖/‖W‖, or ‖Ŵ‖ for an empty graph.
	Error float64
}

// Exact reports whether the edges are just the true ones.
func (s Score) Exact() bool { return s.Missed+s.False == 0 }

// F1 is the harmonic mean of precision and recall, and 1 where there is nothing to find and nothing was found.
func (s Score) F1() float64 {
	if s.Exact() {
		return 1
	}
	return 2 * float64(s.Right) / float64(2*s.Right+s.Missed+s.False)
}

// Edges lists a graph whose weights are indexed [target, source].
func Edges(weights *mat.Dense, directed bool) []publish.Edge {
	edges := []publish.Edge{}
	nodes, _ := weights.Dims()
	for source := range nodes {
		for target := range nodes {
			if weight := weights.At(target, source); weight != 0 && (source < target || directed && source > target) {
				edges = append(edges, publish.Edge{Source: NodeName(source), Target: NodeName(target), Weight: weight})
			}
		}
	}
	return edges
}

// Compare scores the edges that were found against the true weights.
func Compare(found []publish.Edge, weights *mat.Dense, directed bool) Score {
	key := func(e publish.Edge) [2]string {
		if !directed && e.Source > e.Target {
			return [2]string{e.Target, e.Source}
		}
		return [2]string{e.Source, e.Target}
	}
	estimates := map[[2]string]float64{}
	for _, edge := range found {
		estimates[key(edge)] = edge.Weight
	}
	var score Score
	var gap, size float64
	for _, edge := range Edges(weights, directed) {
		estimate, ok := estimates[key(edge)]
		if ok {
			score.Right++
		} else {
			score.Missed++
		}
		gap, size = gap+(estimate-edge.Weight)*(estimate-edge.Weight), size+edge.Weight*edge.Weight
		delete(estimates, key(edge))
	}
	for _, edge := range found {
		if _, spurious := estimates[key(edge)]; spurious {
			score.False++
			gap += edge.Weight * edge.Weight
		}
	}
	if size == 0 {
		size = 1
	}
	score.Error = math.Sqrt(gap / size)
	return score
}
