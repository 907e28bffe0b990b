package ingest

import (
	"cmp"
	"time"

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
	// Ignore names columns to leave out.
	Ignore []string
	// MaxChannels limits the numeric columns. Default: [DefaultMaxChannels].
	MaxChannels int
	// MaxValues limits rows × columns of one payload of [DecodeArrow].
	// Default: [DefaultMaxValues].
	MaxValues int

	// The remaining options concern files only.

	// Period is the step between the rows of a file without a time column.
	Period time.Duration
	// DateOrder is "dmy", "mdy" or "ymd", for dates such as 01/02/2024 that the file
	// itself does not settle.
	DateOrder string
	// Decimal is "point" or "comma", for numbers such as 1,234 that the file
	// itself does not settle.
	Decimal string
	// Sort reads the whole file into memory and sorts it by time.
	Sort bool
	// CheckOrder makes a first pass to learn whether the file needs sorting,
	// so that [ErrUnordered] never occurs.
	CheckOrder bool
	// Warn, if set, is told about what is left out of a file.
	Warn func(message string)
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

// Match returns the names that some pattern selects, in their own order, as
// [Options.Ignore] does. In a pattern, * stands for any text. A pattern that
// is itself among the names selects that one alone.
func Match(patterns, names []string) []string { return table.Match(patterns, names) }
