package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// instructionSet hides the differences between the vector widths. Every kernel gives each
// entry the same operations in the same order, so both sets give the same bits.
type instructionSet struct {
	name        string
	lanes       int // values in a vector
	tileVectors int // vectors in a row of a tile
	size        reg.Spec
}

var (
	avx2   = instructionSet{name: "AVX2", lanes: 4, tileVectors: 2, size: reg.S256}
	avx512 = instructionSet{name: "AVX512", lanes: 8, tileVectors: 4, size: reg.S512}
)

// registers hands out the vector registers in order.
type registers struct {
	set  instructionSet
	used int
}

func (r *registers) one() reg.Register {
	r.used++
	return reg.Vector.Lookup(reg.Index(r.used-1), r.set.size)
}

func (r *registers) several(count int) []reg.Register {
	taken := make([]reg.Register, count)
	for i := range taken {
		taken[i] = r.one()
	}
	return taken
}

// vector returns the address of the i-th vector from pointer.
func (s instructionSet) vector(pointer reg.Register, i int) operand.Mem {
	return at(pointer).Offset(8 * s.lanes * i)
}

func (s instructionSet) zero(vectors ...reg.Register) {
	for _, v := range vectors {
		if s == avx512 {
			build.VPXORQ(v, v, v)
		} else {
			build.VXORPD(v, v, v)
		}
	}
}

// maskTable emits set lanes followed by clear ones, and returns the address of the first clear one.
func maskTable() operand.Mem {
	table := build.GLOBL("masks", build.RODATA|build.NOPTR)
	for i := range avx512.lanes {
		build.DATA(8*i, operand.U64(math.MaxUint64))
	}
	for i := range avx512.lanes {
		build.DATA(8*(avx512.lanes+i), operand.U64(0))
	}
	return table.Offset(8 * avx512.lanes)
}

// mask loads the lanes at from as a mask for load and store.
func (s instructionSet) mask(from operand.Mem, spare reg.Register) reg.Register {
	build.VMOVUPD(from, spare)
	if s == avx2 {
		return spare
	}
	build.VPTESTMQ(spare, spare, reg.K1)
	return reg.K1
}

// load reads the lanes that mask selects, or all if it is nil.
func (s instructionSet) load(from operand.Mem, mask, to reg.Register) {
	switch {
	case mask == nil:
		build.VMOVUPD(from, to)
	case s == avx512:
		build.VMOVUPD_Z(from, mask, to)
	default:
		build.VMASKMOVPD(from, mask, to)
	}
}

// store writes the lanes that mask selects, or all if it is nil.
func (s instructionSet) store(from, mask reg.Register, to operand.Mem) {
	switch {
	case mask == nil:
		build.VMOVUPD(from, to)
	case s == avx512:
		build.VMOVUPD(from, mask, to)
	default:
		build.VMASKMOVPD(from, mask, to)
	}
}
