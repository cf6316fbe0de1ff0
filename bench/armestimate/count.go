// This file builds the guest and qemu's plugin, runs them, and looks up the blocks that were counted.

package main

import (
	"bytes"
	"cmp"
	"debug/elf"
	_ "embed"
	"encoding/binary"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

//go:embed plugin/count.c
var pluginSource string

// run is what the guest executed between two marks.
type run struct {
	load
	samples    int
	byFunction map[string]int
}

func (r run) perSample(count int) float64 { return float64(count) / float64(r.samples) }

// output runs a command, and puts what it complains of into its error.
func output(command *exec.Cmd) (string, error) {
	var complaints bytes.Buffer
	command.Stderr = &complaints
	text, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w: %s", command.Args[0], err, &complaints)
	}
	return string(text), nil
}

// emulate runs the named cases on ARM, and keeps its files in dir.
func emulate(dir string, names []string) ([]run, error) {
	guest, plugin := filepath.Join(dir, "guest"), filepath.Join(dir, "count.so")
	build := exec.Command("go", "build", "-o", guest, "github.com/zcradio/zcradio/bench/armestimate")
	build.Env = append(os.Environ(), "GOOS=linux", "GOARCH=arm64", "CGO_ENABLED=0")
	if _, err := output(build); err != nil {
		return nil, err
	}
	code, err := readProgram(guest)
	if err != nil {
		return nil, err
	}
	if err := buildPlugin(plugin, code); err != nil {
		return nil, err
	}
	qemu := exec.Command("qemu-aarch64", append([]string{"-plugin", plugin, guest, "-guest"}, names...)...)
	qemu.Env = []string{"GODEBUG=asyncpreemptoff=1"}
	counts, err := output(qemu)
	if err != nil {
		return nil, err
	}
	return code.readCounts(counts)
}

func buildPlugin(path string, code program) error {
	version, err := output(exec.Command("qemu-aarch64", "--version"))
	if err != nil {
		return err
	}
	major, api := 0, 1
	if _, _ = fmt.Sscanf(version, "qemu-aarch64 version %d", &major); major >= 9 {
		api = 2
	}
	compile := exec.Command("cc", "-O2", "-shared", "-fPIC", "-o", path, "-x", "c", "-", fmt.Sprint("-DAPI_VERSION=", api),
		fmt.Sprint("-DSTART=", code.addressOf("main.startCounting")), fmt.Sprint("-DSTOP=", code.addressOf("main.stopCounting")))
	compile.Stdin = strings.NewReader(pluginSource)
	_, err = output(compile)
	return err
}

// program is the guest's code, with its symbols in order of address.
type program struct {
	start   uint64
	text    []byte
	symbols []elf.Symbol
}

func readProgram(path string) (program, error) {
	file, err := elf.Open(path)
	if err != nil {
		return program{}, err
	}
	section := file.Section(".text")
	text, textErr := section.Data()
	symbols, err := file.Symbols()
	slices.SortFunc(symbols, func(a, b elf.Symbol) int { return cmp.Compare(a.Value, b.Value) })
	return program{section.Addr, text, symbols}, cmp.Or(textErr, err, file.Close())
}

func (p program) addressOf(function string) uint64 {
	return p.symbols[slices.IndexFunc(p.symbols, func(s elf.Symbol) bool { return s.Name == function })].Value
}

func (p program) functionAt(address uint64) string {
	after, _ := slices.BinarySearchFunc(p.symbols, address+1, func(s elf.Symbol, at uint64) int { return cmp.Compare(s.Value, at) })
	return p.symbols[after-1].Name
}

// readCounts takes the plugin's lines for each run, and then the guest's own with the number of samples.
func (p program) readCounts(counts string) (runs []run, err error) {
	const instructionBytes = 4
	r := run{byFunction: map[string]int{}}
	for line := range strings.Lines(counts) {
		if _, err := fmt.Sscanf(line, "samples %d", &r.samples); err == nil {
			runs, r = append(runs, r), run{byFunction: map[string]int{}}
			continue
		}
		var address, instructions uint64
		var times int
		_, err := fmt.Sscan(line, &address, &instructions, &times)
		if err != nil || address < p.start || address-p.start+instructionBytes*instructions > uint64(len(p.text)) {
			return nil, fmt.Errorf("%q is no block of the program", line)
		}
		for instruction := range slices.Chunk(p.text[address-p.start:][:instructionBytes*instructions], instructionBytes) {
			r.add(loadOf(binary.LittleEndian.Uint32(instruction)), times)
		}
		r.byFunction[p.functionAt(address)] += times * int(instructions)
	}
	return runs, nil
}
