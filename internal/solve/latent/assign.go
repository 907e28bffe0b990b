package latent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/linalg"
)

// assign returns the order of all nodes that has the greatest total merit, where
// only the movable ones change places: order[place] is the node to put there.
func assign(nodes int, movable []int, merit func(place, node int) float64) []int {
	partners := linalg.CheapestPartners(len(movable), func(place, node int) float64 { return -merit(movable[place], movable[node]) })
	order := linalg.Span(0, nodes)
	for place, node := range partners {
		order[movable[place]] = movable[node]
	}
	return order
}

// weight returns the weight from node j to node i in one of the graphs.
func (n *network) weight(graph class, i, j int) float64 {
	if i < j && !n.Shape.Directed {
		i, j = j, i
	}
	return n.values[graph].At(i, j)
}

// reordered returns the network with node order[i] in place i.
func (n *network) reordered(order []int) *network {
	moved := &network{Problem: n.Problem}
	moved.values[noise] = mat.DenseCopyOf(n.values[noise])
	for _, class := range []class{gain, logScale} {
		moved.values[class] = linalg.Pick(n.values[class], order, linalg.Span(0, n.values[class].RawMatrix().Cols))
	}
	for _, graph := range []class{stateEdge, inputEdge} {
		moved.values[graph] = linalg.Identity(n.nodes())
		moved.values[graph].Apply(func(i, j int, _ float64) float64 {
			if i < j && !n.Shape.Directed {
				return 0
			}
			return n.weight(graph, order[i], order[j])
		}, moved.values[graph])
	}
	moved.edges = slices.DeleteFunc(n.optional(), func(e parameter) bool { return moved.at(e) == 0 })
	return moved
}

// namedLike returns the network with the movable nodes in the places where the model has
// nodes most like them: by their edges to the other nodes, then by swaps that suit all edges.
func (n *network) namedLike(model *network, movable []int) *network {
	order := assign(n.nodes(), movable, func(place, node int) (merit float64) {
		for k := range n.nodes() {
			if !slices.Contains(movable, k) {
				merit += n.weight(stateEdge, node, k) * model.weight(stateEdge, place, k)
			}
		}
		return merit
	})
	likeness := func(a, b int) (sum float64) {
		for k, node := range order {
			if k != a && k != b {
				sum += n.weight(stateEdge, order[a], node)*model.weight(stateEdge, a, k) + n.weight(stateEdge, order[b], node)*model.weight(stateEdge, b, k)
			}
		}
		return sum
	}
	for range 3 {
		for k, a := range movable {
			for _, b := range movable[:k] {
				before := likeness(a, b)
				if order[a], order[b] = order[b], order[a]; likeness(a, b) <= before {
					order[a], order[b] = order[b], order[a]
				}
			}
		}
	}
	return n.reordered(order)
}

// namedByGains returns the network with each hidden node in the place of the free input that acts most on it.
func (n *network) namedByGains() *network {
	if n.InputMap != nil {
		return n
	}
	return n.reordered(assign(n.nodes(), n.unsensed(), func(place, node int) float64 {
		j := n.inputAt(place)
		if j < 0 {
			return 0
		}
		return square(n.at(parameter{gain, node, j}) / max(mat.Norm(n.values[gain].ColView(j), 2), 1e-100))
	}))
}

// differs reports whether some weight of the state graph differs by a good part
// of a typical one, whatever the hidden nodes are called that no mapped input fixes.
func (n *network) differs(other *network) bool {
	movable := n.anonymous()
	if n.InputMap == nil {
		movable = n.unsensed()
	}
	other = other.namedLike(n, movable)
	limit := 0.3 * n.typicalWeight(stateEdge)
	return slices.ContainsFunc(n.pairs(), func(e parameter) bool {
		return e.class == stateEdge && math.Abs(n.at(e)-other.at(e)) > limit
	})
}
