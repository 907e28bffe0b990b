package layouts

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// IsUSGS recognises the tab-separated time series of the U.S. Geological Survey's water data.
func IsUSGS(head []byte) bool {
	line := firstLine(head)
	// With many sites, the comments may be longer than the head.
	return bytes.HasPrefix(line, []byte("agency_cd\tsite_no\tdatetime")) || line == nil && bytes.Contains(head, []byte("U.S. Geological Survey"))
}

// usZone returns the offset of a zone as it is meant in the United States.
func usZone(code string) (string, bool) {
	offset, ok := map[string]string{
		"": "", "UTC": "", "GMT": "", "AST": "-04", "EDT": "-04", "EST": "-05", "CDT": "-05", "CST": "-06", "MDT": "-06", "MST": "-07",
		"PDT": "-07", "PST": "-08", "AKDT": "-08", "AKST": "-09", "HDT": "-09", "HST": "-10", "SST": "-11", "GST": "+10", "ChST": "+10",
	}[code]
	return offset, ok
}

// USGS converts a block for each site, with a header of its own and a row of
// formats. Each value has a column of qualifiers, whose name ends in _cd.
func USGS(text io.Reader, out *Rows) error {
	out.fixed, out.keys = true, []string{"site", "series"}
	var names []string
	var zone, offset string
	var time []byte
	formats := false
	return eachLine(text, func(line []byte) error {
		cells := bytes.Split(line, []byte("\t"))
		switch {
		case len(cells) < 2 || line[0] == '#':
			return nil
		case string(cells[0]) == "agency_cd":
			names, formats = texts(cells), true
			return nil
		case formats && bytes.HasSuffix(cells[0], []byte("s")):
			formats = false
			return nil
		}
		if code := cellAt(cells, slices.Index(names, "tz_cd")); string(code) != zone {
			var known bool
			if offset, known = usZone(string(code)); !known {
				return fmt.Errorf("%w: the zone %s is unknown; export the file in UTC", table.ErrBadTime, table.Quote(string(code)))
			}
			zone = string(code)
		}
		time = append(append(time[:0], cellAt(cells, 2)...), offset...)
		for i := 3; i < len(names); i++ {
			if strings.HasSuffix(names[i], "_cd") {
				continue
			}
			out.set("time", time)
			out.set("site", cells[1])
			out.set("series", []byte(names[i]))
			out.set("value", cellAt(cells, i))
			if err := out.end(); err != nil {
				return err
			}
		}
		return nil
	})
}
