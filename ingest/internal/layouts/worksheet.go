package layouts

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// maxSheetRows is Excel's own limit.
const maxSheetRows = 1 << 20

// sheetReader follows the rows and cells in a sheet's XML.
type sheetReader struct {
	*Workbook
	out  *Rows
	rows int
	// cells is as long as the longest row so far.
	cells [][]byte
	// The current cell has a column, a type and a style. Its value is being read if inValue is set.
	column, style       int
	kind                string
	inValue, inPhonetic bool
	value               []byte
}

// Convert writes a sheet as Excel would save it, but with all digits, and with dates in one spelling.
func (w *Workbook) Convert(sheet io.Reader, out *Rows) error {
	s, decoder := sheetReader{Workbook: w, out: out}, xml.NewDecoder(sheet)
	for {
		token, err := decoder.RawToken()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return damagedWorkbook(err)
		}
		switch t := token.(type) {
		case xml.StartElement:
			err = s.start(t)
		case xml.EndElement:
			err = s.end(t.Name.Local)
		case xml.CharData:
			if s.inValue && len(s.value) <= 2*table.MaxNameBytes {
				s.value = append(s.value, t...)
			}
		}
		if err != nil {
			return err
		}
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (s *sheetReader) start(element xml.StartElement) error {
	switch element.Name.Local {
	case "row":
		// Empty lines keep a message's line the number of the row.
		number, _ := strconv.Atoi(attribute(element, "r"))
		for s.rows++; s.rows < min(number, maxSheetRows); s.rows++ {
			if err := s.out.write(nil); err != nil {
				return err
			}
		}
		if s.column = -1; s.rows > maxSheetRows {
			return fmt.Errorf("%w: the sheet has more rows than Excel's %d; save it as CSV", table.ErrTooLarge, maxSheetRows)
		}
	case "c":
		letters := 0
		for _, c := range []byte(attribute(element, "r")) {
			if c >= 'A' && c <= 'Z' && letters < 1<<20 {
				letters = 26*letters + int(c-'A') + 1
			}
		}
		if s.column++; letters > 0 {
			s.column = letters - 1
		}
		s.style, _ = strconv.Atoi(attribute(element, "s"))
		s.kind, s.value = attribute(element, "t"), s.value[:0]
	case "v", "t":
		s.inValue = !s.inPhonetic
	case "rPh":
		s.inPhonetic = true
	}
	return nil
}

func (s *sheetReader) end(name string) error {
	switch s.inValue = false; {
	case name == "rPh":
		s.inPhonetic = false
	case name == "row":
		err := s.out.write(s.cells)
		for i := range s.cells {
			s.cells[i] = s.cells[i][:0]
		}
		return err
	case name == "c" && len(s.value) > 0 && s.column >= 0:
		if s.column >= s.out.selection.MaxColumns() {
			return s.out.selection.TooManyColumns(s.column + 1)
		}
		for len(s.cells) <= s.column {
			s.cells = append(s.cells, nil)
		}
		return s.setCell(&s.cells[s.column])
	}
	return nil
}

func (s *sheetReader) setCell(cell *[]byte) error {
	value := s.value
	switch {
	case s.kind == "s":
		i, err := strconv.Atoi(string(value))
		if err != nil || i < 0 || i >= len(s.strings) {
			return damagedWorkbook(fmt.Errorf("row %d refers to a text that is missing", s.rows))
		}
		value = s.strings[i][:min(len(s.strings[i]), 2*table.MaxNameBytes)]
	case (s.kind == "" || s.kind == "n") && s.style >= 0 && s.style < len(s.dated) && s.dated[s.style]:
		if days, err := strconv.ParseFloat(string(value), 64); err == nil {
			*cell = s.appendTime((*cell)[:0], days)
			return nil
		}
	}
	*cell = append((*cell)[:0], value...)
	return nil
}

// appendTime writes a date, or for fewer days than a few years have a time of day or a duration.
func (s *sheetReader) appendTime(text []byte, days float64) []byte {
	if days >= 0 && days < 1500 {
		d := time.Duration(days * float64(clock.Day)).Round(time.Millisecond)
		return fmt.Appendf(text, "%02d:%02d:%06.3f", d/time.Hour, d/time.Minute%60, (d % time.Minute).Seconds())
	}
	if t := s.days.Float(days); t != clock.None {
		return time.Unix(0, t).UTC().AppendFormat(text, time.RFC3339Nano)
	}
	return text
}
