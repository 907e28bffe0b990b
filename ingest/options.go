package ingest

import (
	"cmp"
	"fmt"
	"time"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Defaults of the limits in [Options] and [GridConfig].
const (
	DefaultMaxChannels = 1024
	DefaultMaxValues   = 1 << 22
)

// Options says how to read a table. The zero value suits most tables.
type Options struct {
	// TimeColumn names the time column. Default: the first of the usual names.
	TimeColumn string
	// Ignore names columns to leave out, or gives patterns as for [Match].
	Ignore []string
	// MaxChannels limits the numeric columns. Default: [DefaultMaxChannels].
	MaxChannels int
	// MaxValues limits rows × columns of one payload of [DecodeArrow].
	// Default: [DefaultMaxValues].
	MaxValues int

	// Warn, if set, is told about what is left out of a file, and about the nested columns of a batch.
	Warn func(message string)

	// The remaining options concern files only.

	// Period is the step between the rows of a file without a time column.
	Period time.Duration
	// DateOrder is "dmy", "mdy" or "ymd", for dates such as 01/02/2024 that the file
	// itself does not settle.
	DateOrder string
	// Decimal is "point" or "comma", for numbers such as 1,234 that the file
	// itself does not settle.
	Decimal string
	// TimeUnit is what numbers in the time column count, where neither its name nor
	// their size tells: "ns", "us", "ms", "s", "min", "h", "d" or "spreadsheet".
	TimeUnit string
	// Keys names the columns that say which sensor a row belongs to. Default: found from the rows.
	Keys []string
	// Keep names columns, or gives patterns, that are channels though they look like counters or flags.
	Keep []string
	// Sheet names the sheet of a workbook. Default: all that are visible and hold readings.
	Sheet string
	// Sort reads the whole file into memory and sorts it by time.
	Sort bool
	// CheckOrder makes a first pass to learn whether the file needs sorting,
	// so that [ErrUnordered] never occurs.
	CheckOrder bool
	// Progress, if set, is told how many bytes have been read. total is 0 when
	// it is not known.
	Progress func(done, total int64)
}

func (o Options) selection() table.Selection {
	return table.Selection{
		TimeColumn:  o.TimeColumn,
		Ignore:      o.Ignore,
		MaxChannels: cmp.Or(o.MaxChannels, DefaultMaxChannels),
	}
}

func (o Options) maxValues() int { return cmp.Or(o.MaxValues, DefaultMaxValues) }

func (o Options) warn(message string) {
	if o.Warn != nil {
		o.Warn(message)
	}
}

func (o Options) forFiles() (readOptions, error) {
	s := o.selection()
	s.File, s.Period, s.Keys, s.Keep = true, o.Period, o.Keys, o.Keep
	for s.DateOrder.String() != o.DateOrder {
		if s.DateOrder++; s.DateOrder > clock.ShortYearFirst {
			return readOptions{}, fmt.Errorf("%w: the date order %s is not dmy, mdy or ymd", table.ErrUnsupported, table.Quote(o.DateOrder))
		}
	}
	mark, known := map[string]byte{"": 0, "point": '.', "comma": ','}[o.Decimal]
	if !known {
		return readOptions{}, fmt.Errorf("%w: the decimal mark %s is not point or comma", table.ErrUnsupported, table.Quote(o.Decimal))
	}
	if s.TimeScale.Unit = table.Unit(o.TimeUnit); o.TimeUnit == "spreadsheet" {
		s.TimeScale = clock.Spreadsheet
	} else if o.TimeUnit != "" && s.TimeScale.Unit == 0 {
		return readOptions{}, fmt.Errorf("%w: the time unit %s is not ns, us, ms, s, min, h, d or spreadsheet", table.ErrUnsupported, table.Quote(o.TimeUnit))
	}
	return readOptions{Selection: s, Decimal: mark, Warn: o.warn}, nil
}

// Match returns the names that some pattern selects, in their own order, as
// [Options.Ignore] does. In a pattern, * stands for any text. A pattern that
// is itself among the names selects that one alone.
func Match(patterns, names []string) []string { return table.Match(patterns, names) }
