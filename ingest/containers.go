package ingest

import (
	"archive/zip"
	"bytes"
	"compress/bzip2"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/topowatch/topowatch/ingest/internal/layouts"
	"github.com/topowatch/topowatch/ingest/internal/table"
)

const (
	maxWrappers = 4
	maxTables   = 10_000
	// maxArchive limits what a zip archive or a workbook declares in all, however well it is compressed.
	maxArchive = 4 << 30
	// archiveRatio is stricter than unpackedRatio, since XML costs much more to read than it does to unpack.
	archiveRatio = 100
	// maxZstdWindow is what the zstd program accepts by default.
	maxZstdWindow = 128 << 20
)

// container is a format that holds other files.
type container struct {
	detect func(magic []byte) bool
	unpack func(*source) ([]*source, error)
}

func containers() []container {
	return []container{
		{hasPrefix("\x1f\x8b"), compressed("gzip", func(r io.Reader) (io.Reader, error) { return gzip.NewReader(r) })},
		{isZstd, compressed("zstd", func(r io.Reader) (io.Reader, error) {
			// Without concurrency the decoder starts no goroutine, and needs no closing.
			return zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		})},
		{isBzip2, compressed("bzip2", func(r io.Reader) (io.Reader, error) { return bzip2.NewReader(r), nil })},
		{hasPrefix("PK\x03\x04"), unpackZip},
	}
}

// isZstd also takes the skippable frame that pzstd writes first.
func isZstd(magic []byte) bool {
	return bytes.HasPrefix(magic, []byte("\x28\xb5\x2f\xfd")) || bytes.HasPrefix(magic, []byte("\x50\x2a\x4d\x18"))
}

func isBzip2(magic []byte) bool {
	return bytes.HasPrefix(magic, []byte("BZh")) && bytes.HasSuffix(magic, []byte("1AY&"))
}

// findTables appends the sources within s that are no containers themselves.
func (s *source) findTables(tables []*source) ([]*source, error) {
	if len(tables) == maxTables || len(s.wrappers) > maxWrappers {
		return nil, fmt.Errorf("%w: the limits are %d files, in archives at most %d deep; unpack or join them first", table.ErrTooLarge, maxTables, maxWrappers)
	}
	if s.sheet != nil {
		return append(tables, s), nil
	}
	start, err := s.open()
	if err == nil {
		s.magic, err = io.ReadAll(io.LimitReader(start, 8))
	}
	if err != nil {
		return nil, err
	}
	for _, c := range containers() {
		if !c.detect(s.magic) {
			continue
		}
		members, err := c.unpack(s)
		for i := 0; i < len(members) && err == nil; i++ {
			tables, err = members[i].findTables(tables)
		}
		return tables, err
	}
	return append(tables, s), nil
}

func compressed(name string, decompress func(io.Reader) (io.Reader, error)) func(*source) ([]*source, error) {
	return func(s *source) ([]*source, error) {
		return []*source{s.inner(name, func() (io.Reader, error) {
			packed, err := s.open()
			if err != nil {
				return nil, err
			}
			return decompress(packed)
		})}, nil
	}
}

func unpackZip(s *source) (members []*source, err error) {
	contents, err := s.randomAccess()
	if err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(contents, contents.Size())
	if archive == nil {
		return nil, fmt.Errorf("%w: the spreadsheet or zip archive is damaged or cut off (%w); copy or save it again", table.ErrMalformed, err)
	}
	// The library holds each member to the size that it declares.
	var total float64
	for _, file := range archive.File {
		total += float64(file.UncompressedSize64)
	}
	switch {
	case total > maxArchive:
		return nil, fmt.Errorf("%w: the file unpacks to more than %d GiB; unpack it or save it as CSV first", table.ErrTooLarge, maxArchive>>30)
	case total > float64(unpackedAllowance+archiveRatio*contents.Size()):
		return nil, unpacksTooFar(archiveRatio)
	case total > float64(s.limit):
		return nil, unpacksTooFar(unpackedRatio)
	case layouts.IsWorkbook(archive):
		return unpackWorkbook(s, archive)
	}
	for _, file := range archive.File {
		if file.Name == "content.xml" || file.Name == "[Content_Types].xml" {
			return nil, fmt.Errorf("%w: the file is a spreadsheet or document, but not xlsx; save it as xlsx or CSV", table.ErrUnsupported)
		}
		if file.Mode().IsRegular() && !slices.ContainsFunc(strings.Split(file.Name, "/"), isHidden) {
			member := s.inner("zip", func() (io.Reader, error) { return file.Open() })
			member.name, member.optional = path.Join(s.name, strings.ToValidUTF8(file.Name, "?")), true
			// Archives within archives share the limit.
			member.limit = int64(float64(s.limit) * (float64(file.UncompressedSize64) + 1) / (total + 1))
			members = append(members, member)
		}
	}
	slices.SortFunc(members, func(a, b *source) int { return strings.Compare(a.name, b.name) })
	return members, nil
}

// isHidden also knows the resource forks that macOS packs, and Excel's lock files.
func isHidden(name string) bool {
	return len(name) > 1 && name[0] == '.' || name == "__MACOSX" || strings.HasPrefix(name, "~$")
}

func unpackWorkbook(s *source, archive *zip.Reader) (sheets []*source, err error) {
	book, err := layouts.OpenWorkbook(archive)
	if err != nil {
		return nil, err
	}
	for _, sheet := range book.Sheets {
		member := s.inner("", sheet.Open)
		member.wrappers, member.sheet, member.format = s.wrappers, &sheet, format{name: "xlsx", read: converted(book.Convert)}
		if len(book.Sheets) > 1 {
			member.name, member.optional = path.Join(s.name, sheet.Name), true
		}
		sheets = append(sheets, member)
	}
	return sheets, nil
}
