package figure

import (
	"strconv"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/plot/plotter"

	"github.com/topowatch/topowatch/internal/layout"
)

// Layout places a network's nodes.
type Layout = plotter.XYs

// NewLayout places the nodes as the page would.
func NewLayout(weights *mat.Dense) Layout {
	var graph layout.Graph
	nodes, _ := weights.Dims()
	for i := range nodes {
		graph.Add(strconv.Itoa(i))
		for j, weight := range weights.RawRowView(i)[:i] {
			if weight > 0 {
				graph.Link(strconv.Itoa(i), strconv.Itoa(j))
			}
		}
	}
	spots, places := graph.Place(), make(Layout, nodes)
	for i := range places {
		spot := spots[strconv.Itoa(i)]
		places[i] = plotter.XY{X: spot.X, Y: -spot.Y}
	}
	return places
}
