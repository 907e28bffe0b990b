package publish

import (
	"bytes"
	"fmt"
	"math"
	"strings"

	"github.com/topowatch/topowatch/internal/layout"
)

func renderDOT(b *bytes.Buffer, u *Update) {
	keyword, joint := "graph", "--"
	if u.Directed {
		keyword, joint = "digraph", "->"
	}
	fmt.Fprintf(b, "%s %s {\n", keyword, dotString(u.Network))
	places := dotPlaces(u)
	// Graphviz would move even pinned nodes to part them.
	fmt.Fprintf(b, "  graph [layout=neato, overlap=%t, label=%s, status=%s, position=%d%s];\n", len(places) > 0,
		dotLabel(u.Network+": "+u.summary()), dotString(string(u.Status)), u.Window.Position, dotMore(attribute{"weight_unit", string(u.WeightUnit)}))
	for _, n := range u.Nodes {
		style := "dashed"
		if n.Observed {
			style = "solid"
		}
		fmt.Fprintf(b, "  %s [label=%s, observed=%t, style=%s%s];\n", dotString(n.ID), dotLabel(n.ID), n.Observed, style,
			dotMore(append(n.attributes(), attribute{"pos", places[n.ID]})...))
	}
	heaviest := u.heaviestWeight()
	for _, e := range u.Edges {
		// DOT's bare numbers have no exponent, hence the quotes.
		fmt.Fprintf(b, "  %s %s %s [weight=%q, stderr=%q, penwidth=%.2f%s];\n", dotString(e.Source), joint, dotString(e.Target),
			exact(e.Weight), exact(e.StdErr), strokeWidth(e.Weight, heaviest), dotMore(attribute{"delay", e.exactDelay()}))
	}
	b.WriteString("}\n")
}

// dotPlaces pins the nodes that have a position, in inches with y up.
func dotPlaces(u *Update) map[string]string {
	const inches = 1.6
	var graph layout.Graph
	for _, n := range u.Nodes {
		if n.Position != (Position{}) {
			graph.Locate(n.ID, layout.Position(n.Position))
		}
	}
	places := map[string]string{}
	if drawn := graph.Draw(nil); drawn.Surveyed {
		for id, spot := range drawn.Nodes {
			places[id] = fmt.Sprintf("%.3f,%.3f!", inches*spot.X, 0-inches*spot.Y)
		}
	}
	return places
}

// dotMore continues a list of attributes.
func dotMore(attributes ...attribute) string {
	var more strings.Builder
	for _, a := range attributes {
		if a.value != "" {
			more.WriteString(", " + a.name + "=" + dotString(a.value))
		}
	}
	return more.String()
}

var dotEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

func dotString(text string) string { return `"` + dotEscapes.Replace(printable(text)) + `"` }

// dotLabel also guards the ampersand, since Graphviz expands entities in labels.
func dotLabel(text string) string { return dotString(strings.ReplaceAll(text, "&", "&amp;")) }

// strokeWidth grows with the root of the weight, which keeps light edges visible.
func strokeWidth(weight, heaviest float64) float64 {
	return 0.75 + 3.25*math.Sqrt(share(weight, heaviest))
}
