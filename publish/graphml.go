package publish

import (
	"bytes"
	"fmt"
	"html"
	"strconv"
	"strings"
	"time"
)

const graphMLHead = `<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="network" for="graph" attr.name="network" attr.type="string"/>
  <key id="status" for="graph" attr.name="status" attr.type="string"/>
  <key id="identifiability" for="graph" attr.name="identifiability" attr.type="string"/>
  <key id="position" for="graph" attr.name="position" attr.type="long"/>
  <key id="time" for="graph" attr.name="time" attr.type="string"/>
  <key id="weight_unit" for="graph" attr.name="weight_unit" attr.type="string"/>
  <key id="label" for="node" attr.name="label" attr.type="string"/>
  <key id="observed" for="node" attr.name="observed" attr.type="boolean"/>
  <key id="lat" for="node" attr.name="lat" attr.type="double"/>
  <key id="lon" for="node" attr.name="lon" attr.type="double"/>
  <key id="x" for="node" attr.name="x" attr.type="double"/>
  <key id="y" for="node" attr.name="y" attr.type="double"/>
  <key id="weight" for="edge" attr.name="weight" attr.type="double"/>
  <key id="stderr" for="edge" attr.name="stderr" attr.type="double"/>
  <key id="delay" for="edge" attr.name="delay" attr.type="double"/>
`

func renderGraphML(b *bytes.Buffer, u *Update) {
	direction := "undirected"
	if u.Directed {
		direction = "directed"
	}
	b.WriteString(graphMLHead)
	fmt.Fprintf(b, "  <graph edgedefault=%q>\n", direction)
	for _, datum := range []string{
		graphMLData("network", u.Network),
		graphMLData("status", string(u.Status)),
		graphMLData("identifiability", string(u.Identifiability)),
		graphMLData("position", strconv.FormatInt(u.Window.Position, 10)),
		graphMLData("time", u.Window.End.UTC().Format(time.RFC3339Nano)) + graphMLMore(attribute{"weight_unit", string(u.WeightUnit)}),
	} {
		fmt.Fprintf(b, "    %s\n", datum)
	}
	for _, n := range u.Nodes {
		fmt.Fprintf(b, `    <node id="%s">%s%s%s</node>`+"\n",
			xmlText(n.ID), graphMLData("label", n.ID), graphMLData("observed", strconv.FormatBool(n.Observed)), graphMLMore(n.attributes()...))
	}
	for _, e := range u.Edges {
		fmt.Fprintf(b, `    <edge source="%s" target="%s">%s%s%s</edge>`+"\n", xmlText(e.Source), xmlText(e.Target),
			graphMLData("weight", exact(e.Weight)), graphMLData("stderr", exact(e.StdErr)), graphMLMore(attribute{"delay", e.exactDelay()}))
	}
	b.WriteString("  </graph>\n</graphml>\n")
}

func graphMLData(key, value string) string {
	return fmt.Sprintf("<data key=%q>%s</data>", key, xmlText(value))
}

func graphMLMore(attributes ...attribute) string {
	var more strings.Builder
	for _, a := range attributes {
		if a.value != "" {
			more.WriteString(graphMLData(a.name, a.value))
		}
	}
	return more.String()
}

// xmlText makes text safe between tags and in quoted attributes.
func xmlText(text string) string { return html.EscapeString(printable(text)) }
