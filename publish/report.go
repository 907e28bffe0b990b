package publish

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// barWidth is the length of the heaviest edge's bar, in characters.
const barWidth = 20

// writeReport lays out all of an update for people.
func writeReport(b *bytes.Buffer, u *Update) {
	writeEdges(b, "", u.Edges, u.Meaning)
	if len(u.InputEdges) > 0 {
		writeEdges(b, "input ", u.InputEdges, func(Edge) string { return "" })
	}
	writeComparison(b, u)
	writePairs(b, u.Pairs)
	writeModel(b, u)
	b.WriteByte('\n')
	writeFacts(b, u)
	writeDiagnostics(b, u.Diagnostics)
	b.WriteByte('\n')
}

func writeEdges(b *bytes.Buffer, graph string, edges []Edge, meaning func(Edge) string) {
	if len(edges) == 0 {
		b.WriteString("\n  The data support no edge.\n")
		return
	}
	heaviest := (&Update{Edges: edges}).heaviestWeight()
	rows := [][]string{{graph + "source", "target", "weight", "± stderr", ""}}
	// The bars make room for the meanings.
	longest := float64(barWidth)
	if slices.ContainsFunc(edges, func(e Edge) bool { return meaning(e) != "" }) {
		longest /= 2
	}
	for _, e := range edges {
		bar := strings.Repeat("■", int(math.Ceil(longest*share(e.Weight, heaviest))))
		rows = append(rows, []string{e.Source, e.Target, rounded(e.Weight), "± " + rounded(e.StdErr), bar, meaning(e)})
	}
	writeTable(b, rows, func(column int) bool { return column == 2 })
}

func writeComparison(b *bytes.Buffer, u *Update) {
	if u.Expected == nil || u.Expected.differences() == 0 {
		return
	}
	rows := [][]string{{"drawing", "link", ""}}
	list := func(verdict, reason string, links []Link) {
		for _, l := range links {
			rows = append(rows, []string{verdict, u.link(l.Source, l.Target), reason})
		}
	}
	list("missing", "drawn, but refuted by the data", u.Expected.Missing)
	list("unexpected", "found, but not drawn", u.Expected.Unexpected)
	list("undecided", "drawn, but neither found nor refuted", u.Expected.Undecided)
	writeTable(b, rows, func(int) bool { return false })
}

func (e *Expected) differences() int { return len(e.Missing) + len(e.Unexpected) + len(e.Undecided) }

func writePairs(b *bytes.Buffer, pairs []Pair) {
	if len(pairs) == 0 {
		return
	}
	rows := [][]string{{"pair", "", "score"}}
	for _, p := range slices.SortedStableFunc(slices.Values(pairs), likelierFirst) {
		rows = append(rows, []string{p.Source, p.Target, rounded(p.Score)})
	}
	writeTable(b, rows, func(column int) bool { return column == 2 })
}

func likelierFirst(a, b Pair) int { return cmp.Compare(b.Score, a.Score) }

func writeModel(b *bytes.Buffer, u *Update) {
	if u.Model == nil {
		return
	}
	names := make([]string, len(u.Nodes))
	for i, n := range u.Nodes {
		names[i] = n.ID
	}
	writeMatrix(b, "state matrix", names, names, u.Model.State)
	writeMatrix(b, "input matrix", names, u.Model.Inputs, u.Model.Input)
}

func writeMatrix(b *bytes.Buffer, title string, rowNames, columnNames []string, matrix [][]float64) {
	if len(columnNames) == 0 || len(matrix) != len(rowNames) {
		return
	}
	rows := [][]string{append([]string{title}, columnNames...)}
	for i, values := range matrix {
		row := []string{rowNames[i]}
		for _, x := range values {
			row = append(row, rounded(x))
		}
		rows = append(rows, row)
	}
	writeTable(b, rows, func(column int) bool { return column > 0 })
}

func writeFacts(b *bytes.Buffer, u *Update) {
	fact := func(label, text string) {
		if text != "" {
			writeWrapped(b, fmt.Sprintf("  %-17s", label), printable(text))
		}
	}
	w := u.Window
	fact("window", fmt.Sprintf("%d rows, %s apart, from %s",
		w.Rows, time.Duration(math.Round(w.Period*float64(time.Second))), clockTime(w.Start)))
	if use := u.Usage; use != (Usage{}) {
		fact("data", fmt.Sprintf("%s used; %s missing, %d repaired", count(use.Rows, "row"), count(use.Missing, "value"), use.Repaired))
	}
	fact("model", inWords(u.Dynamics))
	fact("weights", u.WeightUnit.inWords())
	fact("estimator", describeEstimator(u))
	fact("precision", describePrecision(u.Convergence))
	fact("identifiability", inWords(u.Identifiability))
	fact("hidden nodes", nodesWhere(u, func(n Node) bool { return !n.Observed }))
	if len(u.Edges) > 0 {
		degree := u.degrees()
		fact("without an edge", nodesWhere(u, func(n Node) bool { return degree[n.ID] == 0 }))
	}
	if u.Model != nil {
		fact("spectrum", describeSpectrum(u.Model.Spectrum))
	}
	if e := u.Expected; e != nil && e.differences() == 0 {
		fact("drawing", "the graph has exactly the drawn links")
	} else if e != nil {
		fact("drawing", fmt.Sprintf("%d missing, %d unexpected, %d undecided", len(e.Missing), len(e.Unexpected), len(e.Undecided)))
	}
	for _, a := range u.Standing {
		fact("standing alarm", a.title()+", since "+clockTime(a.OnsetTime))
	}
	if u.Status == StatusUnreliable {
		fact("unreliable", "do not act on this graph; it confirms no change")
	}
}

func describeEstimator(u *Update) string {
	if u.Estimator == "" {
		return ""
	}
	outcome, start := "not converged after", "cold"
	if u.Convergence.Converged {
		outcome = "converged in"
	}
	if u.Convergence.Warm {
		start = "warm"
	}
	return fmt.Sprintf("%s, %s %s (%s)",
		inWords(u.Estimator), outcome, count(u.Convergence.Iterations, "iteration"), start)
}

func describePrecision(c Convergence) string {
	var parts []string
	if c.RelativeStdErr > 0 {
		parts = append(parts, fmt.Sprintf("a typical weight is known to ± %s%%", significant(100*c.RelativeStdErr, 2)))
	}
	if c.Distance > 0 {
		parts = append(parts, fmt.Sprintf("the graph moved by %s%%", significant(100*c.Distance, 2)))
	}
	return strings.Join(parts, "; ")
}

func describeSpectrum(spectrum []Eigenvalue) string {
	values := make([]string, len(spectrum))
	for i, v := range spectrum {
		values[i] = rounded(v.Real)
		if v.Imaginary != 0 {
			values[i] += fmt.Sprintf("%+.3gi", v.Imaginary)
		}
	}
	return strings.Join(values, ", ")
}

func nodesWhere(u *Update, keep func(Node) bool) string {
	var names []string
	for _, n := range u.Nodes {
		if keep(n) {
			names = append(names, n.ID)
		}
	}
	return strings.Join(names, ", ")
}

func (u *Update) degrees() map[string]int {
	degree := make(map[string]int, len(u.Nodes))
	for _, e := range u.Edges {
		degree[e.Source]++
		degree[e.Target]++
	}
	return degree
}
