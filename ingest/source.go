package ingest

import (
	"fmt"
	"io"
	"sync/atomic"

	"github.com/topowatch/topowatch/ingest/internal/clock"
	"github.com/topowatch/topowatch/ingest/internal/layouts"
	"github.com/topowatch/topowatch/ingest/internal/spool"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// What is stored on disk may unpack, or be converted, to this many bytes and so
// many times its size. Readings with their times compress far less.
const (
	unpackedAllowance = 64 << 20
	unpackedRatio     = 500
)

// source is the bytes of a file, of what it holds once unpacked, or of a sheet.
type source struct {
	// name is a path. wrappers names the containers around the source, the outermost first.
	name     string
	wrappers []string
	// optional marks one that was found in a folder or archive, and may be no table at all.
	optional bool
	// open returns the bytes from their start. contents is nil until they can be read out of order.
	open     func() (io.Reader, error)
	contents *io.SectionReader
	limit    int64
	spool    *spool.Spool

	magic  []byte
	format format
	// sheet is set for one of a workbook.
	sheet *layouts.Sheet
	// csv is the table as converted, and dateOrder what its dates were found to have.
	csv        *io.SectionReader
	conversion layouts.Conversion
	dateOrder  clock.Order
}

func fromStart(contents *io.SectionReader) io.Reader {
	return io.NewSectionReader(contents, 0, contents.Size())
}

// inner returns a source that lies within s.
func (s *source) inner(wrapper string, open func() (io.Reader, error)) *source {
	return &source{
		name: s.name, wrappers: append(s.wrappers[:len(s.wrappers):len(s.wrappers)], wrapper), optional: s.optional, limit: s.limit, spool: s.spool,
		open: func() (io.Reader, error) {
			r, err := open()
			return &limited{Reader: r, limit: s.limit}, err
		},
	}
}

func (s *source) randomAccess() (*io.SectionReader, error) {
	if s.contents != nil {
		return s.contents, nil
	}
	contents, err := s.store(func(w io.Writer) error {
		r, err := s.open()
		if err == nil {
			_, err = io.Copy(w, r)
		}
		return err
	})
	if err == nil {
		s.contents = contents
	}
	return contents, err
}

func (s *source) store(write func(io.Writer) error) (*io.SectionReader, error) {
	return s.spool.Add(func(w io.Writer) error { return write(&limited{Writer: w, limit: s.limit}) })
}

// limited is a reader or a writer that fails past a number of bytes.
type limited struct {
	io.Reader
	io.Writer
	passed, limit int64
}

func (l *limited) Read(p []byte) (int, error)  { return l.count(l.Reader.Read(p)) }
func (l *limited) Write(p []byte) (int, error) { return l.count(l.Writer.Write(p)) }

func (l *limited) count(n int, err error) (int, error) {
	if l.passed += int64(n); l.passed > l.limit {
		return n, unpacksTooFar(unpackedRatio)
	}
	return n, err
}

func unpacksTooFar(ratio int) error {
	return fmt.Errorf("%w: the file unpacks to more than %d MiB plus %d times its size; if that is right, unpack it or save it as CSV first",
		table.ErrTooLarge, unpackedAllowance>>20, ratio)
}

// meter counts the bytes read from a file, for the progress report.
type meter struct {
	*io.SectionReader
	own   atomic.Int64
	total *atomic.Int64
}

func (m *meter) ReadAt(p []byte, offset int64) (int, error) {
	n, err := m.SectionReader.ReadAt(p, offset)
	m.own.Add(int64(n))
	m.total.Add(int64(n))
	return n, err
}

func (m *meter) reset() { m.total.Add(-m.own.Swap(0)) }
