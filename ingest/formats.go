package ingest

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/topowatch/topowatch/ingest/internal/arrowipc"
	"github.com/topowatch/topowatch/ingest/internal/delimited"
	"github.com/topowatch/topowatch/ingest/internal/layouts"
	"github.com/topowatch/topowatch/ingest/internal/parquetfile"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// maxFileBatchValues limits one record batch of an Arrow file, which has to be
// in memory as a whole.
const maxFileBatchValues = 1 << 28

// format is a way to store one table.
type format struct {
	name string
	// detect gets the first bytes, which for a text format have been decoded.
	detect func(head []byte) bool
	read   reader
}

// reader passes a table's rows to use, in its own order and with its own columns.
type reader func(s *source, o readOptions, use func(*table.Block) error) error

// readOptions are [Options] in the form that readers take.
type readOptions = delimited.Options

// binaryFormats and then textFormats are tried in order.
func binaryFormats() []format {
	return []format{
		{"Arrow", arrowipc.Detect, readArrow},
		{"Parquet", parquetfile.Detect, readParquet},
		foreign("\xd0\xcf\x11\xe0", "an older or encrypted workbook; save it as xlsx or CSV"),
		foreign("\x89HDF", "HDF5 or NetCDF; export it as CSV, Parquet or Arrow"),
		foreign("\xfd7zXZ", "compressed with xz; pipe it through xz -dc"),
	}
}

func textFormats() []format {
	return []format{
		{"JSON", layouts.IsJSON, converted(layouts.JSON)},
		{"Campbell TOA5", layouts.IsTOA5, dialect(delimited.Dialect{})},
		{"HOBO", layouts.IsHOBO, dialect(layouts.HOBO())},
		{"LabVIEW", layouts.IsLabVIEW, converted(layouts.LabVIEW)},
		{"USGS", layouts.IsUSGS, converted(layouts.USGS)},
		{"NDBC", layouts.IsNDBC, dialect(layouts.NDBC())},
		{"AmeriFlux", layouts.IsAmeriFlux, dialect(layouts.AmeriFlux())},
		{"Home Assistant", layouts.IsHomeAssistant, dialect(delimited.Dialect{})},
		{"Grafana", layouts.IsGrafana, dialect(layouts.Grafana())},
		{"InfluxDB annotated CSV", layouts.IsInfluxCSV, converted(layouts.InfluxCSV)},
		{"InfluxDB line protocol", layouts.IsLineProtocol, converted(layouts.LineProtocol)},
		{"delimited text", func([]byte) bool { return true }, dialect(delimited.Dialect{})},
	}
}

func (s *source) detectFormat() error {
	for _, f := range binaryFormats() {
		if f.detect(s.magic) {
			s.format = f
			return nil
		}
	}
	head, err := delimited.Head(s.open)
	for _, f := range textFormats() {
		if err == nil && f.detect(head) {
			s.format = f
			break
		}
	}
	return err
}

// foreign is a format that users may try, and that is refused with advice.
func foreign(magic, advice string) format {
	return format{detect: hasPrefix(magic), read: func(*source, readOptions, func(*table.Block) error) error {
		return fmt.Errorf("%w: the file is %s", table.ErrUnsupported, advice)
	}}
}

func hasPrefix(magic string) func([]byte) bool {
	return func(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }
}

func dialect(d delimited.Dialect) reader {
	return func(s *source, o readOptions, use func(*table.Block) error) (err error) {
		o.Dialect = d
		s.dateOrder, err = delimited.Read(s.open, o, use)
		return err
	}
}

// converted reads a format by way of CSV, which is kept for further passes.
func converted(convert layouts.Converter) reader {
	return func(s *source, o readOptions, use func(*table.Block) error) (err error) {
		if s.csv == nil {
			text, err := delimited.OpenText(s.open)
			if err != nil {
				return err
			}
			csv, err := s.store(func(w io.Writer) (err error) {
				s.conversion, err = layouts.Convert(convert, text, o.Selection, w)
				return err
			})
			if err != nil {
				return err
			}
			s.csv = csv
		}
		s.dateOrder, err = delimited.Read(func() (io.Reader, error) { return fromStart(s.csv), nil }, s.conversion.Apply(o), use)
		return err
	}
}

func readArrow(s *source, o readOptions, use func(*table.Block) error) error {
	contents, err := s.randomAccess()
	if err != nil {
		return err
	}
	records, err := arrowipc.OpenFile(contents, contents.Size(), o.Selection, maxFileBatchValues)
	if err != nil {
		return err
	}
	return convert(records.Columns, records, o, use)
}

func readParquet(s *source, o readOptions, use func(*table.Block) error) error {
	contents, err := s.randomAccess()
	if err != nil {
		return err
	}
	records, err := parquetfile.Open(contents, contents.Size(), o.Selection)
	if err != nil {
		return err
	}
	return errors.Join(convert(records.Columns, records, o, use), records.Close())
}

func convert(columns []table.Column, records table.Records, o readOptions, use func(*table.Block) error) error {
	converter, err := table.NewConverter(columns, o.Selection)
	if err != nil {
		return err
	}
	return converter.Convert(records, use)
}
