// This file names the vector instructions as ARM's manual does, and encodes those that Go's assembler lacks.

package neon

import (
	"fmt"
	"math"
	"strings"
)

// An instruction's syntax holds {d} for its destination, {n} and {m} for its sources, and {i} for
// a number. One with bits is written as a WORD, with its syntax, which is then ARM's, as a comment.
type instruction struct {
	syntax string
	bits   uint32
}

// Go's assembler has these. Unless the name says otherwise, lanes have 32 bits.
var (
	fmla       = instruction{syntax: "VFMLA {m}.S4, {n}.S4, {d}.S4"}
	fmls       = instruction{syntax: "VFMLS {m}.S4, {n}.S4, {d}.S4"}
	add        = instruction{syntax: "VADD {m}.S4, {n}.S4, {d}.S4"}
	sub        = instruction{syntax: "VSUB {m}.S4, {n}.S4, {d}.S4"}
	addp       = instruction{syntax: "VADDP {m}.S4, {n}.S4, {d}.S4"}
	addp16     = instruction{syntax: "VADDP {m}.H8, {n}.H8, {d}.H8"}
	addv       = instruction{syntax: "VADDV {n}.S4, {d}"}
	umax       = instruction{syntax: "VUMAX {m}.S4, {n}.S4, {d}.S4"}
	and        = instruction{syntax: "VAND {m}.B16, {n}.B16, {d}.B16"}
	orr        = instruction{syntax: "VORR {m}.B16, {n}.B16, {d}.B16"}
	eor        = instruction{syntax: "VEOR {m}.B16, {n}.B16, {d}.B16"}
	mov        = instruction{syntax: "VMOV {n}.B16, {d}.B16"}
	rev64      = instruction{syntax: "VREV64 {n}.S4, {d}.S4"}
	zip1       = instruction{syntax: "VZIP1 {m}.S4, {n}.S4, {d}.S4"}
	zip2       = instruction{syntax: "VZIP2 {m}.S4, {n}.S4, {d}.S4"}
	zip1Halves = instruction{syntax: "VZIP1 {m}.D2, {n}.D2, {d}.D2"}
	zip2Halves = instruction{syntax: "VZIP2 {m}.D2, {n}.D2, {d}.D2"}
)

func shl(bits int) instruction  { return numbered("VSHL ${i}, {n}.S4, {d}.S4", bits, 0) }
func ushr(bits int) instruction { return numbered("VUSHR ${i}, {n}.S4, {d}.S4", bits, 0) }
func sli(bits int) instruction  { return numbered("VSLI ${i}, {n}.S4, {d}.S4", bits, 0) }
func sri(bits int) instruction  { return numbered("VSRI ${i}, {n}.S4, {d}.S4", bits, 0) }
func dup(lane int) instruction  { return numbered("VDUP {n}.S[{i}], {d}.S4", lane, 0) }

// It lacks these. Of a pair, the first takes or fills the lower half of a register, and the second the upper.
var (
	fadd   = instruction{"FADD {d}.4S, {n}.4S, {m}.4S", 0x4e20d400}
	fsub   = instruction{"FSUB {d}.4S, {n}.4S, {m}.4S", 0x4ea0d400}
	fmul   = instruction{"FMUL {d}.4S, {n}.4S, {m}.4S", 0x6e20dc00}
	faddp  = instruction{"FADDP {d}.4S, {n}.4S, {m}.4S", 0x6e20d400}
	fmaxnm = instruction{"FMAXNM {d}.4S, {n}.4S, {m}.4S", 0x4e20c400}
	fminnm = instruction{"FMINNM {d}.4S, {n}.4S, {m}.4S", 0x4ea0c400}
	fabs   = instruction{"FABS {d}.4S, {n}.4S", 0x4ea0f800}
	fneg   = instruction{"FNEG {d}.4S, {n}.4S", 0x6ea0f800}
	fsqrt  = instruction{"FSQRT {d}.4S, {n}.4S", 0x6ea1f800}
	fcvtns = instruction{"FCVTNS {d}.4S, {n}.4S", 0x4e21a800}
	scvtf  = instruction{"SCVTF {d}.4S, {n}.4S", 0x4e21d800}
	mul    = instruction{"MUL {d}.4S, {n}.4S, {m}.4S", 0x4ea09c00}

	saddlp8  = instruction{"SADDLP {d}.8H, {n}.16B", 0x4e202800}
	uaddlp16 = instruction{"UADDLP {d}.4S, {n}.8H", 0x6e602800}
	uadalp16 = instruction{"UADALP {d}.4S, {n}.8H", 0x6e606800}

	sxtl8   = [2]instruction{{"SXTL {d}.8H, {n}.8B", 0x0f08a400}, {"SXTL2 {d}.8H, {n}.16B", 0x4f08a400}}
	sxtl16  = [2]instruction{{"SXTL {d}.4S, {n}.4H", 0x0f10a400}, {"SXTL2 {d}.4S, {n}.8H", 0x4f10a400}}
	sqxtn32 = [2]instruction{{"SQXTN {d}.4H, {n}.4S", 0x0e614800}, {"SQXTN2 {d}.8H, {n}.4S", 0x4e614800}}
	sqxtn16 = [2]instruction{{"SQXTN {d}.8B, {n}.8H", 0x0e214800}, {"SQXTN2 {d}.16B, {n}.8H", 0x4e214800}}
	smull8  = [2]instruction{{"SMULL {d}.8H, {n}.8B, {m}.8B", 0x0e20c000}, {"SMULL2 {d}.8H, {n}.16B, {m}.16B", 0x4e20c000}}
	smlal8  = [2]instruction{{"SMLAL {d}.8H, {n}.8B, {m}.8B", 0x0e208000}, {"SMLAL2 {d}.8H, {n}.16B, {m}.16B", 0x4e208000}}
	smlsl16 = [2]instruction{{"SMLSL {d}.4S, {n}.4H, {m}.4H", 0x0e60a000}, {"SMLSL2 {d}.4S, {n}.8H, {m}.8H", 0x4e60a000}}
)

