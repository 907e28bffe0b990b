package ingest

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
)

func zipped(t testing.TB, method uint16, files map[string]string) string {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for _, name := range slices.Sorted(maps.Keys(files)) {
		member, err := w.CreateHeader(&zip.FileHeader{Name: name, Method: method})
		check(t, err)
		_, err = member.Write([]byte(files[name]))
		check(t, err)
	}
	check(t, w.Close())
	return packed.String()
}

func zstdPacked(t testing.TB, text string) string {
	w, err := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest))
	check(t, err)
	return string(w.EncodeAll([]byte(text), nil))
}

// sheetOf has a title, a header of shared and inline texts, and the date and the time of day in styled cells.
func sheetOf(b *Batch, epoch float64) string {
	return `<row r="1"><c r="B1" t="s"><v>0</v></c></row><row r="3"><c r="B3" t="s"><v>1</v></c><c t="s"><v>2</v></c>` +
		rewrite("n0n1n2n3", `n\d`, `<c t="inlineStr"><is><t>$0</t><rPh><t>x</t></rPh></is></c>`) + "</row>" + eachRow(b, func(s logged) string {
		return fmt.Sprintf(`<row><c r="B%d" s="1"><v>%v</v></c><c s="2"><v>%v</v></c><c s="3"><v>%s</v></c></row>`,
			s.row+4, epoch+float64(s.Unix()/86400), float64(s.Unix()%86400)/86400, s.joined("</v></c><c><v>"))
	})
}

func workbook(t testing.TB, properties, sheet string) string {
	link := func(id, kind, target string) string {
		return fmt.Sprintf(`<Relationship Id=%q Type="relationships/%s" Target=%q/>`, id, kind, target)
	}
	return zipped(t, zip.Deflate, map[string]string{
		"xl/workbook.xml": `<workbook xmlns:r="r"><workbookPr ` + properties + `/><sheets><sheet name="Notes" r:id="a"/><sheet name="Data" r:id="b"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels": "<Relationships>" + link("a", "worksheet", "1.xml") + link("b", "worksheet", "/xl/2.xml") +
			link("c", "styles", "styles.xml") + link("d", "sharedStrings", "texts.xml") + "</Relationships>",
		"xl/styles.xml": `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[$-409]hh:mm"/><numFmt numFmtId="165" formatCode="[Red]0.0 &quot;days&quot;"/></numFmts>` +
			`<cellXfs><xf/><xf numFmtId="14"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs></styleSheet>`,
		"xl/texts.xml": "<sst><si><t>Hall, north</t></si><si><r><t>Wh</t></r><r><t>en</t></r></si><si><t>At</t></si></sst>",
		"xl/1.xml":     `<worksheet><sheetData><row><c t="s"><v>0</v></c></row></sheetData></worksheet>`,
		"xl/2.xml":     "<worksheet><sheetData>" + sheet + "</sheetData></worksheet>",
	})
}

func TestContainers(t *testing.T) {
	want := hall(300)
	clean := csvText(want, inSeconds)
	for layout, contents := range map[string]string{
		"delimited text in zstd":        zstdPacked(t, clean),
		"JSON in zstd":                  zstdPacked(t, jsonFiles(want)["JSON, lines"].contents),
		"delimited text in gzip in zip": zipped(t, zip.Store, map[string]string{"a.csv.gz": gzipped(t, clean), "README": "Readings.\n", "__MACOSX/._a": "x"}),
		"xlsx":                          workbook(t, "", sheetOf(want, 25569)),
		"xlsx in gzip":                  gzipped(t, workbook(t, `date1904="1"`, sheetOf(want, 24107))),
	} {
		t.Run(layout, func(t *testing.T) {
			if d := checkRecording(t, []string{save(t, contents)}, Options{}, want, ""); !slices.Equal(d.Layouts, []string{layout}) {
				t.Errorf("read as %q", d.Layouts)
			}
		})
	}
	if _, _, err := load(t, workbook(t, "", ""), Options{Sheet: "data"}); err == nil || !strings.Contains(err.Error(), `"Notes", "Data"; name one with --sheet`) {
		t.Errorf("a wrong sheet gives %v", err)
	}
}

