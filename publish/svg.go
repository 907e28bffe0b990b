package publish

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/rivo/uniseg"
)

// NewSVGWriter returns a Writer of FormatSVG that draws over a floor plan, if that is not nil and the nodes have positions.
func NewSVGWriter(w io.Writer, plan *FloorPlan) Writer {
	return &lastGraphWriter{out: w, render: func(b *bytes.Buffer, u *Update) { renderSVG(b, u, plan) }}
}

// The styles are attributes, which more programs read than a style sheet.
const svgHead = `<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="%.0[1]f" height="%.0[2]f" viewBox="0 0 %.0[1]f %.0[2]f" font-family="sans-serif" font-size="13" fill="#1c2430">
<title>%[3]s</title>
<rect width="100%%" height="100%%" fill="#fff"/>
<text x="20" y="30" font-size="17" font-weight="bold">%[3]s</text>
<text x="20" y="50">%[4]s</text>
`

// pen is the look of a line. Its class is also its name in the legend.
type pen struct{ class, colour, dashes string }

var (
	edgePen       = pen{"edge", "#7d8899", "none"}
	missingPen    = pen{"missing", "#c42b2b", "9 6"}
	unexpectedPen = pen{"unexpected", "#b0399c", "none"}
	undecidedPen  = pen{"undecided", "#9a5b00", "2 5"}
	alarmPen      = pen{"alarm", "#f6b3b3", "none"}
)

// stroke is a line between two nodes.
type stroke struct {
	Link
	pen     pen
	width   float64
	tooltip string
}

// strokes lists what joins the nodes, the lowest first.
func (u *Update) strokes() (strokes []stroke) {
	for _, a := range u.Standing {
		if a.Kind.OfLink() && len(a.Nodes) == 2 {
			strokes = append(strokes, stroke{Link{a.Nodes[0], a.Nodes[1]}, alarmPen, 12, printable(a.Message)})
		}
	}
	undrawn := map[Link]bool{}
	if drawn := u.Expected; drawn != nil {
		for _, l := range drawn.Missing {
			strokes = append(strokes, stroke{l, missingPen, 2, u.link(l.Source, l.Target) + ": drawn, but refuted by the data"})
		}
		for _, l := range drawn.Undecided {
			strokes = append(strokes, stroke{l, undecidedPen, 2, u.link(l.Source, l.Target) + ": drawn, but neither found nor refuted"})
		}
		for _, l := range drawn.Unexpected {
			undrawn[l] = true
		}
	}
	heaviest := u.heaviestWeight()
	for _, e := range u.Edges {
		s := stroke{Link{e.Source, e.Target}, edgePen, strokeWidth(e.Weight, heaviest), u.link(e.Source, e.Target)}
		s.tooltip = strings.TrimSuffix(fmt.Sprintf("%s: %s ± %s; %s", s.tooltip, rounded(e.Weight), rounded(e.StdErr), u.Meaning(e)), "; ")
		if undrawn[s.Link] || !u.Directed && undrawn[Link{e.Target, e.Source}] {
			s.pen, s.tooltip = unexpectedPen, s.tooltip+"; not in the drawing"
		}
		strokes = append(strokes, s)
	}
	// A drawing may name what is no node.
	nodes := map[string]bool{}
	for _, n := range u.Nodes {
		nodes[n.ID] = true
	}
	return slices.DeleteFunc(strokes, func(s stroke) bool { return !nodes[s.Source] || !nodes[s.Target] })
}

func renderSVG(b *bytes.Buffer, u *Update, plan *FloorPlan) {
	strokes := u.strokes()
	d := newDrawing(u.Nodes, strokes, plan)
	fmt.Fprintf(b, svgHead, d.width, d.height, xmlText(u.Network), xmlText(u.summary()+", at "+clockTime(u.Window.End)))
	if box := d.Plan; box != nil {
		corner := d.pixel(box.X, box.Y)
		fmt.Fprintf(b, `<image x="%.1f" y="%.1f" width="%.1f" height="%.1f" preserveAspectRatio="none" opacity="0.55" xlink:href="%s"/>`+"\n",
			real(corner), imag(corner), box.Width*d.unit, box.Height*d.unit, xmlText(plan.URL))
	}
	for _, s := range strokes {
		fmt.Fprintf(b, `<g class="%s"><title>%s</title>%s</g>`+"\n",
			s.pen.class, xmlText(s.tooltip), svgLink(d.at(s.Source), d.at(s.Target), s.width, s.pen, u.Directed && s.pen != alarmPen))
	}
	for _, a := range u.Standing {
		for _, id := range a.Nodes {
			if _, drawn := d.Nodes[id]; drawn {
				fmt.Fprintf(b, `<circle class="alarm" cx="%.1f" cy="%.1f" r="%d" fill="%s"><title>%s</title></circle>`+"\n",
					real(d.at(id)), imag(d.at(id)), svgNodeRadius+7, alarmPen.colour, xmlText(a.Message))
			}
		}
	}
	for _, n := range u.Nodes {
		d.writeNode(b, n)
	}
	d.writeLegend(b, u, strokes)
	b.WriteString("</svg>\n")
}

