package main

import (
	"runtime"
	"runtime/debug"

	"golang.org/x/sys/unix"
)

// ballast is never touched, so it takes no memory. It spares a small heap its first collections.
var ballast []byte

// prepareHeap asks for huge pages under the memory that a fit is about to use.
// A short run otherwise spends a third of its time on first touches of small
// pages. Pages that are never touched cost nothing.
func prepareHeap() {
	const size = 128 << 20
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	ballast = make([]byte, 12<<20)
	// It is only advice, which a kernel without huge pages refuses.
	_ = unix.Madvise(make([]byte, size), unix.MADV_HUGEPAGE)
	runtime.GC()
	runtime.KeepAlive(ballast)
}
