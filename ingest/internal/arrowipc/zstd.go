package arrowipc

import (
	"fmt"

	"github.com/klauspost/compress/zstd"

	"github.com/topowatch/topowatch/ingest/internal/table"
)

const (
	codecZstd = 1
	// maxWindow is the memory that a frame may claim for its decompressor,
	// which allocates it outside the budget.
	maxWindow = 32 << 20
	// maxWindows bounds the sum over the batches of a payload, each of which gets a new decompressor.
	maxWindows = 2 << 30
)

// unpackers limits how many compressed batches are read at once.
var unpackers = make(chan struct{}, 4)

// zstdWindow returns the largest window that the frames of a buffer claim (RFC 8878, section 3.1).
func zstdWindow(buffer []byte) (int64, error) {
	const stored, runLength = -1, 1
	size, frames := int64At(buffer, 0), buffer[8:]
	var largest uint64
	for size != stored && len(frames) > 0 {
		var header zstd.Header
		if header.Decode(frames) != nil {
			break // padding, or damage at which the decompressor stops too
		}
		if header.SingleSegment {
			header.WindowSize = header.FrameContentSize
		}
		largest = max(largest, header.WindowSize)
		frames = frames[header.HeaderSize:][header.SkippableSize:]
		for last := header.Skippable; !last; {
			block := int(frames[0]) | int(frames[1])<<8 | int(frames[2])<<16
			length := block >> 3
			if last = block&1 == 1; block>>1&3 == runLength {
				length = 1
			}
			frames = frames[3+length:]
		}
		if header.HasCheckSum {
			frames = frames[4:]
		}
	}
	if largest > maxWindows || int64(largest) > max(maxWindow, 2*min(size, maxWindows)) {
		return 0, fmt.Errorf("%w: a zstd frame claims a window of %d bytes; compress at a level below 20", table.ErrTooLarge, largest)
	}
	return int64(largest), nil
}