func (d *drawing) writeLegend(b *bytes.Buffer, u *Update, strokes []stroke) {
	legend := "A wider line is a heavier edge."
	if slices.ContainsFunc(u.Nodes, func(n Node) bool { return !n.Observed }) {
		legend += " A hollow node is hidden."
	}
	if slices.ContainsFunc(u.Nodes, func(n Node) bool { return d.Nodes[n.ID].Guessed }) {
		legend += " A name in italics has no position."
	}
	const small = `<text x="%.1f" y="%.1f" font-size="12" fill="#5a6575">%s</text>` + "\n"
	fmt.Fprintf(b, small, 20., 68., legend)
	at := complex(20, d.height-20)
	key := func(p pen, length, width float64, text string) {
		b.WriteString(svgLink(at, at+complex(length, 0), width, p, false))
		fmt.Fprintf(b, small, real(at)+length+6, imag(at)+4, text)
		at += complex(length+22+6.5*float64(len(text)), 0)
	}
	if d.Metres > 0 {
		metres := math.Pow(10, math.Floor(math.Log10(1.2*d.Metres)))
		text := exact(metres) + " m"
		if metres >= 1000 {
			text = exact(metres/1000) + " km"
		}
		key(pen{"scale", "#1c2430", "none"}, metres/d.Metres*d.unit, 1.5, text)
	}
	for _, p := range []pen{missingPen, unexpectedPen, undecidedPen} {
		if slices.ContainsFunc(strokes, func(s stroke) bool { return s.pen == p }) {
			key(p, 24, 2, p.class)
		}
	}
	if len(u.Standing) > 0 {
		key(alarmPen, 24, 12, alarmPen.class)
	}
}

func (d *drawing) writeNode(b *bytes.Buffer, n Node) {
	class, paint := "node hidden", `fill="#fff" stroke="#7c4dcc" stroke-width="2" stroke-dasharray="4 2.3"`
	if n.Observed {
		class, paint = "node", `fill="#2563c9" stroke="#fff" stroke-width="1.5"`
	}
	slant := ""
	if d.Nodes[n.ID].Guessed {
		slant = ` font-style="italic"`
	}
	centre, text := d.at(n.ID), shortLabel(n.ID)
	label := d.placeLabel(n.ID, labelWidth(text))
	fmt.Fprintf(b, `<g class="%s"><title>%s</title><circle cx="%.1f" cy="%.1f" r="%d" %s/>`,
		class, xmlText(n.ID), real(centre), imag(centre), svgNodeRadius, paint)
	// The baseline lies below the middle of the letters.
	fmt.Fprintf(b, `<text x="%.1f" y="%.1f" text-anchor="%s"%s>%s</text></g>`+"\n",
		real(label.centre)-label.lean*real(label.size)/2, imag(label.centre)+4.5, [...]string{"end", "middle", "start"}[int(label.lean)+1], slant, xmlText(text))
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

func labelWidth(text string) float64 { return svgLetter * float64(uniseg.StringWidth(text)) }

// svgLink draws a line, or an arrow that keeps to its right so that the opposite one stays visible.
func svgLink(from, to complex128, width float64, p pen, directed bool) string {
	head := ""
	if directed {
		along := cmplx.Rect(1, cmplx.Phase(to-from))
		size := complex(7+width, 0)
		tip := to + along*(4i-svgNodeRadius-1)
		from, to = from+along*4i, tip-along*size
		head = fmt.Sprintf(`<polygon points="%s %s %s" fill="%s"/>`,
			svgPoint(tip), svgPoint(to+along*size*0.45i), svgPoint(to-along*size*0.45i), p.colour)
	}
	return fmt.Sprintf(`<path d="M%s L%s" stroke="%s" stroke-width="%.2f" stroke-dasharray="%s"/>%s`,
		svgPoint(from), svgPoint(to), p.colour, width, p.dashes, head)
}

func svgPoint(z complex128) string { return fmt.Sprintf("%.1f,%.1f", real(z), imag(z)) }
