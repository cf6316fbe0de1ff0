package iqfile

import (
	"fmt"
	"slices"
	"strings"
)

// Format is how a sample is stored: I, then Q. Beside the constants, [ParseFormat] knows
// every complex SigMF datatype.
type Format string

// The usual formats, all little-endian.
const (
	CS8  Format = "cs8"  // signed 8 bits, as from a HackRF
	CU8  Format = "cu8"  // unsigned 8 bits, as from an RTL-SDR
	CS16 Format = "cs16" // signed 16 bits
	CS32 Format = "cs32" // signed 32 bits
	CF32 Format = "cf32" // float32, as from GNU Radio
)

type numberKind uint8

const (
	signed numberKind = iota
	unsigned
	float
)

// encoding describes a Format.
type encoding struct {
	format    Format
	datatype  string // its name in SigMF, if it has one
	kind      numberKind
	width     int     // bytes in one component
	fullScale float64 // the stored distance from zero that stands for 1
	bigEndian bool
	aliases   []string // other names and file extensions
}

var encodings = []encoding{
	{CS8, "ci8", signed, 1, 1 << 7, false, []string{"sc8", "c8", "complex16s", "ci8_le", "ci8_be"}},
	{CU8, "cu8", unsigned, 1, 1 << 7, false, []string{"uc8", "complex16u", "data", "cu8_le", "cu8_be"}},
	{CS16, "ci16_le", signed, 2, 1 << 15, false, []string{"sc16", "c16", "ci16", "complex32s"}},
	{CS32, "ci32_le", signed, 4, 1 << 31, false, []string{"sc32", "c32", "ci32"}},
	{CF32, "cf32_le", float, 4, 1, false, []string{"fc32", "cfile", "complex"}},
	{"cf64", "cf64_le", float, 8, 1, false, []string{"fc64"}},
	{"cu16", "cu16_le", unsigned, 2, 1 << 15, false, []string{"complex32u"}},
	{"cu32", "cu32_le", unsigned, 4, 1 << 31, false, nil},
	{"cs16_be", "ci16_be", signed, 2, 1 << 15, true, nil},
	{"cs32_be", "ci32_be", signed, 4, 1 << 31, true, nil},
	{"cu16_be", "cu16_be", unsigned, 2, 1 << 15, true, nil},
	{"cu32_be", "cu32_be", unsigned, 4, 1 << 31, true, nil},
	{"cf32_be", "cf32_be", float, 4, 1, true, nil},
	{"cf64_be", "cf64_be", float, 8, 1, true, nil},
	{"cs24", "", signed, 3, 1 << 23, false, nil},
	{"sc16q11", "", signed, 2, 1 << 11, false, nil},
	{formatSDRangel24, "", signed, 4, 1 << 23, false, nil},
}

// ParseFormat reads a format's name, its usual file extension or its SigMF datatype,
// in any letter case.
func ParseFormat(name string) (Format, error) {
	found, err := findEncoding(Format(name))
	return found.format, err
}

func findEncoding(format Format) (encoding, error) {
	name := strings.ToLower(string(format))
	for _, e := range encodings {
		if name != "" && (name == string(e.format) || name == e.datatype || slices.Contains(e.aliases, name)) {
			return e, nil
		}
	}
	return encoding{}, fmt.Errorf("%.40q is not a sample format: use cs8, cu8, cs16, cs32, cf32 or a complex SigMF datatype", format)
}

func (e *encoding) sampleBytes() int { return 2 * e.width }
