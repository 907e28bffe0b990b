// Package spool holds bytes that must be read more than once or out of order.
package spool

import (
	"bytes"
	"fmt"
	"io"
	"os"
)

// inMemory is how many bytes a spool holds before it needs a file.
const inMemory = 4 << 20

// Spool is a temporary store that only grows. The zero value is empty.
type Spool struct {
	memory  []byte
	file    *os.File
	removed bool
	size    int64
}

// Add stores what write writes, and returns it.
func (s *Spool) Add(write func(io.Writer) error) (*io.SectionReader, error) {
	start := s.size
	err := write(s)
	return io.NewSectionReader(s, start, s.size-start), err
}

func (s *Spool) Write(p []byte) (n int, err error) {
	if s.file == nil && len(s.memory)+len(p) <= inMemory {
		s.memory, s.size = append(s.memory, p...), s.size+int64(len(p))
		return len(p), nil
	}
	if s.file == nil {
		if s.file, err = os.CreateTemp("", "topowatch-*"); err != nil {
			return 0, fmt.Errorf("it needs a temporary copy; set TMPDIR to a writable directory: %w", err)
		}
		// Where an open file can be removed, not even a crash leaves it behind.
		s.removed = os.Remove(s.file.Name()) == nil
		if _, err := s.file.Write(s.memory); err != nil {
			return 0, err
		}
		s.memory = nil
	}
	n, err = s.file.Write(p)
	s.size += int64(n)
	return n, err
}

// ReadAt implements [io.ReaderAt].
func (s *Spool) ReadAt(p []byte, offset int64) (int, error) {
	if s.file == nil {
		return bytes.NewReader(s.memory).ReadAt(p, offset)
	}
	return s.file.ReadAt(p, offset)
}

// Close removes the store.
func (s *Spool) Close() error {
	if s.file == nil {
		return nil
	}
	if err := s.file.Close(); err != nil || s.removed {
		return err
	}
	return os.Remove(s.file.Name())
}
