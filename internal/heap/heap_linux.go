package heap

import (
	"bytes"
	"runtime"
	"syscall"
)

// ballast is never touched, so it takes no memory. It spares a small heap its first collections.
var ballast []byte

// init asks for huge pages under the memory that a fit is about to use.
// A short run otherwise spends a third of its time on first touches of small
// pages. Pages that are never touched cost nothing.
func init() {
	const size = 256 << 20
	if command() != "fit" {
		return
	}
	ballast = make([]byte, 12<<20)
	// It is only advice, which a kernel without huge pages refuses.
	_ = syscall.Madvise(make([]byte, size), syscall.MADV_HUGEPAGE)
	runtime.GC()
	runtime.KeepAlive(ballast)
}

// command returns the program's first argument, or nothing if that cannot be read.
func command() string {
	file, err := syscall.Open("/proc/self/cmdline", syscall.O_RDONLY, 0)
	if err != nil {
		return ""
	}
	line := make([]byte, 4096)
	_, _ = syscall.Read(file, line) // What is not read stays empty.
	_ = syscall.Close(file)
	_, arguments, _ := bytes.Cut(line, []byte{0})
	first, _, _ := bytes.Cut(arguments, []byte{0})
	return string(first)
}
