package arrowipc

import (
	"fmt"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

// budget is what may be spent: rows × columns, allocated bytes, and bytes of zstd's windows.
type budget struct{ values, bytes, windows int64 }

func (b *budget) takeRows(rows int64, columns int) error {
	if rows < 0 {
		return malformed("the number of rows is negative")
	}
	if rows > b.values/int64(max(columns, 1)) {
		return fmt.Errorf("%w: a batch declares %d rows of %d columns, and there is room for %d values; write smaller batches",
			table.ErrTooLarge, rows, columns, b.values)
	}
	b.values -= rows * int64(columns)
	return nil
}

// checkBuffers checks the sizes that the library would spend memory or time on outside its allocator.
func (s *messages) checkBuffers(batch flat, body []byte, needs parts) error {
	nodes, ranges, counts := batch.vector(batchNodes, 16), batch.vector(batchBuffers, 16), batch.vector(batchVariadicCounts, 8)
	for i := range len(nodes) / 16 {
		if length := int64At(nodes, 2*i); length < 0 || length > 8*s.limit.bytes {
			return malformed("a column has an impossible length")
		}
	}
	for i := range len(counts) / 8 {
		if count := int64At(counts, i); count < 0 || count > int64(len(ranges)/16) {
			return malformed("a column lacks buffers")
		}
		needs.buffers += int(int64At(counts, i))
	}
	if len(nodes) != 16*needs.nodes || len(ranges) < 16*(needs.buffers+needs.bitmaps) || len(counts) < 8*needs.views {
		return malformed("a batch has other columns than the schema")
	}
	compression, compressed := batch.child(batchCompression)
	if compressed && compression.byte(0) > codecZstd {
		return fmt.Errorf("%w: the compression is unknown; use lz4, zstd or none", table.ErrUnsupported)
	}
	var window int64
	for i := range len(ranges) / 16 {
		length := int64At(ranges, 2*i+1)
		if length == 0 {
			continue
		}
		buffer := body[int64At(ranges, 2*i):][:length]
		if compressed && compression.byte(0) == codecZstd {
			size, err := zstdWindow(buffer)
			if err != nil {
				return err
			}
			window = max(window, size)
		}
	}
	if s.left.windows -= window; s.left.windows < 0 || s.left.bytes < 0 {
		return s.tooLarge()
	}
	if compressed && !s.unpacking {
		s.unpacking = true
		unpackers <- struct{}{}
	}
	return nil
}

// rest lets another reader decompress.
func (s *messages) rest() {
	if s.unpacking {
		s.unpacking = false
		<-unpackers
	}
}

func (s *messages) tooLarge() error {
	return fmt.Errorf("%w: a batch needs more than %d bytes once decompressed; write smaller batches", table.ErrTooLarge, s.limit.bytes)
}

// Allocate implements [memory.Allocator]. The library recovers from its panic.
func (s *messages) Allocate(size int) []byte {
	if size < 0 || int64(size) > s.left.bytes {
		s.refusal = s.tooLarge()
		panic(s.refusal)
	}
	s.left.bytes -= int64(size)
	return make([]byte, size)
}

// Reallocate implements [memory.Allocator].
func (s *messages) Reallocate(size int, old []byte) []byte {
	buffer := s.Allocate(size)
	copy(buffer, old)
	return buffer
}

// Free implements [memory.Allocator]. It refunds nothing, so the budget bounds the work too.
func (*messages) Free([]byte) {}
