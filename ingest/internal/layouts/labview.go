package layouts

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

const (
	labVIEWMagic = "LabVIEW Measurement"
	labVIEWTime  = "time_ns"
)

// IsLabVIEW recognises a LabVIEW measurement file.
func IsLabVIEW(head []byte) bool { return bytes.HasPrefix(head, []byte(labVIEWMagic)) }

// labVIEW follows the segments of a file. Each may have a header, which gives
// every channel its start, its first x and its step.
type labVIEW struct {
	out       *Rows
	separator []byte
	// header holds the latest line with each tag, by column.
	header   map[string][]string
	special  bool
	channels []labVIEWChannel
	rows     int
}

type labVIEWChannel struct {
	name string
	// x is the column of its times, which may be empty.
	column, x int
	// A time is origin + x. Where x starts again, the origin moves to the segment's start.
	start, origin     int64
	first, step, last float64
}

// LabVIEW converts a file with no column of times, one, or one for each channel.
func LabVIEW(text io.Reader, out *Rows) error {
	out.fixed = true
	l := labVIEW{out: out, header: map[string][]string{}}
	return eachLine(text, l.read)
}

func (l *labVIEW) read(line []byte) error {
	if l.separator == nil {
		if l.separator = []byte("\t"); bytes.HasPrefix(line, []byte(labVIEWMagic+",")) {
			l.separator = []byte(",")
		}
	}
	if l.separator[0] != ',' && !bytes.HasPrefix(line, []byte("X_Value")) {
		line = bytes.ReplaceAll(line, []byte(","), []byte("."))
	}
	cells := bytes.Split(line, l.separator)
	switch tag := string(cellAt(cells, 0)); {
	case tag == "***Start_Special***" || tag == "***End_Special***":
		l.special = tag == "***Start_Special***"
	case l.special:
	case tag == "X_Value":
		return l.begin(texts(cells))
	case slices.Contains([]string{"Date", "Time", "X0", "Delta_X"}, tag):
		l.header[tag] = texts(cells)
	case len(bytes.Trim(line, "\t, ")) > 0 && (tag == "" || strings.ContainsAny(tag[:1], "+-.0123456789")):
		return l.row(cells)
	}
	return nil
}

// field returns what a header says of the channel in a column, or of one before it.
func (l *labVIEW) field(tag string, column int) string {
	cells := l.header[tag]
	for i := min(column, len(cells)-1); i > 0; i-- {
		if cells[i] != "" {
			return cells[i]
		}
	}
	return ""
}

func (l *labVIEW) begin(names []string) error {
	if len(names) > l.out.selection.MaxColumns() {
		return l.out.selection.TooManyColumns(len(names))
	}
	before, x, known := l.channels, 0, []string{labVIEWTime}
	l.channels, l.rows = nil, 0
	for column, name := range names {
		if name == "X_Value" {
			x = column
		}
		if name == "X_Value" || name == "Comment" || name == "" {
			continue
		}
		c := labVIEWChannel{name: name, column: column, x: x, last: math.Inf(1)}
		if i := slices.IndexFunc(before, func(b labVIEWChannel) bool { return b.name == name }); i >= 0 {
			c.origin, c.last = before[i].origin, before[i].last
		}
		if c.start, _ = clock.Parse([]byte(l.field("Date", column)+" "+l.field("Time", column)), clock.YearFirst); c.start == clock.None {
			c.start = 0
		}
		// What is absent reads as 0, which matters only if the times are absent too.
		c.first, _ = strconv.ParseFloat(l.field("X0", column), 64)
		c.step, _ = strconv.ParseFloat(l.field("Delta_X", column), 64)
		l.channels, known = append(l.channels, c), append(known, name)
	}
	return table.CheckNames(known)
}

func (l *labVIEW) row(cells [][]byte) error {
	previous := int64(clock.None)
	for i := range l.channels {
		c := &l.channels[i]
		value := cellAt(cells, c.column)
		if len(value) == 0 {
			continue
		}
		t, err := c.time(cellAt(cells, c.x), l.rows)
		if err == nil && t != previous && previous != clock.None {
			err = l.out.end()
		}
		if err != nil {
			return err
		}
		if t != previous {
			l.out.set(labVIEWTime, strconv.AppendInt(nil, t, 10))
		}
		l.out.set(c.name, value)
		previous = t
	}
	if l.rows++; previous == clock.None {
		return nil
	}
	return l.out.end()
}

func (c *labVIEWChannel) time(cell []byte, row int) (int64, error) {
	x, err := c.first+float64(row)*c.step, error(nil)
	if len(cell) > 0 {
		x, err = strconv.ParseFloat(string(cell), 64)
	}
	// An absolute x counts seconds from 1904.
	const unixEpoch = 2082844800
	if x > unixEpoch {
		c.origin, x = 0, x-unixEpoch
	} else if row == 0 && x <= c.last || math.IsInf(c.last, 1) {
		c.origin = c.start
	}
	c.last = x
	t := clock.Sum(c.origin, clock.FromFloat(x, time.Second))
	if err != nil || t == clock.None || len(cell) == 0 && c.step <= 0 {
		return 0, fmt.Errorf("%w: neither X_Value nor Delta_X gives the time of %s; save the file with its segment headers or an x column",
			table.ErrBadTime, table.Quote(c.name))
	}
	return t, nil
}
