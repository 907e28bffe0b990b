package ingest

import (
	"errors"
	"fmt"
	"slices"

	"github.com/topowatch/topowatch/ingest/internal/shape"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// Errors from reading a file.
var (
	// ErrUnordered reports that a file turned out not to be in time order after
	// some of it was used. Start afresh and read it with [Options.Sort].
	ErrUnordered = table.ErrUnordered
	// ErrAmbiguous reports dates or numbers that can be read in two ways, which
	// [Options.DateOrder] or [Options.Decimal] settles.
	ErrAmbiguous = table.ErrAmbiguous
)

var errNoRows = fmt.Errorf("%w: the file has no row with a time and a value", table.ErrEmpty)

// ReadFile opens a recording, calls [File.Read] and closes it.
func ReadFile(path string, o Options, use func(*Batch) error) error {
	f, err := Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	return f.Read(o, use)
}

// Read passes the rows to use, from the start and in time order, in batches
// that are valid during the call. An error from use is returned as it is.
// Rows with a fault of the clock that a [Grid] mends stay where the file has them.
//
// An ordered file is streamed, and one whose first rows are out of order is
// sorted. Disorder that shows only later gives [ErrUnordered], unless
// [Options.Sort] or [Options.CheckOrder] is set.
func (f *File) Read(o Options, use func(*Batch) error) error {
	var useErr error
	out := output{use: func(b *Batch) error {
		useErr = use(b)
		return useErr
	}}
	err := f.readTables(o, &out)
	if err == nil && !out.started {
		err = errNoRows
	}
	if useErr != nil {
		return useErr
	}
	if err == nil && o.Progress != nil {
		o.Progress(f.size, f.size)
	}
	return located(f.name, err)
}

// pass is one call of [File.Read].
type pass struct {
	*File
	Options
	read readOptions
}

func (f *File) readTables(o Options, out *output) error {
	o.Warn = f.warnOnce(o.Warn)
	read, err := o.forFiles()
	if err != nil {
		return err
	}
	p, tables := pass{f, o, read}, slices.DeleteFunc(slices.Clone(f.tables), func(s *source) bool {
		return s.sheet != nil && (o.Sheet == "" && s.sheet.Hidden || o.Sheet != "" && o.Sheet != s.sheet.Name)
	})
	for _, s := range tables {
		// A converter has applied the limits of an earlier call.
		if s.conversion.MaxColumns != read.Selection.MaxColumns() {
			s.csv = nil
		}
	}
	switch {
	case len(tables) == 1:
		return p.readOne(tables[0], out)
	case len(tables) > 1:
		return p.readMany(tables, out)
	case len(f.tables) == 0:
		return fmt.Errorf("%w: it holds no file", table.ErrEmpty)
	}
	var names []string
	for _, s := range f.tables {
		names = append(names, s.sheet.Name)
	}
	return fmt.Errorf("%w: the workbook's sheets are %s; name one with --sheet", table.ErrEmpty, table.QuoteAll(names))
}

func (p pass) readOne(s *source, out *output) (err error) {
	finish := func(report shape.Report, err error) error {
		if err == nil {
			p.description = describe([]*member{{source: s, report: report}}, p.Options)
		}
		return err
	}
	if p.CheckOrder && !p.Sort {
		quiet := p
		quiet.Progress = nil
		err = finish(quiet.scan(s, false, checkOrder(func(*table.Block) error { return nil })))
	}
	if err == nil && !p.Sort {
		err = finish(p.scan(s, false, checkOrder(out.write)))
	}
	if !p.Sort && (out.started || !errors.Is(err, ErrUnordered)) {
		return err
	}
	var all sorter
	if err := finish(p.scan(s, true, all.add)); err != nil {
		return err
	}
	return all.drain(out.write)
}

// scan passes a table's channels to use in the file's own order. whole lets all its rows settle its shape.
func (p pass) scan(s *source, whole bool, use func(*table.Block) error) (shape.Report, error) {
	if s.format.read == nil {
		if err := s.detectFormat(); err != nil {
			return shape.Report{}, err
		}
	}
	shaper := shape.Reader{Whole: whole, Use: use}
	err := s.format.read(s, p.read, func(block *table.Block) error {
		if p.Progress != nil {
			p.Progress(min(p.bytesRead.Load(), p.size), p.size)
		}
		return shaper.Add(block)
	})
	if err != nil {
		return shape.Report{}, err
	}
	return shaper.Close()
}

// warnOnce keeps a second pass from repeating the warnings of the first.
func (f *File) warnOnce(warn func(string)) func(string) {
	return func(message string) {
		if warn != nil && !f.warned[message] {
			f.warned[message] = true
			warn(message)
		}
	}
}
