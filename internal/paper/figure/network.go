package figure

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Network draws an undirected graph, with heavier edges darker.
type Network struct {
	Title   string
	Weights *mat.Dense
	Layout  Layout
	// Hollow lists the nodes without a sensor.
	Hollow []int
}

func (n Network) draw(c *canvas) error {
	if err := checkFinite(mat.Norm(n.Weights, 1)); err != nil {
		return err
	}
	// One path for each shade keeps the file small.
	const shades = 8
	var paths [shades][]byte
	heaviest := mat.Max(n.Weights)
	for i, from := range n.Layout {
		for j, weight := range n.Weights.RawRowView(i)[:i] {
			if weight > 0 {
				level := min(int(weight/heaviest*shades), shades-1)
				paths[level] = fmt.Appendf(paths[level], "M%g,%gL%g,%g", from.x, from.y, n.Layout[j].x, n.Layout[j].y)
			}
		}
	}
	c.title(n.Title)
	for level, path := range paths {
		if len(path) > 0 {
			c.printf(`<path d="%s" stroke="#%[2]x%[2]x%[2]x" stroke-width="0.75"/>`, path, 0xd8-0x16*level)
		}
	}
	for i, at := range n.Layout {
		fill := palette[0]
		if slices.Contains(n.Hollow, i) {
			fill = "#fff"
		}
		c.printf(`<circle cx="%g" cy="%g" r="2.5" fill="%s" stroke="%s"/>`, at.x, at.y, fill, palette[0])
	}
	return nil
}
