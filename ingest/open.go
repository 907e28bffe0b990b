package ingest

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/topowatch/topowatch/ingest/internal/spool"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

// File is a recording, in one file or several, of any format that the package
// knows. It can be read more than once, but not concurrently.
type File struct {
	name   string
	tables []*source
	files  []*os.File
	spool  spool.Spool
	// bytesRead counts the bytes of the current pass, of size in all.
	meters    []*meter
	bytesRead atomic.Int64
	size      int64

	warned      map[string]bool
	description Description
}

// Open opens a recording: a file, or a folder with its subfolders. "-" is standard
// input. What cannot be read twice, such as a pipe, is first copied.
func Open(path string) (*File, error) { return OpenAll([]string{path}) }

// OpenAll opens several files or folders as one recording, which may be split by time, by sensor, or both.
func OpenAll(paths []string) (*File, error) {
	f := &File{name: table.QuoteAll(paths), warned: make(map[string]bool)}
	if len(paths) == 1 {
		f.name = paths[0]
	}
	for _, path := range paths {
		if err := f.addPath(path); err != nil {
			return nil, errors.Join(err, f.Close())
		}
	}
	return f, nil
}

// Close releases the files and any temporary copy.
func (f *File) Close() error {
	err := f.spool.Close()
	for _, file := range f.files {
		err = errors.Join(err, file.Close())
	}
	return err
}

func (f *File) addPath(path string) error {
	if path == "-" {
		f.name = "standard input"
		return f.addFile(f.name, os.Stdin, false)
	}
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return f.openFile(path, false)
	}
	return fs.WalkDir(os.DirFS(path), ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return fmt.Errorf("%s: %w", path, err)
		case name != "." && isHidden(entry.Name()) && entry.IsDir():
			return fs.SkipDir
		}
		// Links to files count, but opening a pipe or a device might never return.
		name = filepath.Join(path, name)
		if info, err := os.Stat(name); err == nil && info.Mode().IsRegular() && !isHidden(entry.Name()) {
			return f.openFile(name, true)
		}
		return nil
	})
}

func (f *File) openFile(path string, optional bool) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	f.files = append(f.files, file)
	return f.addFile(path, file, optional)
}

func (f *File) addFile(name string, file *os.File, optional bool) error {
	contents, err := f.contentsOf(file)
	if err != nil {
		return located(name, err)
	}
	m := &meter{SectionReader: contents, total: &f.bytesRead}
	f.meters, f.size = append(f.meters, m), f.size+m.Size()
	s := &source{
		name: filepath.ToSlash(name), optional: optional, spool: &f.spool,
		contents: io.NewSectionReader(m, 0, m.Size()), limit: unpackedAllowance + unpackedRatio*m.Size(),
	}
	s.open = func() (io.Reader, error) {
		m.reset()
		return fromStart(s.contents), nil
	}
	tables, err := s.findTables(f.tables)
	if optional && errors.Is(err, table.ErrUnsupported) {
		s.format = format{read: func(*source, readOptions, func(*table.Block) error) error { return err }}
		f.tables = append(f.tables, s)
		return nil
	}
	f.tables = tables
	return located(name, err)
}

func (f *File) contentsOf(file *os.File) (*io.SectionReader, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return f.spool.Add(func(w io.Writer) error {
			_, err := io.Copy(w, file)
			return err
		})
	}
	start, err := file.Seek(0, io.SeekCurrent)
	return io.NewSectionReader(file, start, info.Size()-start), err
}

// fileError says in which file something went wrong.
type fileError struct {
	name string
	err  error
}

func (e *fileError) Error() string { return e.name + ": " + e.err.Error() }
func (e *fileError) Unwrap() error { return e.err }

// located names the file, unless the error already names one within it.
func located(name string, err error) error {
	if _, named := errors.AsType[*fileError](err); named || err == nil {
		return err
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = fmt.Errorf("%w; copy or export the file again", table.ErrTruncated)
	}
	return &fileError{name, err}
}
