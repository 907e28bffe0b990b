package publish

import (
	"bytes"
	"fmt"
	"math/cmplx"

	"github.com/rivo/uniseg"

	"github.com/topowatch/topowatch/internal/layout"
)

// Sizes in pixels.
const (
	svgUnit       = 84
	svgNodeRadius = 9
	svgLetter     = 7.5
	svgHeader     = 76
	svgMinWidth   = 560
	// svgMaxLabel is in characters. A node's tooltip has the whole name.
	svgMaxLabel = 28
)

// The styles are attributes, which more programs read than a style sheet.
const svgHead = `<svg xmlns="http://www.w3.org/2000/svg" width="%.0[1]f" height="%.0[2]f" viewBox="0 0 %.0[1]f %.0[2]f" font-family="sans-serif" font-size="13" fill="#1c2430">
<title>%[3]s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="20" y="30" font-size="17" font-weight="bold">%[3]s</text>
<text x="20" y="50">%[4]s</text>
<text x="20" y="68" font-size="12" fill="#5a6575">%[5]s</text>
`

func renderSVG(b *bytes.Buffer, u *Update) {
	d := newDrawing(u)
	caption := fmt.Sprintf("%s, at %s", u.summary(), clockTime(u.Window.End))
	legend := "A wider line is a heavier edge."
	if nodesWhere(u, func(n Node) bool { return !n.Observed }) != "" {
		legend += " A hollow node is hidden."
	}
	fmt.Fprintf(b, svgHead, d.width, d.height, xmlText(u.Network), xmlText(caption), legend)
	heaviest := u.heaviestWeight()
	for _, e := range u.Edges {
		fmt.Fprintf(b, `<g class="edge"><title>%s: %s ± %s</title>%s</g>`+"\n",
			xmlText(u.link(e.Source, e.Target)), rounded(e.Weight), rounded(e.StdErr),
			svgLink(d.at(e.Source), d.at(e.Target), strokeWidth(e.Weight, heaviest), u.Directed))
	}
	for _, n := range u.Nodes {
		d.writeNode(b, n)
	}
	b.WriteString("</svg>\n")
}

// drawing maps the layout to pixels, with room for the header and the labels.
type drawing struct {
	spots         map[string]layout.Spot
	origin        complex128
	unit          float64
	width, height float64
}

func newDrawing(u *Update) drawing {
	var graph layout.Graph
	label := 0.0
	for _, n := range u.Nodes {
		graph.Add(n.ID)
		label = max(label, svgLetter*float64(uniseg.StringWidth(shortLabel(n.ID))))
	}
	for _, e := range u.Edges {
		graph.Link(e.Source, e.Target)
	}
	d := drawing{spots: graph.Place(), unit: max(svgUnit, label)}
	var width, height float64
	for _, s := range d.spots {
		width, height = max(width, s.X*d.unit), max(height, s.Y*d.unit)
	}
	const margin = 48
	d.width, d.height = max(width+2*(label+margin), svgMinWidth), svgHeader+height+2*margin
	d.origin = complex((d.width-width)/2, svgHeader+margin)
	return d
}

func (d drawing) at(id string) complex128 {
	return d.origin + complex(d.spots[id].X*d.unit, d.spots[id].Y*d.unit)
}

func (d drawing) writeNode(b *bytes.Buffer, n Node) {
	class, paint := "node hidden", `fill="#fff" stroke="#7c4dcc" stroke-width="2" stroke-dasharray="4 2.3"`
	if n.Observed {
		class, paint = "node", `fill="#2563c9" stroke="#fff" stroke-width="1.5"`
	}
	centre, side := d.at(n.ID), cmplx.Rect(1, d.spots[n.ID].Side)
	anchor := "middle"
	switch {
	case real(side) > 0.35:
		anchor = "start"
	case real(side) < -0.35:
		anchor = "end"
	}
	// The baseline lies below the middle of the letters.
	label := centre + complex(real(side)*(svgNodeRadius+6), imag(side)*(svgNodeRadius+10)+4.5)
	fmt.Fprintf(b, `<g class="%s"><title>%s</title><circle cx="%.1f" cy="%.1f" r="%d" %s/>`,
		class, xmlText(n.ID), real(centre), imag(centre), svgNodeRadius, paint)
	fmt.Fprintf(b, `<text x="%.1f" y="%.1f" text-anchor="%s">%s</text></g>`+"\n",
		real(label), imag(label), anchor, xmlText(shortLabel(n.ID)))
}

func shortLabel(id string) string {
	letters := []rune(printable(id))
	if len(letters) <= svgMaxLabel {
		return string(letters)
	}
	// Names in one network often differ only at their end.
	const half = svgMaxLabel / 2
	return string(letters[:half-1]) + "…" + string(letters[len(letters)-half:])
}

// svgLink draws a line, or an arrow that keeps to its right so that the opposite one stays visible.
func svgLink(from, to complex128, width float64, directed bool) string {
	const colour = "#7d8899"
	head := ""
	if directed {
		along := cmplx.Rect(1, cmplx.Phase(to-from))
		size := complex(7+width, 0)
		tip := to + along*(4i-svgNodeRadius-1)
		from, to = from+along*4i, tip-along*size
		head = fmt.Sprintf(`<polygon points="%s %s %s" fill="%s"/>`,
			svgPoint(tip), svgPoint(to+along*size*0.45i), svgPoint(to-along*size*0.45i), colour)
	}
	return fmt.Sprintf(`<path d="M%s L%s" stroke="%s" stroke-width="%.2f"/>%s`, svgPoint(from), svgPoint(to), colour, width, head)
}

func svgPoint(z complex128) string { return fmt.Sprintf("%.1f,%.1f", real(z), imag(z)) }
