package estimate

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/publish"
)

// settle says in an update how far its graph has settled, and remembers its edges for the next.
func (m *Memory) settle(u *publish.Update) {
	shares := make([]float64, len(u.Edges))
	for i, edge := range u.Edges {
		shares[i] = edge.StdErr / max(edge.Weight, math.SmallestNonzeroFloat64)
	}
	u.Convergence.RelativeStdErr = median(shares)
	if m.Edges != nil {
		u.Convergence.Distance = distance(u.Edges, m.Edges, u.Directed)
	}
	m.Edges = make([]weighted, len(u.Edges))
	for i, edge := range u.Edges {
		m.Edges[i] = weighted{edge.Source, edge.Target, edge.Weight}
	}
}

// weighted is as much of an edge as a distance needs.
type weighted struct {
	Source string  `json:"s"`
	Target string  `json:"t"`
	Weight float64 `json:"w"`
}

// distance is ‖W − W′‖ / max(‖W‖, ‖W′‖), or 0 if neither graph has an edge.
func distance(now []publish.Edge, before []weighted, directed bool) float64 {
	key := func(source, target string) [2]string {
		if !directed && source > target {
			return [2]string{target, source}
		}
		return [2]string{source, target}
	}
	weights, norms, shared := make(map[[2]string]float64, len(before)), make([]float64, 2), 0.0
	for _, edge := range before {
		weight := edge.Weight
		weights[key(edge.Source, edge.Target)], norms[0] = weight, norms[0]+weight*weight
	}
	for _, edge := range now {
		norms[1], shared = norms[1]+edge.Weight*edge.Weight, shared+edge.Weight*weights[key(edge.Source, edge.Target)]
	}
	if slices.Max(norms) == 0 {
		return 0
	}
	return math.Sqrt(max(norms[0]+norms[1]-2*shared, 0) / slices.Max(norms))
}
