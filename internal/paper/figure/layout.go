package figure

import (
	"math"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/topowatch/topowatch/internal/layout"
)

// Layout places a network's nodes in a panel.
type Layout []point

// NewLayout places the nodes as the page would, and stretches them to fill a panel.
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
	x, y := scale{start: 2 * margin, end: panelWidth - 2*margin}, scale{start: 3*margin + titleSize, end: panelHeight - 2*margin}
	for _, spot := range spots {
		x.high, y.high = max(x.high, spot.X), max(y.high, spot.Y)
	}
	for i := range places {
		spot := spots[strconv.Itoa(i)]
		// Whole points keep a thousand edges short.
		places[i] = point{math.Round(x.at(spot.X)), math.Round(y.at(spot.Y))}
	}
	return places
}
