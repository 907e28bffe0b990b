package delimited

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"unicode/utf8"

	"github.com/topowatch/topowatch/ingest/internal/decimal"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// notation says how a file writes numbers.
type notation struct {
	point byte
	// grouped lets a lone other mark, as in 1.234 beside decimal commas, group
	// thousands. Otherwise such a cell is in doubt, and is not a number.
	grouped bool
}

var (
	pointNotation = notation{point: '.'}
	commaNotation = notation{point: ','}
)

const maxNumberLength = 400

// word reads the spellings of missing values and of booleans.
func word(cell []byte) (float64, bool) {
	var lower [16]byte
	if len(cell) > len(lower) {
		return 0, false
	}
	for i, c := range cell {
		if lower[i] = c; 'A' <= c && c <= 'Z' {
			lower[i] |= 0x20
		}
	}
	switch string(lower[:len(cell)]) {
	case "", "nan", "-nan", "+nan", "nan(ind)", "-nan(ind)", "nat", "na", "n/a", "n.a.", "<na>", "null", "(null)", "none", "nil",
		"missing", "undefined", "no data", "-", "--", "---", "–", "—", "\x96", "\x97", ".", "?", `\n`,
		"inf", "-inf", "+inf", "infinity", "-infinity", "+infinity", "∞", "-∞",
		"1.#inf", "-1.#inf", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan",
		"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?":
		return math.NaN(), true
	case "true", "on", "yes":
		return 1, true
	case "false", "off", "no":
		return 0, true
	}
	return 0, false
}

func isMissing(cell []byte) bool {
	v, ok := word(cell)
	return ok && math.IsNaN(v)
}

// value reads a cell of a numeric column; a missing value is NaN.
func (n notation) value(cell []byte) (float64, bool) {
	if v, ok := n.number(cell); ok {
		return v, true
	}
	return word(cell)
}

// number reads a number, strictly: thousands must come in groups of three.
func (n notation) number(cell []byte) (float64, bool) {
	var buffer [2 * decimal.Padding]byte
	if len(cell) == 0 || len(cell) > maxNumberLength {
		return 0, false
	}
	plain, ok := n.simplify(buffer[:0], cell)
	if !ok {
		return 0, false
	}
	if len(plain) < decimal.Padding {
		var result [1]float64
		buffer[len(plain)] = '\n'
		if count, _ := decimal.Fields(result[:], buffer[:], 0, '\n', '.'); count == 1 {
			return result[0], true
		}
	}
	v, err := strconv.ParseFloat(string(plain), 64)
	return table.Finite(v), err == nil || errors.Is(err, strconv.ErrRange)
}

// simplify appends a number to dst as a program would write it.
func (n notation) simplify(dst, cell []byte) ([]byte, bool) {
	switch {
	case cell[0] == '-':
		dst, cell = append(dst, '-'), bytes.TrimLeft(cell[1:], " ")
	case cell[0] == '+':
		cell = bytes.TrimLeft(cell[1:], " ")
	case bytes.HasPrefix(cell, []byte("−")):
		dst, cell = append(dst, '-'), cell[len("−"):]
	}
	whole := countDigits(cell)
	dst = append(dst, cell[:whole]...)
	groupable := whole >= 1 && whole <= 3 && cell[0] != '0'
	cell = cell[whole:]

	doubtful := false
	for groups := 0; groupable; groups++ {
		size := n.groupMark(cell)
		if size == 0 || countDigits(cell[size:]) != 3 {
			break
		}
		doubtful = groups == 0 && (cell[0] == '.' || cell[0] == ',') && !n.grouped
		dst, cell = append(dst, cell[size:size+3]...), cell[size+3:]
	}
	fraction := 0
	if len(cell) > 0 && cell[0] == n.point {
		fraction = countDigits(cell[1:])
		dst, cell, doubtful = append(append(dst, '.'), cell[1:1+fraction]...), cell[1+fraction:], false
	}
	if doubtful || whole+fraction == 0 {
		return dst, false
	}
	if len(cell) == 0 {
		return dst, true
	}
	// Fortran writes D for the exponent.
	if letter := cell[0] | 0x20; letter != 'e' && letter != 'd' || len(cell) < 2 {
		return dst, false
	}
	digits := cell[1:]
	if digits[0] == '-' || digits[0] == '+' {
		digits = digits[1:]
	}
	return append(append(dst, 'e'), cell[1:]...), len(digits) > 0 && countDigits(digits) == len(digits)
}

// groupMark returns the size of the thousands mark that text starts with, or 0.
func (n notation) groupMark(text []byte) int {
	if len(text) == 0 || text[0] == n.point {
		return 0
	}
	r, size := utf8.DecodeRune(text)
	if size == 1 {
		r = rune(text[0]) // in a code page
	}
	switch r {
	case '.', ',', ' ', '\'', '’', '\u00a0', '\u2009', '\u202f':
		return size
	}
	return 0
}

func countDigits(text []byte) int {
	count := 0
	for count < len(text) && text[count]-'0' <= 9 {
		count++
	}
	return count
}

// isNumber reports whether a cell is a number in either notation.
func isNumber(cell []byte) bool {
	var buffer [64]byte
	if len(cell) == 0 || len(cell) > maxNumberLength {
		return false
	}
	if _, ok := pointNotation.simplify(buffer[:0], cell); ok {
		return true
	}
	_, ok := commaNotation.simplify(buffer[:0], cell)
	return ok
}
