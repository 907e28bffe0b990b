package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// stripWidth is the number of values in a row of a strip.
const stripWidth = 16

func (s instructionSet) loadRow(pointer reg.Register, free *registers) []reg.Register {
	row := free.several(stripWidth / s.lanes)
	for j, vector := range row {
		build.VMOVUPD(s.vector(pointer, j), vector)
	}
	return row
}

func (s instructionSet) storeRow(row []reg.Register, pointer reg.Register) {
	for j, vector := range row {
		build.VMOVUPD(vector, s.vector(pointer, j))
	}
}

// reflectStrip subtracts x[i]·v + y[i]·w from each row i, and sums u[i] times the new rows.
func reflectStrip(set instructionSet) {
	declare("reflect", set, "func(strip *float64, rows int, x, v, y, w, u, sum *float64)")
	free := &registers{set: set}
	v, w := set.loadRow(argument("v"), free), set.loadRow(argument("w"), free)
	sums, entry := free.several(len(v)), free.one()
	xi, yi, ui := free.one(), free.one(), free.one()
	set.zero(sums...)
	row, x, y, u, i := argument("strip"), argument("x"), argument("y"), argument("u"), build.GP64()
	build.XORQ(i, i)
	repeat("row", argument("rows"), func() {
		build.VBROADCASTSD(at(x).Idx(i, 8), xi)
		build.VBROADCASTSD(at(y).Idx(i, 8), yi)
		build.VBROADCASTSD(at(u).Idx(i, 8), ui)
		for j, sum := range sums {
			build.VMOVUPD(set.vector(row, j), entry)
			build.VFNMADD231PD(v[j], xi, entry)
			build.VFNMADD231PD(w[j], yi, entry)
			build.VMOVUPD(entry, set.vector(row, j))
			build.VFMADD231PD(entry, ui, sum)
		}
		build.ADDQ(operand.U32(8*stripWidth), row)
		build.INCQ(i)
	})
	set.storeRow(sums, argument("sum"))
	finish()
}

// rotateStrip turns each pair of neighbouring rows, from the last row upward. The row that two
// rotations share stays in registers.
func rotateStrip(set instructionSet) {
	declare("rotate", set, "func(last *float64, rotations *float64, count int)")
	free := &registers{set: set}
	row, rotation := argument("last"), argument("rotations")
	carried := set.loadRow(row, free)
	cos, sin, upper, lower := free.one(), free.one(), free.one(), free.one()
	repeat("pair", argument("count"), func() {
		build.VBROADCASTSD(at(rotation), cos)
		build.VBROADCASTSD(at(rotation).Offset(8), sin)
		for j, carry := range carried {
			build.VMOVUPD(set.vector(row, j).Offset(-8*stripWidth), upper)
			build.VMULPD(upper, sin, lower)
			build.VFMADD231PD(carry, cos, lower)
			build.VMOVUPD(lower, set.vector(row, j))
			build.VMULPD(upper, cos, upper)
			build.VFNMADD213PD(upper, sin, carry)
		}
		build.SUBQ(operand.U32(8*stripWidth), row)
		build.ADDQ(operand.Imm(16), rotation)
	})
	set.storeRow(carried, row)
	finish()
}
