package linalg

import "sync"

// lineValues fill a cache line.
const lineValues = 8

// packedBlock holds a block of B in the order in which tiles read it.
// Go aligns an array of this size to a page, so no vector straddles two cache lines.
type packedBlock [blockDepth * blockTiles * maxTileColumns]float64

var packedBlocks = sync.Pool{New: func() any { return new(packedBlock) }}

// fill copies b in panels of the given width, one after another.
func (p *packedBlock) fill(b operand, depth, columns, width int) {
	if b.columnStep == 1 {
		for i := range depth {
			row, j := b.from(i, 0)[:columns], 0
			// A call to copy would cost more than moving a single cache line does.
			for ; width == lineValues && j+width <= columns; j += width {
				line := [lineValues]float64(row[j:])
				*(*[lineValues]float64)(p[j*depth+i*width:]) = line
			}
			for ; j < columns; j += width {
				copy(p[j*depth+i*width:][:width], row[j:])
			}
		}
	} else {
		for j := 0; j < columns; j += width {
			transpose(p[j*depth:], width, b.from(0, j), b.columnStep, min(width, columns-j), depth)
		}
	}
}

// transpose writes the transpose of a rows×columns matrix, four of its rows at a time.
func transpose(to []float64, toStride int, from []float64, fromStride, rows, columns int) {
	row := func(i int) []float64 { return from[i*fromStride:][:columns] }
	i := 0
	for ; i+4 <= rows; i += 4 {
		r0, r1, r2, r3 := row(i), row(i+1), row(i+2), row(i+3)
		for j := range r0 {
			out := (*[4]float64)(to[j*toStride+i:])
			out[0], out[1], out[2], out[3] = r0[j], r1[j], r2[j], r3[j]
		}
	}
	for ; i < rows; i++ {
		for j, value := range row(i) {
			to[j*toStride+i] = value
		}
	}
}

// MirrorUpper copies the upper triangle of an n×n matrix onto the lower.
func MirrorUpper(data []float64, n int) {
	const band = 8
	for first := 0; first < n; first += band {
		end := min(first+band, n)
		for i := first; i < end; i++ {
			for j := i + 1; j < end; j++ {
				data[j*n+i] = data[i*n+j]
			}
		}
		if end < n {
			transpose(data[end*n+first:], n, data[first*n+end:], n, band, n-end)
		}
	}
}
