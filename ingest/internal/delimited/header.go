package delimited

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"unicode/utf8"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// maxPreamble is how many lines may precede the first row of data.
const maxPreamble = 1000

// header is what the top of a file says.
type header struct {
	delimiter delimiter
	names     []string
	// units is the first row between the names and the data, and lowest the last.
	units, lowest []string
	// dataStart is the offset of the first row of data.
	dataStart int
	notes     []string
}

// isValue reports whether a cell holds a number or a time, however written.
func isValue(cell []byte) bool {
	const shortestTime, longestTime = len("1:05"), 80
	return isNumber(cell) || len(cell) >= shortestTime && len(cell) <= longestTime && new(timeSniffer).add(cell)
}

func hasUnit(cell []byte) bool {
	if len(cell) > maxNumberLength {
		return false
	}
	_, unit, ok := splitSuffix(cell)
	return ok && !bytes.ContainsAny(unit, ",;|\t")
}

func readHeader(head []byte, selection table.Selection, dialect Dialect) (header, error) {
	if dialect.Names != nil {
		return header{delimiter: delimiter(dialect.Delimiter), names: dialect.Names}, nil
	}
	d, typical := findDelimiter(splitLines(head), delimiter(dialect.Delimiter))
	if typical == nil {
		return header{}, fmt.Errorf("%w: no row has two columns and a number; the file needs a header and a row for each time", table.ErrEmpty)
	}
	if len(typical) > selection.MaxColumns() {
		return header{}, selection.TooManyColumns(len(typical))
	}
	h := header{delimiter: d}
	// A row of data has a value where the typical row has its first, or else a number with a unit.
	key, fits := slices.IndexFunc(typical, isValue), isValue
	if key < 0 {
		key, fits = slices.IndexFunc(typical, hasUnit), hasUnit
	}
	isData := func(cells [][]byte) bool { return key < len(cells) && fits(cells[key]) }

	// The header is the fullest record above the data; titles are sparser, and
	// a row of units comes later.
	var names [][]byte
	position, bestScore := 0, len(typical)-1
	for count := 0; position < len(head) && count < maxPreamble; count++ {
		cells, next, comment := d.topRecord(head, position)
		filled := countFilled(cells)
		if !comment && isData(cells) && filled >= 2 && 2*len(cells) > len(typical) {
			if names == nil && countsUp(cells) {
				names, h.dataStart = cells, next
			}
			break
		}
		score := 2 * min(filled, len(typical))
		if slices.ContainsFunc(cells, func(c []byte) bool { return len(c) > 0 && selection.NamesTime(string(c)) }) {
			score += 3
		}
		if comment && filled != len(typical) {
			score = 0
		}
		if score > bestScore && filled >= min(2, len(typical)-1) {
			names, bestScore, h.dataStart = cells, score, next
		}
		position = next
	}
	if names == nil {
		h.nameByPosition(len(typical), position)
		return h, nil
	}
	h.setNames(names)
	h.skipUnits(head, isData)
	h.allowRowNames(head)
	return h, nil
}

func splitLines(head []byte) [][]byte {
	var lines [][]byte
	for text := range bytes.Lines(head) {
		if len(bytes.Trim(text, ",;|\t \r\n")) > 0 && text[0] != '#' {
			lines = append(lines, text)
		}
	}
	return lines
}

// findDelimiter returns the delimiter under which most of a few lines reads as
// values, and the cells of a line with the usual number of them.
func findDelimiter(lines [][]byte, known delimiter) (best delimiter, typical [][]byte) {
	const samples = 7
	bestScore := 0
	for _, d := range []delimiter{',', '\t', ';', '|', ' '} {
		if known != 0 && d != known {
			continue
		}
		var records [][][]byte
		score := 0
		for i := range min(samples, len(lines)) {
			text := lines[len(lines)-1-i*max(len(lines)/(2*samples), 1)]
			if bytes.IndexByte(text, byte(d)) < 0 {
				continue
			}
			cells, _ := d.record(nil, text, 0)
			if covered := valueBytes(cells); covered > 0 && len(cells) > 1 {
				records, score = append(records, cells), score+covered
			}
		}
		if score > bestScore {
			slices.SortStableFunc(records, func(a, b [][]byte) int { return valueBytes(a) - valueBytes(b) })
			best, bestScore, typical = d, score, records[len(records)/2]
		}
	}
	return best, typical
}

func valueBytes(cells [][]byte) int {
	total := 0
	for _, cell := range cells {
		// A date or a number may end in a comma, but there it separates fields.
		if isValue(cell) && cell[len(cell)-1] != ',' || hasUnit(cell) {
			total += len(cell) + 1
		}
	}
	return total
}