func TestSeveralFiles(t *testing.T) {
	want := hall(288)
	piece := func(from, to, first, end int, header string) string {
		return header + "\n" + wide(part(want, from, to, first, end), "2006-01-02 15:04", ",")
	}
	const all = "time,n0,n1,n2,n3"
	split := func(name string) map[string]string {
		files := map[string]string{"notes.txt": "Four sensors.\n", ".hidden": "time,x\n0,1\n"}
		for i := range 8 {
			files[fmt.Sprintf(name, i/2, 2+i%2)] = piece(144*(i%2), 144+144*(i%2), i/2, i/2+1, "timestamp,value")
		}
		return files
	}
	renamed := func(files map[string]string, pairs ...string) map[string]string {
		result := map[string]string{}
		for name, contents := range files {
			result[replace(name, pairs...)] = contents
		}
		return result
	}
	for name, test := range map[string]struct {
		files map[string]string
		names string
	}{
		"by day":             {map[string]string{"9.csv": piece(0, 144, 0, 4, all), "10.csv.gz": gzipped(t, piece(144, 288, 0, 4, all))}, ""},
		"exports overlap":    {map[string]string{"a.csv": piece(0, 250, 0, 4, all), "b.csv": piece(30, 288, 0, 4, all)}, ""},
		"by column":          {map[string]string{"a.csv": piece(0, 288, 0, 3, "time,n0,n1,n2"), "b.csv": piece(0, 288, 3, 4, "time,n3")}, ""},
		"by device":          {map[string]string{"room_1.csv": piece(0, 288, 0, 2, "time,a,b"), "room_2.csv": piece(0, 288, 2, 4, "time,a,b")}, "room_1.a room_1.b room_2.a room_2.b"},
		"by sensor and day":  {split("n%d_2026-01-0%d.csv"), ""},
		"by serial number":   {split("204812%d1_2026-01-0%d.csv"), "20481201 20481211 20481221 20481231"},
		"by a longer serial": {split("7204812%d_2026-01-0%d.csv"), "72048120 72048121 72048122 72048123"},
		"by month":           {renamed(split("marsh%d_%d.csv"), "_2", "_March", "_3", "_apr2026"), "marsh0 marsh1 marsh2 marsh3"},
		"in numbered parts":  {split("n%d/00%d.csv"), ""},
		"in daily folders":   {split("2026/01/0%[2]d/n%[1]d.csv"), ""},
	} {
		t.Run(name, func(t *testing.T) {
			folder := t.TempDir()
			for name, contents := range test.files {
				check(t, os.MkdirAll(filepath.Dir(filepath.Join(folder, name)), 0o700))
				check(t, os.WriteFile(filepath.Join(folder, name), []byte(contents), 0o600))
			}
			checkRecording(t, []string{folder}, Options{}, want, test.names)
		})
	}
	// Only the second day shows the order of its dates.
	shift(want, 10*86400e9)
	day := func(from int) string {
		return save(t, all+"\n"+wide(part(want, from, from+144, 0, 4), "02/01/2006 15:04", ","))
	}
	checkRecording(t, []string{day(144), day(0)}, Options{}, want, "")
}

func TestLimitsOnUnpacking(t *testing.T) {
	var declared bytes.Buffer
	w := zip.NewWriter(&declared)
	_, err := w.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", Method: zip.Deflate, UncompressedSize64: 1 << 30})
	check(t, err)
	check(t, w.Close())
	nested := "time,a\n0,1\n"
	for range 6 {
		nested = gzipped(t, nested)
	}
	for says, contents := range map[string]string{
		"100 times its size":   declared.String(),
		"more than 64 MiB":     zstdPacked(t, "PAR1\x15") + strings.Repeat(zstdPacked(t, strings.Repeat("\x00", 1<<20)), 100),
		"at most 4 deep":       nested,
		"more than 16 deep":    strings.Repeat("[", 100_000),
		"--max-channels":       workbook(t, "", `<row><c r="XFD1"><v>1</v></c></row>`),
		"text that is missing": workbook(t, "", `<row><c t="s"><v>9</v></c></row>`),
	} {
		if _, _, err := load(t, contents, Options{}); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("got %v, want %q", err, says)
		}
	}
}

func FuzzWorksheet(f *testing.F) {
	f.Add(sheetOf(hall(3), 25569))
	f.Fuzz(func(t *testing.T, sheet string) { checkAnyFile(t, workbook(t, "", sheet)) })
}
