package estimate

import (
	"errors"
	"fmt"

	"github.com/topowatch/topowatch/window"
)

// errTooLarge means that an estimate would need more memory than the settings allow.
var errTooLarge = errors.New("the fit does not fit in memory")

const (
	// hankelCopies matrices of the Hankel column's size are alive, or wait to be collected, at the peak of a dense fit.
	hankelCopies = 16
	// rowCopies allows for the working copy of the rows, or for the garbage beside them.
	rowCopies = 2
)

// Shape returns the shape of the window for these channels. It has no depth,
// and so only keeps rows, where the moments of all channels are not needed or cannot be afforded.
func (m Settings) Shape(c Channels) window.Shape {
	shape := m.hankelShape(c)
	if m.isWide(c) || m.checkMemory(c, 0) != nil {
		shape.Depth = 0
	}
	return shape
}

// checkMemory refuses an estimate from so many kept rows that would exceed the limit.
func (m Settings) checkMemory(c Channels, rows int64) error {
	column := 0.0
	if !m.isWide(c) {
		column = float64(m.hankelShape(c).Depth * len(c.Slots))
	}
	needed := 8 * (hankelCopies*column*column + rowCopies*float64(rows)*float64(len(c.Slots)))
	if m.MaxMemory == 0 || needed <= float64(m.MaxMemory) {
		return nil
	}
	remedy := "shorten --window, leave columns out with --ignore, or raise --max-memory"
	if len(c.Slots) > mostDense && column > 0 {
		remedy += fmt.Sprintf("; over %d sensors need far less with the default --graph and maps, no hidden nodes, and neither --all-pairs nor --model", mostDense)
	}
	return fmt.Errorf("%w: %d channels need about %s, and the limit is %s; %s", errTooLarge, len(c.Slots), inBytes(needed), inBytes(float64(m.MaxMemory)), remedy)
}

// inBytes writes a size in the largest unit that it fills.
func inBytes(size float64) string {
	units := []string{"B", "KiB", "MiB", "GiB"}
	for len(units) > 1 && size >= 1024 {
		size, units = size/1024, units[1:]
	}
	return fmt.Sprintf("%.2f %s", size, units[0])
}
