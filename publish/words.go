package publish

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// printable spells out, as Go escapes, whatever could steer a terminal, reorder
// the text around it or make an XML file invalid.
func printable(text string) string {
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		invalid := r == utf8.RuneError && size == 1
		// The joiners are part of the spelling in Persian and Indic scripts.
		if !invalid && (unicode.IsGraphic(r) || unicode.Is(unicode.Join_Control, r)) {
			b.WriteString(text[:size])
		} else {
			b.WriteString(strings.Trim(strconv.Quote(text[:size]), `"`))
		}
		text = text[size:]
	}
	return b.String()
}

// inWords turns an identifier such as warming_up into words.
func inWords[T ~string](identifier T) string {
	return printable(strings.ReplaceAll(string(identifier), "_", " "))
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// exact writes the fewest digits that read back as x.
func exact(x float64) string { return strconv.FormatFloat(x, 'g', -1, 64) }

// exactDelay is empty for an edge without a delay.
func (e Edge) exactDelay() string {
	if e.Delay == 0 {
		return ""
	}
	return exact(e.Delay)
}

// attribute is a name and a value in DOT or GraphML. An empty value is left out.
type attribute struct{ name, value string }

func (p Position) attributes() []attribute {
	text := func(x *float64) string {
		if x == nil {
			return ""
		}
		return exact(*x)
	}
	return []attribute{{"lat", text(p.Lat)}, {"lon", text(p.Lon)}, {"x", text(p.X)}, {"y", text(p.Y)}}
}

// rounded writes three significant digits, or a whole number if that has more.
func rounded(x float64) string {
	if size := math.Abs(x); size >= 100 && size < 1e6 {
		return strconv.FormatFloat(x, 'f', 0, 64)
	}
	if x == 0 {
		return "0"
	}
	return fmt.Sprintf("%#.3g", x)
}

// clockTime writes a time for people, to the second.
func clockTime(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// link names the edge between two nodes.
func (u *Update) link(source, target string) string {
	if u.Directed {
		return printable(source) + " → " + printable(target)
	}
	return printable(source) + " – " + printable(target)
}

// summary gives the status and the size of the graph.
func (u *Update) summary() string {
	text := inWords(u.Status) + ", " + count(len(u.Nodes), "node")
	if u.hasGraph() {
		text += ", " + count(len(u.Edges), "edge")
	}
	if u.Fit != nil {
		text += fmt.Sprintf(", fit %.1f%%", 100**u.Fit)
	}
	return text
}
