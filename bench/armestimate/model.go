// This file is the model of a core: it is as fast as its scarcest resource allows, less a half for all that is left out.

package main

import "github.com/zcradio/zcradio/sdr"

// load is what some instructions ask of a core.
type load struct {
	instructions int
	// operations count an instruction once for each register that it loads or stores. Of them, arithmetic
	// are on floats or vectors, and transfers are loads and stores.
	operations, arithmetic, transfers int
}

func (l *load) add(more load, times int) {
	l.instructions += times * more.instructions
	l.operations += times * more.operations
	l.arithmetic += times * more.arithmetic
	l.transfers += times * more.transfers
}

// loadOf classifies an instruction by the groups of the A64 encoding.
func loadOf(instruction uint32) load {
	registers, shuffles := 1, 0
	switch {
	case instruction>>25&0b111 == 0b111:
		return load{instructions: 1, operations: 1, arithmetic: 1}
	case instruction>>25&0b101 != 0b100:
		return load{instructions: 1, operations: 1}
	case instruction>>24&0b10111111 == 0b00001100: // LD1 to LD4 and ST1 to ST4, of whole registers
		opcode := instruction >> 12 & 0b1111
		if opcode != 0b0111 {
			registers = 4 - int(opcode>>2)
		}
		if opcode&0b11 == 0 { // All but LD1 and ST1 also sort the lanes.
			shuffles = registers
		}
	case instruction>>27&0b111 == 0b101: // LDP and STP
		registers = 2
	}
	return load{instructions: 1, operations: registers + shuffles, arithmetic: shuffles, transfers: registers}
}

// core holds a clock rate, and how much of each resource a cycle has. Vectors have 128 bits.
type core struct {
	name                              string
	hertz                             float64
	operations, arithmetic, transfers float64
}

var cores = []core{
	{"Pi 4", 1.5e9, 3, 1, 1}, // Cortex-A72
	{"Pi 5", 2.4e9, 4, 2, 2}, // Cortex-A76
	{"Apple M1", 3.2e9, 8, 4, 3},
}

// efficiency is a guess at what latencies, cache misses and wrong branches leave of a core's limit.
const efficiency = 0.5

func (c core) realTime(r run) float64 {
	cycles := max(r.perSample(r.operations)/c.operations, r.perSample(r.arithmetic)/c.arithmetic, r.perSample(r.transfers)/c.transfers)
	return efficiency * c.hertz / cycles / float64(sdr.NativeRate)
}
