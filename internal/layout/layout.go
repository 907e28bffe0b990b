// Package layout places a graph's nodes in the plane, for the SVG format, the
// page and the paper's figures. The same graph always gets the same drawing.
//
// Points are complex numbers, in units of the usual distance between neighbours.
package layout

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"
)

// Spot is where a node goes. X runs to the right and Y down, both from 0.
type Spot struct {
	X float64 `json:"x"`
	Y float64 `json:"y"`
	// Side is the direction with the most room for a label, in radians from X toward Y.
	Side float64 `json:"side"`
	// Guessed marks a node without a real place among nodes that have one.
	Guessed bool `json:"guessed,omitempty"`
}

// Map is the drawing of a graph.
type Map struct {
	Nodes map[string]Spot `json:"nodes"`
	// Surveyed says that the nodes are at their real places, so the drawing must not be stretched.
	Surveyed bool `json:"surveyed,omitempty"`
	// Metres is the length of a unit on the globe, or 0.
	Metres float64 `json:"metres,omitempty"`
	// Plan is where the picture goes, if there is one.
	Plan *Box `json:"plan,omitempty"`
}

// Graph is built by Add, Locate and Link. The zero value is empty.
type Graph struct {
	index           map[string]int
	neighbours      [][]int
	onGlobe, onPlan []site
}

// Add adds a node unless it is there already, and returns its number.
func (g *Graph) Add(id string) int {
	if g.index == nil {
		g.index = map[string]int{}
	}
	if _, ok := g.index[id]; !ok {
		g.index[id] = len(g.neighbours)
		g.neighbours = append(g.neighbours, nil)
	}
	return g.index[id]
}

// Link joins two nodes, adding them if need be.
func (g *Graph) Link(a, b string) {
	if i, j := g.Add(a), g.Add(b); i != j {
		g.neighbours[i] = append(g.neighbours[i], j)
		g.neighbours[j] = append(g.neighbours[j], i)
	}
}

// Draw puts the nodes at their real places, over the picture in frame unless
// that is nil. If no node has a place, it leaves them to [Graph.Place].
func (g *Graph) Draw(frame *Frame) Map {
	if len(g.onGlobe)+len(g.onPlan) == 0 {
		return Map{Nodes: g.Place()}
	}
	return g.toScale(frame)
}

// Place draws each connected part by itself, and packs the parts in rows.
func (g *Graph) Place() map[string]Spot {
	parts := g.parts()
	drawings := make([][]complex128, len(parts))
	for p, members := range parts {
		drawings[p] = draw(g.hopsAmong(members))
	}
	pack(drawings)
	points := make([]complex128, len(g.neighbours))
	for p, members := range parts {
		for k, node := range members {
			points[node] = drawings[p][k]
		}
	}
	return g.spots(points)
}

func (g *Graph) spots(points []complex128) map[string]Spot {
	spots := make(map[string]Spot, len(points))
	for id, node := range g.index {
		spots[id] = Spot{X: real(points[node]), Y: imag(points[node]), Side: g.openSide(node, points)}
	}
	return spots
}

// walk returns the nodes that start reaches, and the hops to each by its number.
func (g *Graph) walk(start int) (reached []int, hops []float64) {
	reached, hops = []int{start}, make([]float64, len(g.neighbours))
	for at := 0; at < len(reached); at++ {
		for _, next := range g.neighbours[reached[at]] {
			if next != start && hops[next] == 0 {
				hops[next] = hops[reached[at]] + 1
				reached = append(reached, next)
			}
		}
	}
	return reached, hops
}

// parts returns the connected components, the largest first.
func (g *Graph) parts() [][]int {
	var parts [][]int
	seen := make([]bool, len(g.neighbours))
	for node := range seen {
		if seen[node] {
			continue
		}
		members, _ := g.walk(node)
		for _, member := range members {
			seen[member] = true
		}
		parts = append(parts, members)
	}
	slices.SortStableFunc(parts, func(a, b []int) int { return cmp.Compare(len(b), len(a)) })
	return parts
}

func (g *Graph) hopsAmong(members []int) []pair {
	pairs := make([]pair, 0, len(members)*(len(members)-1)/2)
	for i, node := range members {
		_, hops := g.walk(node)
		for j := range i {
			pairs = append(pairs, pair{i, j, hops[members[j]]})
		}
	}
	return pairs
}

// openSide bisects the widest gap between a node's edges.
func (g *Graph) openSide(node int, points []complex128) float64 {
	var angles []float64
	for _, other := range g.neighbours[node] {
		angles = append(angles, cmplx.Phase(points[other]-points[node]))
	}
	if len(angles) == 0 {
		return math.Pi / 2
	}
	slices.Sort(angles)
	angles = append(angles, angles[0]+2*math.Pi)
	var widest, side float64
	for i, from := range angles[:len(angles)-1] {
		if gap := angles[i+1] - from; gap > widest {
			widest, side = gap, from+gap/2
		}
	}
	return side
}
