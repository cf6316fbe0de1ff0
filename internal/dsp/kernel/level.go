// Package kernel holds the vector loops of the sample path, and all of zcradio's assembly.
//
// Each kernel is documented by the plain Go loop that it equals, its twin. Assembly takes
// the whole vectors and the twin finishes the tail. Floating-point results may differ in
// the last bits from one level to another, and never from one run to another.
//
// Kernels panic, before any assembly runs, when a slice is too short or a stride is out of
// range. That is a caller's mistake, not bad input.
package kernel

//go:generate go run -C gen .

import (
	"fmt"
	"os"
	"runtime"

	"golang.org/x/sys/cpu"
)

// Level is an instruction set that kernels can use.
type Level uint8

// The levels. Go is the plain twins alone.
const (
	Go Level = iota
	AVX2
	AVX512
	NEON
)

// LevelVariable names the environment variable that forces a level.
const LevelVariable = "ZCRADIO_KERNELS"

var active, errVariable = chooseLevel(os.Getenv(LevelVariable))

// String returns the level as [LevelVariable] takes it.
func (l Level) String() string { return [...]string{"go", "avx2", "avx512", "neon"}[l] }

// Levels returns the levels that this CPU can run, slowest first.
func Levels() []Level {
	levels := []Level{Go}
	if runtime.GOARCH == "amd64" && cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		levels = append(levels, AVX2)
		if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VL {
			levels = append(levels, AVX512)
		}
	}
	if runtime.GOARCH == "arm64" {
		levels = append(levels, NEON)
	}
	return levels
}

// Active returns the level in force.
func Active() Level { return active }

// VariableError says why [LevelVariable] was not obeyed, or returns nil.
func VariableError() error { return errVariable }

// Use puts one of [Levels] in force and returns the one before. It is for tests and
// benchmarks: no kernel may be running.
func Use(level Level) (previous Level) {
	previous, active = active, level
	return previous
}

func chooseLevel(name string) (Level, error) {
	levels := Levels()
	fastest := levels[len(levels)-1]
	if name == "" {
		return fastest, nil
	}
	for _, level := range levels {
		if level.String() == name {
			return level, nil
		}
	}
	return fastest, fmt.Errorf("%s=%s is not a level that this CPU can run: it has %v", LevelVariable, name, levels)
}
