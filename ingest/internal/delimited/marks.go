package delimited

import (
	"bytes"
	"fmt"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// markSniffer counts the evidence for each decimal mark.
type markSniffer struct {
	points, commas int
	// grouped is set by a number that surely groups thousands with the other mark.
	grouped bool
	// doubtful is the first number such as 1,234 whose mark could be either.
	doubtful string
	// small is set by a whole number below 1000, such as a table of grouped
	// whole numbers would have, and one with three decimals throughout would not.
	small bool
}

func (m *markSniffer) add(cell []byte) {
	var buffer [64]byte
	hasPoint, hasComma := bytes.IndexByte(cell, '.') >= 0, bytes.IndexByte(cell, ',') >= 0
	if !hasPoint && !hasComma {
		m.small = m.small || m.doubtful != "" && len(cell) == 3
		return
	}
	_, point := notation{'.', true}.simplify(buffer[:0], cell)
	_, comma := notation{',', true}.simplify(buffer[:0], cell)
	switch {
	case point && comma:
		if m.doubtful == "" {
			m.doubtful = string(cell)
		}
	case point:
		m.points, m.grouped = m.points+1, m.grouped || hasComma
	case comma:
		m.commas, m.grouped = m.commas+1, m.grouped || hasPoint
	}
}

// doubtfulMark returns the mark of the doubtful numbers, or 0.
func (m *markSniffer) doubtfulMark() byte {
	if i := bytes.IndexAny([]byte(m.doubtful), ".,"); i >= 0 {
		return m.doubtful[i]
	}
	return 0
}

func (s *sniffer) marksSettled() bool {
	m := &s.marks
	return s.options.Decimal != 0 || max(m.points, m.commas) >= cellsToSettle ||
		s.header.delimiter == ',' && m.commas == 0 && m.doubtfulMark() != ','
}

func (s *sniffer) notation() (notation, error) {
	m, d := &s.marks, s.header.delimiter
	switch mark := m.doubtfulMark(); {
	case s.options.Decimal != 0:
		return notation{s.options.Decimal, true}, nil
	case m.commas > m.points:
		return notation{',', m.grouped}, nil
	case m.points > 0 || mark == 0 || mark == '.' && d != ';':
		return notation{'.', m.grouped || d == ',' && m.points > 0}, nil
	case !m.small && d != ',':
		return notation{point: mark}, nil
	}
	return notation{}, fmt.Errorf("%w: in %s the mark could start decimals or group thousands; give --decimal point or --decimal comma",
		table.ErrAmbiguous, table.Quote(m.doubtful))
}
