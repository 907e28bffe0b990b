package shape

import (
	"math"
	"slices"
	"strings"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// The words that mark counters and flags in a name.
var (
	counterWords = []string{
		"record", "rec", "recno", "rn", "row", "index", "idx", "id", "no", "nr", "num", "number", "seq", "seqno", "sequence", "scan",
		"sample", "frame", "packet", "fcnt", "counter", "entry", "epoch", "uptime", "millis", "micros", "tick", "ticks",
	}
	flagWords = []string{"flag", "flags", "flg", "qc", "qa", "qf", "qaqc", "cd"}
	// tallyEndings end the name of a column that says how many samples went into a mean.
	tallyEndings = []string{"numpts", "npts", "numobs", "numsamples", "samplecount"}
	// weakFlagWords also name readings, as in air_quality or pump_status.
	weakFlagWords = []string{"quality", "qual", "q", "status", "valid", "validity", "error", "err", "ok", "code", "unit", "units"}
)

// screen returns why the numbers in a slot are no sensor's, or nothing.
func (s *shape) screen(name string, series split, slot int) Reason {
	// Nearly every sensor is cleared by its first value, before its name is looked at.
	if slices.ContainsFunc(series.rows, func(r row) bool { return r.values[slot] > math.Floor(r.values[slot]) }) || s.isWanted(name) {
		return ""
	}
	switch {
	case isCounter(name, series, slot):
		return Counter
	case namesFlag(name, s.layout.Channels) && series.by(slot).count <= 16*series.count:
		return Flag
	}
	return ""
}

// isWanted reports whether a column is a channel whatever its numbers are.
func (s *shape) isWanted(name string) bool {
	return strings.HasPrefix(strings.ToLower(name), "u.") || table.MatchesAny(s.selection.Keep, name)
}

// isCounter reports whether whole numbers rise by one step from row to row, or, under a counter's name, just rise.
func isCounter(name string, series split, slot int) bool {
	const fewestSteps = 30
	words := table.Words(name)
	named := name == "#" || len(words) > 0 && (slices.Contains(counterWords, words[len(words)-1]) || words[0] == "uptime")
	counts, steps, rises := make(map[float64]int), 0, 0
	for i, before := range series.previous {
		if before < 0 {
			continue
		}
		step := series.rows[i].values[slot] - series.rows[before].values[slot]
		if math.IsNaN(step) {
			continue
		}
		if steps++; step > 0 {
			rises++
		}
		if step != 0 && step == math.Trunc(step) {
			counts[step]++
		}
	}
	commonest := 0
	for _, count := range counts {
		commonest = max(commonest, count)
	}
	if named {
		return steps > 1 && 10*max(rises, commonest) >= 9*steps
	}
	return steps >= fewestSteps && 20*commonest >= 19*steps
}

// namesFlag reports whether a name is that of a quality flag, for the row or for one of the other columns.
func namesFlag(name string, columns []string) bool {
	words := table.Words(name)
	rest := slices.DeleteFunc(slices.Clone(words), func(word string) bool { return slices.Contains(weakFlagWords, word) })
	weak := len(rest) < len(words)
	// Flags may be numbered, as in QN_2.
	if last := len(words) - 1; last > 0 && strings.Trim(words[last], "0123456789") == "" {
		words = words[:last]
	}
	switch {
	case len(words) == 0:
		return false
	// A lone symbol such as Q, Qa or Cd is a quantity.
	case len(words) == 1 && len(words[0]) <= 2:
		return words[0] == "qc" && !strings.HasPrefix(name, "Qc") || strings.HasPrefix(name, "QN")
	case slices.ContainsFunc(tallyEndings, func(ending string) bool { return strings.HasSuffix(strings.Join(words, ""), ending) }):
		return true
	case slices.Contains(flagWords, words[len(words)-1]) || words[0] == "qc" || words[0] == "flag":
		return true
	case !weak:
		return false
	}
	return len(rest) == 0 || slices.ContainsFunc(columns, func(other string) bool { return slices.Equal(table.Words(other), rest) })
}
