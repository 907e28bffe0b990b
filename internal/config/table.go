package config

import (
	"time"

	"github.com/topowatch/topowatch/ingest"
)

// Table says how to read a table of samples.
type Table struct {
	TimeColumn  string   `group:"Samples" yaml:"time-column" placeholder:"NAME" help:"The time column, if it has an unusual name."`
	Ignore      Names    `group:"Samples" yaml:"ignore" placeholder:"NAME" help:"Columns to leave out; * stands for any text."`
	Period      Duration `group:"Samples" yaml:"period" placeholder:"DURATION" help:"Step of the time grid, such as 100ms. Default: found from the first samples."`
	DateOrder   string   `group:"Samples" yaml:"date-order" placeholder:"dmy|mdy|ymd" help:"Order of day and month, where a file does not settle it."`
	Decimal     string   `group:"Samples" yaml:"decimal" placeholder:"point|comma" help:"The decimal mark, where a file does not settle it."`
	TimeUnit    string   `group:"Samples" yaml:"time-unit" placeholder:"UNIT" help:"What a file's numeric times count, if it does not show: ns, us, ms, s, min, h, d or spreadsheet."`
	Keys        Names    `group:"Samples" yaml:"keys" placeholder:"NAME" help:"The columns that say which sensor a row of a file belongs to. Default: found from the rows."`
	Keep        Names    `group:"Samples" yaml:"keep" placeholder:"NAME" help:"Columns of a file that are sensors though they look like counters or flags."`
	Sheet       string   `group:"Samples" yaml:"sheet" placeholder:"NAME" help:"The sheet of a workbook. Default: all that hold readings."`
	MaxValues   int      `group:"Samples" yaml:"max-values" placeholder:"N" help:"Most rows × columns in one message. Default: 4194304."`
	MaxChannels int      `group:"Samples" yaml:"max-channels" placeholder:"N" help:"Most columns that a network may have. Default: 1024."`
}

// Ingest returns the options for reading samples.
func (t Table) Ingest() ingest.Options {
	return ingest.Options{
		TimeColumn: t.TimeColumn, Ignore: t.Ignore, Period: time.Duration(t.Period), DateOrder: t.DateOrder,
		Decimal: t.Decimal, TimeUnit: t.TimeUnit, Keys: t.Keys, Keep: t.Keep, Sheet: t.Sheet,
		MaxChannels: t.MaxChannels, MaxValues: t.MaxValues,
	}
}
