package layouts

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

const (
	workbookPart = "xl/workbook.xml"
	// maxHeldPart limits the parts of a workbook that are held in memory: all but the sheets.
	maxHeldPart = 128 << 20
)

// Workbook is an Excel file in Office Open XML (ECMA-376). It is read here
// rather than by a library for workbooks, whose tables would slow every start.
type Workbook struct {
	Sheets  []Sheet
	archive *zip.Reader
	strings [][]byte
	// dated tells for each style of cell whether it shows a date or a time.
	dated []bool
	days  clock.Scale
}

// Sheet is a worksheet, whose XML the workbook's converter reads.
type Sheet struct {
	Name   string
	Hidden bool
	Open   func() (io.Reader, error)
}

// IsWorkbook tells a workbook from other zip archives.
func IsWorkbook(archive *zip.Reader) bool {
	return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == workbookPart })
}

func damagedWorkbook(err error) error {
	return fmt.Errorf("%w: the workbook is damaged (%.200q); save it again", table.ErrMalformed, err.Error())
}

// OpenWorkbook reads all but the sheets.
func OpenWorkbook(archive *zip.Reader) (*Workbook, error) {
	var book struct {
		Properties struct {
			From1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			ID    string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	var links struct {
		All []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	w := &Workbook{archive: archive, days: clock.Spreadsheet}
	if err := errors.Join(w.decode(workbookPart, &book), w.decode("xl/_rels/workbook.xml.rels", &links)); err != nil {
		return nil, err
	}
	if book.Properties.From1904 {
		w.days.Epoch -= 1462
	}
	// targets has the part for the id of each sheet, and for the type of any other link.
	targets := make(map[string]string)
	for _, link := range links.All {
		target, absolute := strings.CutPrefix(link.Target, "/")
		if !absolute {
			target = path.Join("xl", target)
		}
		if kind := path.Base(link.Type); kind == "worksheet" {
			targets[link.ID] = target
		} else {
			targets[kind] = target
		}
	}
	for _, sheet := range book.Sheets {
		if target := targets[sheet.ID]; target != "" {
			delete(targets, sheet.ID)
			w.Sheets = append(w.Sheets, Sheet{sheet.Name, strings.HasSuffix(sheet.State, "idden"), func() (io.Reader, error) { return archive.Open(target) }})
		}
	}
	return w, errors.Join(w.readStyles(targets["styles"]), w.readStrings(targets["sharedStrings"]))
}

func (w *Workbook) decode(part string, into any) error {
	if part == "" {
		return nil
	}
	if info, err := fs.Stat(w.archive, part); err == nil && info.Size() > maxHeldPart {
		return fmt.Errorf("%w: %s unpacks to more than %d MiB; save the sheet as CSV", table.ErrTooLarge, table.Quote(part), maxHeldPart>>20)
	}
	file, err := w.archive.Open(part)
	if err != nil {
		return damagedWorkbook(err)
	}
	defer file.Close()
	if err := xml.NewDecoder(file).Decode(into); err != nil {
		return damagedWorkbook(err)
	}
	return nil
}

func (w *Workbook) readStrings(part string) error {
	var shared struct {
		All []struct {
			Text string   `xml:"t"`
			Runs []string `xml:"r>t"`
		} `xml:"si"`
	}
	err := w.decode(part, &shared)
	for _, s := range shared.All {
		w.strings = append(w.strings, []byte(s.Text+strings.Join(s.Runs, "")))
	}
	return err
}

func (w *Workbook) readStyles(part string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Formats []format `xml:"numFmts>numFmt"`
		Cells   []format `xml:"cellXfs>xf"`
	}
	err := w.decode(part, &styles)
	custom := make(map[int]bool)
	for _, f := range styles.Formats {
		custom[f.ID] = showsTime(f.Code)
	}
	for _, cell := range styles.Cells {
		dated, isCustom := custom[cell.ID]
		w.dated = append(w.dated, dated || !isCustom && (cell.ID >= 14 && cell.ID <= 22 || cell.ID >= 45 && cell.ID <= 47))
	}
	return err
}

// showsTime reports whether a number format has a code for a part of a time,
// outside its quoted text, its escapes, and its colours and conditions in brackets.
func showsTime(code string) bool {
	var until rune
	escaped := false
	for _, r := range strings.ToLower(code) {
		switch {
		case escaped:
			escaped = false
		case until != 0:
			if r == until {
				until = 0
			}
		case r == '"':
			until = r
		case r == '[':
			until = ']'
		case r == '\\' || r == '_' || r == '*':
			escaped = true
		case strings.ContainsRune("ymdhs", r):
			return true
		}
	}
	return false
}
