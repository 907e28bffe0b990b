// Command asmgen writes the x86-64 kernels of package linalg; go generate runs it there.
// It is a module of its own so that users of topowatch do not depend on avo.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

func main() {
	build.ConstraintExpr("!purego")
	masks := maskTable()
	for _, set := range []instructionSet{avx2, avx512} {
		tile(set, masks)
		reflectStrip(set)
		rotateStrip(set)
		spin(set)
	}
	build.Generate()
}

func declare(name string, set instructionSet, signature string) {
	build.TEXT(name+set.name, build.NOSPLIT, signature)
	build.Pragma("noescape")
}

func finish() {
	build.VZEROUPPER()
	build.RET()
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// byteCount loads an argument that counts float64 values, and converts it to bytes.
func byteCount(name string) reg.Register {
	count := argument(name)
	build.SHLQ(operand.Imm(3), count)
	return count
}

func broadcastArgument(name string, to reg.Register) {
	value, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	build.VBROADCASTSD(value.Addr, to)
}

func at(pointer reg.Register) operand.Mem { return operand.Mem{Base: pointer} }

// repeat emits a loop that runs count times, which must be at least once.
func repeat(label string, count reg.Register, body func()) {
	build.Label(label)
	body()
	build.DECQ(count)
	build.JNZ(operand.LabelRef(label))
}