func fmlaLane(lane int) instruction {
	return numbered("FMLA {d}.4S, {n}.4S, {m}.S[{i}]", lane, 0x4f801000|lane&1<<21|lane>>1<<11)
}

// scvtfFixed converts integers and divides them by 2 to the power of bits.
func scvtfFixed(bits int) instruction {
	return numbered("SCVTF {d}.4S, {n}.4S, #{i}", bits, 0x4f00e400|(64-bits)<<16)
}

func sshr(bits int) instruction {
	return numbered("SSHR {d}.4S, {n}.4S, #{i}", bits, 0x4f000400|(64-bits)<<16)
}

func orrByte(b int) instruction { return numbered("ORR {d}.4S, #{i}", b, 0x4f001400|b>>5<<16|b&31<<5) }
func bicByte(b int) instruction { return numbered("BIC {d}.4S, #{i}", b, 0x6f001400|b>>5<<16|b&31<<5) }

func numbered(syntax string, number, bits int) instruction {
	return instruction{strings.Replace(syntax, "{i}", fmt.Sprint(number), 1), uint32(bits)}
}

// op writes an instruction. Its registers are in ARM's order, with the destination first.
func (a *assembler) op(in instruction, registers ...vector) {
	text, bits := in.syntax, in.bits
	for i, v := range registers {
		text = strings.Replace(text, [...]string{"{d}", "{n}", "{m}"}[i], v.String(), 1)
		bits |= uint32(v) << [...]int{0, 5, 16}[i]
	}
	if strings.Count(in.syntax, "{") != len(registers) {
		panic("wrong operands for " + in.syntax)
	}
	if in.bits != 0 {
		text = fmt.Sprintf("WORD $%#08x // %s", bits, text)
	}
	a.emit("%s", text)
}

// each applies an instruction to some registers in place, with the same second source, if any.
func (a *assembler) each(in instruction, list []vector, second ...vector) {
	for _, v := range list {
		a.op(in, append([]vector{v, v}, second...)...)
	}
}

func registerList(list []vector, lanes string) string {
	var names []string
	for _, v := range list {
		names = append(names, v.String()+"."+lanes)
	}
	return "[" + strings.Join(names, ", ") + "]"
}

// load fills up to four new registers, and moves the pointer past them.
func (a *assembler) load(pointer general, count int) []vector {
	return a.loadAndMove(count, fmt.Sprintf("%d(%v)", count*vectorBytes, pointer))
}

// loadAndStep is load, but moves the pointer by the bytes in stride.
func (a *assembler) loadAndStep(pointer general, count int, stride general) []vector {
	return a.loadAndMove(count, fmt.Sprintf("(%v)(%v)", pointer, stride))
}

func (a *assembler) loadAndMove(count int, address string) []vector {
	list := a.vectors(count)
	a.emit("VLD1.P %s, %s", address, registerList(list, "S4"))
	return list
}

// loadAt fills one or two new registers from some bytes after a pointer, which stays.
func (a *assembler) loadAt(pointer general, bytes, count int) []vector {
	list := a.vectors(count)
	if count == 1 {
		a.emit("FMOVQ %d(%v), F%d", bytes, pointer, list[0])
	} else {
		a.emit("FLDPQ %d(%v), (F%d, F%d)", bytes, pointer, list[0], list[1])
	}
	return list
}

// store writes consecutive registers, and moves the pointer past them.
func (a *assembler) store(pointer general, list ...vector) {
	a.emit("VST1.P %s, %d(%v)", registerList(list, "S4"), len(list)*vectorBytes, pointer)
}

// storeSample writes the lower half of a register, and moves the pointer past it.
func (a *assembler) storeSample(pointer general, v vector) { a.emit("FMOVD.P F%d, 8(%v)", v, pointer) }

// splatSample fills a new register with the sample at a pointer, which stays.
func (a *assembler) splatSample(pointer general) vector {
	v := a.vector()
	a.emit("VLD1R (%v), [%v.D2]", pointer, v)
	return v
}

// splatWord fills a new register with the 32 bits at a pointer, and moves the pointer past them.
func (a *assembler) splatWord(pointer general) vector {
	v := a.vector()
	a.emit("VLD1R.P 4(%v), [%v.S4]", pointer, v)
	return v
}

// constant returns a new register with four lanes of bits.
func (a *assembler) constant(l0, l1, l2, l3 uint32) vector {
	v := a.vector()
	a.emit("VMOVQ $0x%08x%08x, $0x%08x%08x, %v", l1, l0, l3, l2, v)
	return v
}

func (a *assembler) splat(bits uint32) vector    { return a.constant(bits, bits, bits, bits) }
func (a *assembler) splatFloat(x float32) vector { return a.splat(math.Float32bits(x)) }

// alternating returns a new register with re in the real parts of two samples, and im in the others.
func (a *assembler) alternating(re, im float32) vector {
	return a.constant(math.Float32bits(re), math.Float32bits(im), math.Float32bits(re), math.Float32bits(im))
}
