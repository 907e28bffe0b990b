package change

import (
	"iter"
	"math"
	"slices"

	"github.com/topowatch/topowatch/construct"
)

// Pair names two nodes. In an undirected graph Source sorts first.
type Pair struct {
	Source string `json:"s"`
	Target string `json:"t"`
}

// Pairs gives the estimates of a graph's pairs by the places of their nodes.
type Pairs interface {
	// At answers for every pair.
	At(source, target int) (weight, stdErr float64, edge bool)
	// Near yields the sources whose weight may be above zero.
	Near(target int) iter.Seq[int]
	// TypicalError is the standard error of one of a node's pairs that is no edge.
	TypicalError(target int) float64
}

type dense struct {
	graph *construct.Graph
	edges map[[2]int]bool
}

// Dense returns the pairs of a graph that has matrices of all weights and errors.
func Dense(graph *construct.Graph, directed bool) Pairs {
	d := dense{graph, make(map[[2]int]bool, len(graph.Edges))}
	for _, edge := range graph.Edges {
		if d.edges[[2]int{edge.Source, edge.Target}] = true; !directed {
			d.edges[[2]int{edge.Target, edge.Source}] = true
		}
	}
	return d
}

func (d dense) At(source, target int) (weight, stdErr float64, edge bool) {
	return d.graph.Weight.At(target, source), d.graph.StdErr.At(target, source), d.edges[[2]int{source, target}]
}

func (d dense) Near(target int) iter.Seq[int] {
	return func(yield func(int) bool) {
		for source, weight := range d.graph.Weight.RawRowView(target) {
			if weight > 0 && !yield(source) {
				return
			}
		}
	}
}

func (d dense) TypicalError(target int) float64 {
	errors := slices.Sorted(slices.Values(d.graph.StdErr.RawRowView(target)))
	return errors[len(errors)/2]
}

// View is a graph estimated from some span of rows.
type View struct {
	// Method names the model. Weights from different methods are not compared.
	Method string
	// Approximate says that the model only approximates the data, so that
	// weights wander by more than their errors.
	Approximate bool

	nodes    []string
	place    map[string]int
	pairs    Pairs
	directed bool
}

// NewView names the nodes of a graph.
func NewView(nodes []string, pairs Pairs, directed bool) *View {
	v := &View{nodes: nodes, place: make(map[string]int, len(nodes)), pairs: pairs, directed: directed}
	for i, node := range nodes {
		v.place[node] = i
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
	weight, stdErr, edge := v.pairs.At(source, target)
	return Link{Pair: p, Weight: weight, StdErr: stdErr, Edge: edge}, true
}

// shows reports whether the pair's weight is at least faint. A new edge must show in the
// whole window too: in a few rows instruments are weak, and sensor noise passes for edges.
func (v *View) shows(p Pair) bool {
	link, _ := v.link(p)
	return link.Weight > notableScore*link.StdErr
}

// errorOffGraph returns the standard error that the pair has while it is no
// edge. An edge is refitted and so known better; the node's other pairs stand in for it.
func (v *View) errorOffGraph(p Pair) float64 {
	link, _ := v.link(p)
	if !link.Edge {
		return link.StdErr
	}
	return max(link.StdErr, v.pairs.TypicalError(v.place[p.Target]))
}

// notable yields the edges, and the pairs that come within sight of being one.
func (v *View) notable(yield func(Link) bool) {
	for target := range v.nodes {
		for source := range v.pairs.Near(target) {
			if source == target || !v.directed && source > target {
				continue
			}
			weight, stdErr, edge := v.pairs.At(source, target)
			if (edge || weight > notableScore*stdErr) && !yield(Link{Pair: v.pair(source, target), Weight: weight, StdErr: stdErr, Edge: edge}) {
				return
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
