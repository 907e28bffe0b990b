package publish

import (
	"math"

	"github.com/topowatch/topowatch/internal/layout"
)

// Sizes in pixels.
const (
	svgUnit       = 84
	svgNodeRadius = 9
	svgLetter     = 7.5
	svgLine       = 15
	svgHeader     = 76
	svgMargin     = 48
	svgMinWidth   = 640
	// svgMaxLabel is in characters. A node's tooltip has the whole name.
	svgMaxLabel = 28
)

// drawing maps the layout to pixels, with room for the header and the labels.
type drawing struct {
	layout.Map
	origin        complex128
	unit          float64
	width, height float64
	// taken holds the nodes, and the labels that have been placed.
	taken []labelBox
}

func newDrawing(nodes []Node, strokes []stroke, plan *FloorPlan) *drawing {
	var graph layout.Graph
	label := 0.0
	for _, n := range nodes {
		graph.Locate(n.ID, layout.Position(n.Position))
		label = max(label, labelWidth(shortLabel(n.ID)))
	}
	for _, s := range strokes {
		graph.Link(s.Source, s.Target)
	}
	var frame *layout.Frame
	if plan != nil {
		frame = (*layout.Frame)(&plan.Extent)
	}
	d := &drawing{Map: graph.Draw(frame), unit: max(svgUnit, label)}
	var width, height float64
	if d.Surveyed {
		// Real places lie less evenly, so the usual distance has room to spare.
		d.unit = max(svgUnit, label/2)
	}
	if d.Plan != nil {
		d.unit = max(d.unit, svgMinWidth/max(d.Plan.Width, d.Plan.Height))
		width, height = (d.Plan.X+d.Plan.Width)*d.unit, (d.Plan.Y+d.Plan.Height)*d.unit
	}
	for _, s := range d.Nodes {
		width, height = max(width, s.X*d.unit), max(height, s.Y*d.unit)
	}
	d.width, d.height = max(width+2*(label+svgMargin), svgMinWidth), svgHeader+height+2*svgMargin+svgLine
	d.origin = complex((d.width-width)/2, svgHeader+svgMargin)
	for _, n := range nodes {
		d.taken = append(d.taken, labelBox{centre: d.at(n.ID), size: 2 * svgNodeRadius * (1 + 1i)})
	}
	return d
}

func (d *drawing) pixel(x, y float64) complex128 { return d.origin + complex(x*d.unit, y*d.unit) }

func (d *drawing) at(id string) complex128 { return d.pixel(d.Nodes[id].X, d.Nodes[id].Y) }

// labelBox is the room that a label takes. Its lean is −1 left of its node, 1 right of it, and 0 above or below.
type labelBox struct {
	centre, size complex128
	lean         float64
}

// placeLabel puts a label on its node's open side, or on the nearest side where it covers least.
func (d *drawing) placeLabel(id string, width float64) (best labelBox) {
	least := math.Inf(1)
	for _, eighths := range []float64{0, 1, -1, 2, -2, 3, -3, 4} {
		rise, lean := math.Sincos(math.Pi / 4 * (math.Round(d.Nodes[id].Side*4/math.Pi) + eighths))
		gap := svgNodeRadius + 4 - 4*math.Abs(math.Round(lean)*math.Round(rise))
		offset := complex(math.Round(lean)*(gap+width/2), math.Round(rise)*(gap+svgLine/2.))
		box, covered := labelBox{d.at(id) + offset, complex(width, svgLine), math.Round(lean)}, 0.0
		for _, other := range d.taken {
			apart, reach := box.centre-other.centre, (box.size+other.size)/2
			covered += max(real(reach)-math.Abs(real(apart)), 0) * max(imag(reach)-math.Abs(imag(apart)), 0)
		}
		if covered < least {
			best, least = box, covered
		}
	}
	d.taken = append(d.taken, best)
	return best
}
