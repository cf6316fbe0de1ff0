// Command gen writes the assembly of package kernel, and the code that picks a level. The x86
// kernels are here, and their NEON versions in package neon.
// It is a module of its own so that users of zcradio never depend on avo.
// Run it with "go generate ./internal/dsp/kernel".
package main

import (
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/attr"
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/printer"

	"github.com/zcradio/zcradio/internal/dsp/kernel/gen/neon"
)

// A kernel becomes one assembly function per level, and a Go function nameVector that
// calls the one in force. Each returns how many elements it did; Go finishes the rest.
type kernel struct {
	name   string
	file   string // stem of the assembly file, which kernels may share
	params string // Go parameter list, a type after every name
	body   func(v *vector)
}

// kernels is filled by the other files of this package, each declaring its own.
var kernels []kernel

func main() {
	dir := flag.String("dir", "..", "directory of package kernel")
	flag.Parse()
	slices.SortFunc(kernels, func(a, b kernel) int { return strings.Compare(a.name, b.name) })

	byFile := map[string][]kernel{}
	for _, k := range kernels {
		byFile[k.file] = append(byFile[k.file], k)
	}
	write := func(name string, text []byte, err error) {
		if err == nil {
			err = os.WriteFile(filepath.Join(*dir, name), text, 0o644)
		}
		if err != nil {
			log.Fatalf("%s: %v", name, err)
		}
	}
	for file, group := range byFile {
		text, err := assemble(group)
		write(file+"_amd64.s", text, err)
		if text := assembleNEON(group); text != "" {
			write(file+"_arm64.s", []byte(neon.Header+text), nil)
		}
	}
	for _, arch := range []string{"amd64", "arm64", "other"} {
		text, err := dispatchSource(arch)
		write("dispatch_"+arch+".go", text, err)
	}
}

func assembleNEON(group []kernel) (text string) {
	for _, k := range group {
		if neon.Has(k.name) {
			text += neon.Function(k.name, k.params)
		}
	}
	return text
}

func assemble(group []kernel) ([]byte, error) {
	context := build.NewContext()
	constants := constantPool{}
	for _, k := range group {
		for _, level := range x86Levels {
			context.Function(k.name + level.name)
			context.Attributes(attr.Attribute(0))
			context.SignatureExpr(fmt.Sprintf("func(%s) (done int)", k.params))
			k.body(&vector{Context: context, bytes: level.bytes, constants: constants})
		}
	}
	file, err := context.Result()
	if err != nil {
		return nil, err
	}
	if err := pass.Compile.Execute(file); err != nil {
		return nil, err
	}
	text, err := printer.NewGoAsm(printer.Config{Name: "internal/dsp/kernel/gen"}).Print(file)
	if err != nil {
		return nil, err
	}
	return text, checkAVX2(string(text))
}

var (
	avx2Function = regexp.MustCompile(`(?s)TEXT ·(\w+AVX2)\(SB\).*?\tRET\n`)
	avx512Only   = regexp.MustCompile(`\b([XY](1[6-9]|[23]\d)|Z\d+|K[0-7])\b`)
	avx2Requires = regexp.MustCompile(`Requires:.*AVX512.*\nTEXT ·(\w+AVX2)\(`)
)

// checkAVX2 catches AVX-512 registers and instructions in an AVX2 function. avo hands
// them out in silence, and tests on a CPU that has them would pass.
func checkAVX2(text string) error {
	for _, function := range avx2Function.FindAllStringSubmatch(text, -1) {
		if register := avx512Only.FindString(function[0]); register != "" {
			return fmt.Errorf("%s uses %s, which AVX2 lacks", function[1], register)
		}
	}
	if match := avx2Requires.FindStringSubmatch(text); match != nil {
		return fmt.Errorf("%s uses an AVX-512 instruction", match[1])
	}
	return nil
}
