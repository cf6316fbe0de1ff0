package main

import (
	"debug/elf"
	"encoding/binary"
	"math"
	"testing"
)

func TestCountsBecomeALoadAndAnEstimate(t *testing.T) {
	text, _ := binary.Append(nil, binary.LittleEndian, []uint32{
		0x4cdf2820, // LD1 of four registers
		0x4cdf8844, // LD2
		0xad401c66, // LDP
		0x4e24cc10, // FMLA
		0xf9400bfe, // LDR
		0x54ffff6a, // B.GE
		0xd65f03c0, // RET
	})
	code := program{start: 1000, text: text, symbols: []elf.Symbol{{Name: "loop", Value: 1000}, {Name: "next", Value: 1024}}}
	runs, err := code.readCounts("1000 6 2\nsamples 2\n1024 1 5\nsamples 1\n")
	if err != nil || len(runs) != 2 || runs[0].load != (load{instructions: 12, operations: 26, arithmetic: 6, transfers: 18}) || runs[1].byFunction["next"] != 5 {
		t.Fatalf("got %+v, %v", runs, err)
	}
	// Nine transfers for a sample take nine cycles of a Pi 4.
	if got := cores[0].realTime(runs[0]); math.Abs(got-efficiency*1.5e9/9/20e6) > 1e-9 {
		t.Errorf("%g× real time", got)
	}
	if _, err := code.readCounts("1024 2 1\n"); err == nil {
		t.Error("a block beyond the program was taken")
	}
}
