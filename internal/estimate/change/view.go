package change

import (
	"math"
	"slices"

	"github.com/topowatch/topowatch/construct"
)

// Pair names two nodes. In an undirected graph Source sorts first.
type Pair struct {
	Source string `json:"s"`
	Target string `json:"t"`
}

// View is a graph estimated from some span of rows.
type View struct {
	// Method names the estimator. Weights from different methods are not compared.
	Method string
	// Approximate says that the model only approximates the data, so that
	// weights wander by more than their errors.
	Approximate bool

	nodes    []string
	place    map[string]int
	graph    *construct.Graph
	directed bool
	edges    map[Pair]bool
}

// NewView names the nodes of a graph.
func NewView(nodes []string, graph *construct.Graph, directed bool) *View {
	v := &View{nodes: nodes, place: make(map[string]int, len(nodes)), graph: graph, directed: directed, edges: map[Pair]bool{}}
	for i, node := range nodes {
		v.place[node] = i
	}
	for _, edge := range graph.Edges {
		v.edges[v.pair(edge.Source, edge.Target)] = true
	}
	return v
}

func (v *View) pair(source, target int) Pair {
	if !v.directed && v.nodes[source] > v.nodes[target] {
		source, target = target, source
	}
	return Pair{v.nodes[source], v.nodes[target]}
}

func (v *View) has(node string) bool {
	_, ok := v.place[node]
	return ok
}

// link returns the pair's estimate, if the view holds both of its nodes.
func (v *View) link(p Pair) (Link, bool) {
	source, hasSource := v.place[p.Source]
	target, hasTarget := v.place[p.Target]
	if !hasSource || !hasTarget {
		return Link{}, false
	}
	return Link{Pair: p, Weight: v.graph.Weight.At(target, source), StdErr: v.graph.StdErr.At(target, source), Edge: v.edges[p]}, true
}

// shows reports whether the pair's weight is at least faint. A new edge must show in the
// whole window too: in a few rows instruments are weak, and sensor noise passes for edges.
func (v *View) shows(p Pair) bool {
	link, _ := v.link(p)
	return link.Weight > faint*link.StdErr
}

// errorOffGraph returns the standard error that the pair has while it is no
// edge. An edge is refitted and so known better; the node's other pairs stand in for it.
func (v *View) errorOffGraph(p Pair) float64 {
	link, _ := v.link(p)
	if !link.Edge {
		return link.StdErr
	}
	errors := slices.Sorted(slices.Values(v.graph.StdErr.RawRowView(v.place[p.Target])))
	return max(link.StdErr, errors[len(errors)/2])
}

// notable yields the edges, and the pairs that come within sight of being one.
func (v *View) notable(yield func(Link) bool) {
	for target := range v.nodes {
		weights, errors := v.graph.Weight.RawRowView(target), v.graph.StdErr.RawRowView(target)
		for source := range v.nodes {
			if source == target || !v.directed && source > target || weights[source] <= 0 {
				continue
			}
			pair := v.pair(source, target)
			if link := (Link{Pair: pair, Weight: weights[source], StdErr: errors[source], Edge: v.edges[pair]}); link.Edge || link.Weight > faint*link.StdErr {
				if !yield(link) {
					return
				}
			}
		}
	}
}

// dispersion returns how much wider than standard normal the scores are, judged
// by their median so that a few true changes do not count. It is at least 1.
func dispersion(scores []float64) float64 {
	const medianOfNormal = 0.6745
	if len(scores) < 5 {
		return 1
	}
	for i, score := range scores {
		scores[i] = math.Abs(score)
	}
	slices.Sort(scores)
	return max(1, scores[len(scores)/2]/medianOfNormal)
}
