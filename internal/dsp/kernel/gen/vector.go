package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	sampleBytes = 8 // a complex64
)

var x86Levels = []struct {
	name  string
	bytes int
}{{"AVX512", 64}, {"AVX2", 32}}

// vector is avo's builder with a register width, so that one generator serves both levels.
type vector struct {
	*build.Context
	bytes     int
	constants constantPool
	labels    int
}

type constantPool map[string]operand.Mem

func (v *vector) avx512() bool { return v.bytes == 64 }

// samples is the number of complex64 values in a register.
func (v *vector) samples() int { return v.bytes / sampleBytes }

func (v *vector) register() reg.VecVirtual {
	if v.avx512() {
		return v.ZMM()
	}
	return v.YMM()
}

func (v *vector) zero() reg.VecVirtual {
	r := v.register()
	v.VXORPS(r, r, r)
	return r
}

func (v *vector) zeros(n int) []reg.VecVirtual {
	registers := make([]reg.VecVirtual, n)
	for i := range registers {
		registers[i] = v.zero()
	}
	return registers
}

func (v *vector) load(from operand.Mem) reg.VecVirtual {
	r := v.register()
	v.VMOVUPS(from, r)
	return r
}

// inEveryLane loads 128 bits into every 128-bit lane of a register.
func (v *vector) inEveryLane(from operand.Mem) reg.VecVirtual {
	r := v.register()
	if v.avx512() {
		v.VBROADCASTF32X4(from, r)
	} else {
		v.VBROADCASTF128(from, r)
	}
	return r
}

// at addresses the nth register-sized piece after a pointer.
func (v *vector) at(pointer reg.Register, n int) operand.Mem {
	return operand.Mem{Base: pointer, Disp: n * v.bytes}
}

// base, length and integer load a slice's pointer, its length, or a 64-bit parameter.
func (v *vector) base(slice string) reg.Register   { return v.Load(v.Param(slice).Base(), v.GP64()) }
func (v *vector) length(slice string) reg.Register { return v.Load(v.Param(slice).Len(), v.GP64()) }
func (v *vector) integer(name string) reg.Register { return v.Load(v.Param(name), v.GP64()) }

func (v *vector) copyOf(r reg.Register) reg.Register {
	c := v.GP64()
	v.MOVQ(r, c)
	return c
}

func (v *vector) advance(pointer reg.Register, bytes int) { v.ADDQ(operand.U32(bytes), pointer) }

func (v *vector) advanceAll(bytes int, pointers ...reg.Register) {
	for _, pointer := range pointers {
		v.advance(pointer, bytes)
	}
}

// alignedScratch returns stack room for n registers, none of which crosses a cache line.
func (v *vector) alignedScratch(n int) operand.Mem {
	pointer := v.GP64()
	v.LEAQ(v.AllocLocal((n+1)*v.bytes).Offset(v.bytes-1), pointer)
	v.ANDQ(operand.I8(-v.bytes), pointer)
	return operand.Mem{Base: pointer}
}

// table returns read-only memory that holds the given words.
func (v *vector) table(name string, words ...uint32) operand.Mem {
	memory, known := v.constants[name]
	if !known {
		memory = v.StaticGlobal(name)
		v.DataAttributes(attr.RODATA | attr.NOPTR)
		for i, word := range words {
			v.AddDatum(4*i, operand.U32(word))
		}
		v.constants[name] = memory
	}
	return memory
}

// splat returns a register with the same 32 bits in every lane.
func (v *vector) splat(bits uint32) reg.VecVirtual {
	r := v.register()
	v.VBROADCASTSS(v.table(fmt.Sprintf("word%08x", bits), bits), r)
	return r
}

// loop emits body to run while remaining is at least step, taking step off each time.
func (v *vector) loop(name string, remaining reg.Register, step int, body func()) {
	v.labels++
	top, end := fmt.Sprintf("%s%d", name, v.labels), fmt.Sprintf("%s%dDone", name, v.labels)
	v.SUBQ(operand.U32(step), remaining)
	v.JL(operand.LabelRef(end))
	v.Label(top)
	body()
	v.SUBQ(operand.U32(step), remaining)
	v.JGE(operand.LabelRef(top))
	v.Label(end)
	v.ADDQ(operand.U32(step), remaining)
}

// finish returns the number of elements of slice that were done, given how many remain.
func (v *vector) finish(slice string, remaining reg.Register) {
	done := v.length(slice)
	v.SUBQ(remaining, done)
	v.Store(done, v.ReturnIndex(0))
	v.VZEROUPPER()
	v.RET()
}
