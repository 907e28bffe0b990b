package delimited

import (
	"bytes"
	"math"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// splitSuffix splits a cell such as "21.5 °C" or "40%" into number and unit.
func splitSuffix(cell []byte) (number, suffix []byte, ok bool) {
	const maxSuffix = 12
	end := bytes.LastIndexAny(cell, "0123456789") + 1
	// A unit may have a power, as W/m2 does.
	if blank := bytes.LastIndexByte(cell, ' '); blank > 0 && blank+1 < end && cell[blank+1] > '9' {
		end = blank
	}
	number, suffix = cell[:end], trim(cell[end:])
	return number, suffix, len(suffix) > 0 && len(suffix) <= maxSuffix && !bytes.ContainsAny(suffix[:1], "+-.,;)") && isNumber(number) && !isHex(cell)
}

// isHex recognises a code such as 0x8000.
func isHex(cell []byte) bool {
	return len(cell) > 2 && cell[0] == '0' && cell[1]|0x20 == 'x' && len(bytes.TrimLeft(cell[2:], "0123456789abcdefABCDEF")) == 0
}

// isFlagged recognises a number with a remark, such as 20.12 E or 20.1*. One that may scale it, as in 1.2 k, is none.
func isFlagged(cell []byte) bool {
	number, remark, ok := splitSuffix(cell)
	if !ok || cell[len(number)] != ' ' && cell[len(number)] != '*' {
		return false
	}
	_, scales := convert(1, string(remark), "", true)
	return !scales
}

var prefixes = []struct {
	text  string
	scale float64
}{
	{"Ki", 1 << 10}, {"Mi", 1 << 20}, {"Gi", 1 << 30}, {"Ti", 1 << 40}, // before K and M, which would fit too
	{"", 1}, {"k", 1e3}, {"m", 1e-3}, {"M", 1e6}, {"µ", 1e-6}, {"μ", 1e-6}, {"u", 1e-6}, {"n", 1e-9}, {"p", 1e-12}, {"c", 1e-2}, {"h", 1e2},
	{"K", 1e3}, {"G", 1e9}, {"T", 1e12}, {"P", 1e15},
	{"Mil", 1e6}, {"Bil", 1e9}, {"Tri", 1e12},
}

// convert expresses a value in another unit that differs only by its prefix, or
// is another unit of time. bare allows prefixes without a unit.
func convert(v float64, from, to string, bare bool) (float64, bool) {
	if from == to {
		return v, true
	}
	for _, a := range prefixes {
		base, ok := strings.CutPrefix(from, a.text)
		if !ok || base == "" && !bare || !strings.HasSuffix(to, base) {
			continue
		}
		for _, b := range prefixes {
			if b.text == to[:len(to)-len(base)] {
				return rescale(v, a.scale, b.scale), true
			}
		}
	}
	a, b := table.Unit(from), table.Unit(to)
	return rescale(v, float64(a), float64(b)), a != 0 && b != 0
}

// rescale keeps to whole factors where it can, since 0.001 has no exact float.
func rescale(v, from, to float64) float64 {
	if factor := to / from; factor > 100 {
		return v / math.Round(factor)
	}
	return table.Finite(v * (from / to))
}

// isWord reports whether a cell that is no number is a word, such as unavailable,
// Err 5, E-05, 0x8000 or <0.1, rather than a number with a slip, such as 1.5x or O.5.
func isWord(cell []byte) bool {
	first, size := utf8.DecodeRune(cell)
	if first == '<' || first == '>' || isHex(cell) || !bytes.ContainsAny(cell, "0123456789") {
		return true
	}
	code := bytes.TrimPrefix(cell[size:], []byte("-"))
	return (unicode.IsLetter(first) || first == '#' || first == '[') && (countDigits(code) == len(code) || !isNumber(cell[size:]))
}

// isOutage reports whether a cell is a word that sensors often give, and so no sign of a column of text.
func isOutage(cell []byte) bool {
	for _, word := range [...]string{"unavailable", "unknown", "offline", "error", "err", "bad", "invalid", "mm"} {
		if len(cell) == len(word) && strings.EqualFold(string(cell), word) {
			return true
		}
	}
	return false
}