// topRecord splits a record, which may be a header behind a comment sign. A
// quote that a title leaves open ends with its line.
func (d delimiter) topRecord(text []byte, position int) (cells [][]byte, next int, comment bool) {
	if comment = text[position] == '#' && text[position+1] != byte(d) || bytes.HasPrefix(text[position:], []byte("# ")); comment {
		position++
	}
	cells, next = d.record(nil, text, position)
	if bytes.Count(text[position:next], []byte("\n")) > 1+2*len(cells) {
		cells, next = d.record(nil, text[:position+bytes.IndexByte(text[position:], '\n')+1], position)
	}
	return cells, next, comment
}

func countFilled(cells [][]byte) int {
	count := 0
	for _, cell := range cells {
		if len(cell) > 0 {
			count++
		}
	}
	return count
}

// countsUp recognises the header 0,1,2,… or 1,2,3,… of a table without names.
func countsUp(cells [][]byte) bool {
	first := 0
	if string(cells[0]) == "1" {
		first = 1
	}
	for i, cell := range cells {
		if string(cell) != strconv.Itoa(first+i) {
			return false
		}
	}
	return true
}

func (h *header) nameByPosition(width, dataStart int) {
	for i := range width {
		h.names = append(h.names, "c"+strconv.Itoa(i+1))
	}
	h.dataStart = dataStart
	h.notes = append(h.notes, fmt.Sprintf("the file has no header; its columns are named c1 to c%d", width))
}

func (h *header) setNames(cells [][]byte) {
	for len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	for _, cell := range cells {
		h.names = append(h.names, string(toUTF8(cell)))
	}
	if i := slices.IndexFunc(cells, func(cell []byte) bool { return !utf8.Valid(cell) }); i >= 0 {
		h.notes = append(h.notes, guessedEncoding(h.names[i]))
	}
}

// skipUnits passes the rows of units or descriptions below the header.
func (h *header) skipUnits(head []byte, isData func(cells [][]byte) bool) {
	const maxUnitRows = 4
	for rows := 0; rows < maxUnitRows && h.dataStart < len(head); {
		cells, next := h.delimiter.record(nil, head, h.dataStart)
		values, texts := 0, 0
		for _, cell := range cells {
			if isValue(cell) {
				values++
			} else if _, known := word(cell); !known {
				texts++
			}
		}
		blank := len(cells) == 1 && len(cells[0]) == 0
		if !blank && (texts <= values || isData(cells)) {
			return
		}
		if h.dataStart = next; blank {
			continue
		}
		h.lowest = nil
		for _, cell := range cells {
			h.lowest = append(h.lowest, string(toUTF8(cell)))
		}
		if rows++; h.units == nil {
			h.units = h.lowest
		}
	}
}

// tellApart renames the columns of numbers that share a name: by the header's lowest row, or else by counting.
func (h *header) tellApart(columns []table.Column, selection table.Selection) {
	holders := make(map[string][]int, len(columns))
	for i, c := range columns {
		if c.Kind == table.Number && c.Name != "" {
			holders[c.Name] = append(holders[c.Name], i)
		}
	}
	var renamed []string
	for i, c := range columns {
		group := holders[c.Name]
		if c.Kind != table.Number || len(group) < 2 || selection.NamesTime(c.Name) {
			continue
		}
		suffix := strconv.Itoa(1 + slices.Index(group, i))
		alike := func(j int) bool {
			return j >= len(h.lowest) || h.lowest[j] == "" || j != i && h.lowest[j] == h.lowest[i]
		}
		if i < len(h.lowest) && !slices.ContainsFunc(group, alike) {
			suffix = h.lowest[i]
		}
		columns[i].Name += "." + suffix
		renamed = append(renamed, columns[i].Name)
	}
	if renamed != nil {
		h.notes = append(h.notes, "columns that share a name are told apart as "+table.QuoteAll(renamed))
	}
}

// allowRowNames adds the name that R leaves out above its row numbers.
func (h *header) allowRowNames(head []byte) {
	position := h.dataStart
	for _, number := range []string{"1", "2"} {
		if position == len(head) {
			return
		}
		var cells [][]byte
		cells, position = h.delimiter.record(nil, head, position)
		if len(cells) != len(h.names)+1 || string(cells[0]) != number || len(cells[len(h.names)]) == 0 {
			return
		}
	}
	h.names = slices.Insert(h.names, 0, "")
}
