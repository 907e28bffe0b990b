package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// tileRows rows of sums, a row of B and an entry of A fill the registers of either set.
const tileRows = 6

// tileWriter emits the product kernel, with one variant for each number of vectors in a row.
type tileWriter struct {
	instructionSet
	rowsOfA       [tileRows]reg.Register
	rows, columns reg.Register
	masks         operand.Mem
}

func tile(set instructionSet, masks operand.Mem) {
	declare("tile", set, "func(a *float64, aRow, aStep int, b *float64, bStep int, c *float64, cRow, rows, columns, depth int, alpha, beta float64)")
	w := tileWriter{instructionSet: set, rows: argument("rows"), columns: argument("columns"), masks: masks}
	w.findRowsOfA()
	build.CMPQ(w.columns, operand.Imm(uint64(set.tileVectors*set.lanes)))
	build.JEQ(operand.LabelRef("full"))
	for vectors := 1; vectors < set.tileVectors; vectors++ {
		build.CMPQ(w.columns, operand.Imm(uint64(vectors*set.lanes)))
		build.JLE(operand.LabelRef(fmt.Sprint("partial", vectors)))
	}
	for vectors := set.tileVectors; vectors > 0; vectors-- {
		w.variant(fmt.Sprint("partial", vectors), vectors, true)
	}
	w.variant("full", set.tileVectors, false)
	build.Label("done")
	finish()
}

// findRowsOfA points rows that a short tile lacks at its first row; their sums are not stored.
func (w *tileWriter) findRowsOfA() {
	w.rowsOfA[0] = argument("a")
	stride := byteCount("aRow")
	for i := 1; i < tileRows; i++ {
		w.rowsOfA[i] = build.GP64()
		build.LEAQ(at(w.rowsOfA[i-1]).Idx(stride, 1), w.rowsOfA[i])
		build.CMPQ(w.rows, operand.Imm(uint64(i)))
		build.CMOVQLE(w.rowsOfA[0], w.rowsOfA[i])
	}
}

func (w *tileWriter) variant(label string, vectors int, partial bool) {
	build.Label(label)
	free := &registers{set: w.instructionSet}
	masks := make([]reg.Register, vectors)
	if partial {
		table := build.GP64()
		build.LEAQ(w.masks, table)
		build.NEGQ(w.columns)
		masks[vectors-1] = w.mask(w.vector(table, vectors-1).Idx(w.columns, 8), free.one())
	}
	sums := make([][]reg.Register, tileRows)
	for i := range sums {
		sums[i] = free.several(vectors)
		w.zero(sums[i]...)
	}
	w.accumulate(label, sums, masks, *free)
	w.update(label, sums, masks, *free)
}

func (w *tileWriter) accumulate(label string, sums [][]reg.Register, masks []reg.Register, free registers) {
	rowOfB, entryOfA := free.several(len(masks)), free.one()
	b, bStep, aStep, offset := argument("b"), byteCount("bStep"), byteCount("aStep"), build.GP64()
	build.XORQ(offset, offset)
	repeat(label+"_sum", argument("depth"), func() {
		for j, mask := range masks {
			w.load(w.vector(b, j), mask, rowOfB[j])
		}
		for i, row := range sums {
			build.VBROADCASTSD(at(w.rowsOfA[i]).Idx(offset, 1), entryOfA)
			for j, sum := range row {
				build.VFMADD231PD(rowOfB[j], entryOfA, sum)
			}
		}
		build.ADDQ(bStep, b)
		build.ADDQ(aStep, offset)
	})
}

// update stores alpha·sum + beta·C. C is not read when beta is zero.
func (w *tileWriter) update(label string, sums [][]reg.Register, masks []reg.Register, free registers) {
	alpha, beta, entry := free.one(), free.one(), free.one()
	broadcastArgument("alpha", alpha)
	broadcastArgument("beta", beta)
	c, cRow, betaBits := argument("c"), byteCount("cRow"), build.GP64()
	storeRows := func(start func(j int)) {
		for i, row := range sums {
			if i > 0 {
				build.DECQ(w.rows)
				build.JZ(operand.LabelRef("done"))
				build.ADDQ(cRow, c)
			}
			for j, sum := range row {
				start(j)
				build.VFMADD231PD(sum, alpha, entry)
				w.store(entry, masks[j], w.vector(c, j))
			}
		}
		build.JMP(operand.LabelRef("done"))
	}
	build.VMOVQ(beta.(reg.Vec).AsX(), betaBits)
	build.SHLQ(operand.Imm(1), betaBits) // drops the sign
	build.JZ(operand.LabelRef(label + "_overwrite"))
	storeRows(func(j int) {
		w.load(w.vector(c, j), masks[j], entry)
		build.VMULPD(beta, entry, entry)
	})
	build.Label(label + "_overwrite")
	storeRows(func(int) { w.zero(entry) })
}

// spin emits independent multiply-adds with no memory traffic, to measure a core's peak rate.
func spin(set instructionSet) {
	const chains = 12
	declare("spin", set, "func(rounds int)")
	free := registers{set: set}
	sums, factor := free.several(chains), free.one()
	set.zero(append(sums, factor)...)
	repeat("round", argument("rounds"), func() {
		for _, sum := range sums {
			build.VFMADD231PD(factor, factor, sum)
		}
	})
	finish()
}
