package iqfile

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/sdr"
)

// npyOf is an array in a version of NumPy's format.
func npyOf(version byte, descr, order, shape string, data []byte) []byte {
	text := fmt.Sprintf("%-117s\n", fmt.Sprintf("{'descr': %s, 'fortran_order': %s, 'shape': %s, }", descr, order, shape))
	length := u32(int64(len(text)))
	if version == 1 {
		length = length[:2]
	}
	return slices.Concat([]byte("\x93NUMPY"), []byte{version, 0}, length, []byte(text), data)
}

// apart stores each run of so many samples as its I and then its Q, in 16 bits.
func apart(samples []complex64, run int) (stored []byte) {
	for part := range slices.Chunk(datatypes(samples)["ci16_le"], 4*run) {
		for _, component := range []int{0, 2} {
			for sample := range slices.Chunk(part, 4) {
				stored = append(stored, sample[component:][:2]...)
			}
		}
	}
	return stored
}

func TestEveryNumPyTypeAndVersion(t *testing.T) {
	signal := testSignal(300)
	stored := datatypes(signal)
	for descr, datatype := range map[string]string{
		"'<c8'": "cf32_le", "'>c8'": "cf32_be", "'<c16'": "cf64_le", "'>c16'": "cf64_be", "[('re', '<i2'), ('im', '<i2')]": "ci16_le",
		"'|i1'": "ci8", "'|u1'": "cu8", "'<i2'": "ci16_le", "'>i2'": "ci16_be", "'<u2'": "cu16_le", "'>i4'": "ci32_be", "'<f4'": "cf32_le", "'>f8'": "cf64_be",
	} {
		shape := "(300, 2)"
		if strings.ContainsAny(descr, "c[") {
			shape = "(300L,)"
		}
		for _, version := range []byte{1, 2, 3} {
			for _, got := range bothWays(t, "x_2437MHz_20Msps.cs8", npyOf(version, descr, "False", shape, stored[datatype]), ReadOptions{}) {
				if got.expect(t, signal, ""); got.metadata.Container != NumPy || got.metadata.Frequency != 2437e6 {
					t.Errorf("%s gives %+v", descr, got.metadata)
				}
			}
		}
	}
}

func TestEveryNumPyShape(t *testing.T) {
	signal := testSignal(1200)
	floats, words := datatypes(signal)["cf32_le"], datatypes(signal)["ci16_le"]
	array := func(shape string, data []byte) []byte { return npyOf(1, "'<c8'", "False", shape, data) }
	integers := func(order, shape string, data []byte) []byte { return npyOf(1, "'<i2'", order, shape, data) }
	for name, c := range map[string]struct {
		file              []byte
		channel, channels int
		want              []complex64
		warning           string
	}{
		"one row":               {file: array("(1, 1200, 1)", floats), want: signal},
		"columns":               {file: array("(400, 3)", floats), channel: 2, want: channelOf(signal, 2, 3)},
		"rows":                  {file: array("(3, 400)", floats), channel: 2, want: signal[400:800]},
		"rows unchosen":         {file: array("(3, 400)", floats), want: signal[:400], warning: "3 channels: reading the first"},
		"rows as one":           {file: array("(3, 400)", floats), channel: 1, channels: 1, want: signal},
		"Fortran columns":       {file: npyOf(1, "'<c8'", "True", "(400, 3)", floats), channel: 3, want: signal[800:]},
		"buffers":               {file: array("(30, 40)", floats), want: signal, warning: "in rows of 40 samples"},
		"real":                  {file: integers("False", "(2400,)", words), want: signal, warning: "I and Q in turn"},
		"real columns":          {file: integers("False", "(600, 4)", words), channel: 2, want: channelOf(signal, 2, 2)},
		"Fortran pairs":         {file: integers("True", "(2, 1200)", words), want: signal},
		"I above Q":             {file: integers("False", "(2, 1200)", apart(signal, 1200)), want: signal},
		"Fortran I beside Q":    {file: integers("True", "(1200, 2)", apart(signal, 1200)), want: signal},
		"examples of I above Q": {file: integers("False", "(40, 2, 30)", apart(signal, 30)), want: signal, warning: "in rows of 30 samples"},
		"channels of I above Q": {file: integers("False", "(2, 2, 600)", apart(signal, 600)), channel: 2, want: signal[600:]},
		"Q cut short":           {file: integers("False", "(2, 1200)", apart(signal, 1200)[:2601]), want: signal[:100], warning: "cut short"},
		"cut short":             {file: array("(5000,)", floats), want: signal, warning: "9600 of the 40000 bytes"},
		"never closed":          {file: array("(0,)", floats), want: signal},
		"saved twice":           {file: slices.Concat(array("(200,)", floats[:1600]), array("(0,)", nil), array("(1000,)", floats[1600:])), want: signal},
		"rows saved twice":      {file: slices.Concat(array("(2, 100)", floats[:1600]), array("(2, 500)", floats[1600:])), channel: 2, want: slices.Concat(signal[100:200], signal[700:])},
		"then another type":     {file: slices.Concat(array("(1200,)", floats), integers("False", "(1200, 2)", words)), want: signal, warning: "another format"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, got := range bothWays(t, "x_20Msps.npy", c.file, ReadOptions{Channel: c.channel, Channels: c.channels}) {
				got.expect(t, c.want, c.warning)
			}
		})
	}
}

func sdriqOf(bits, stamp int64, samples []byte) []byte {
	header := slices.Concat(u32(20e6), u64(2437e6), u64(stamp), u32(bits), u32(0))
	return slices.Concat(header, u32(int64(crc32.ChecksumIEEE(header))), samples)
}

func TestSDRangel(t *testing.T) {
	signal, at := testSignal(300), time.Date(2024, 1, 2, 3, 4, 5, 0, time.UTC)
	narrow, wide := sdriqOf(16, at.Unix(), datatypes(signal)["ci16_le"]), sdriqOf(24, at.UnixMilli(), storeAs[int32](signal, binary.LittleEndian, 1<<23, 0))
	for format, file := range map[Format][]byte{CS16: narrow, "sc32q23": wide} {
		for _, got := range bothWays(t, "x_44Msps.bin", file, ReadOptions{}) {
			if got.expect(t, signal, ""); got.metadata != (Metadata{SDRangel, format, 20e6, 2437e6, at}) {
				t.Errorf("got %+v", got.metadata)
			}
		}
		file[sdriqCRC]++
		for _, got := range bothWays(t, "x.sdriq", file, ReadOptions{}) {
			got.expect(t, signal, "fails its CRC")
		}
	}
}

// metaHeader describes a header of GNU Radio's file meta sink.
type metaHeader struct {
	link            byte // 7 in early versions, 9 in later ones
	kind, itemBytes int
	real            bool
	rate, seconds   float64
	frequency       float64
	dataBytes       int
}

func (h metaHeader) bytes() []byte {
	big := func(tag byte, value any) []byte {
		encoded, _ := binary.Append([]byte{tag}, binary.BigEndian, value)
		return encoded
	}
	entry := func(key string, value ...[]byte) []byte {
		return slices.Concat([]byte{h.link, 7, 2, 0, byte(len(key))}, []byte(key), slices.Concat(value...))
	}
	var tags []byte
	if h.frequency != 0 {
		tags = slices.Concat(entry("taps", []byte("\x0a\x08\x00\x00\x00\x02\x01\x00eightbyt")), entry("list", []byte("\x07\x02\x00\x01a\x07\x05sixteen  bytes  \x06")), entry("rx_freq", big(4, h.frequency)))
	}
	isComplex := []byte{0}
	if h.real {
		isComplex[0] = 1
	}
	whole, fraction := math.Modf(h.seconds)
	return slices.Concat(entry("strt", big(11, uint64(150+len(tags)))), entry("bytes", big(11, uint64(h.dataBytes))), entry("cplx", isComplex),
		entry("type", big(3, int32(h.kind))), entry("size", big(3, int32(h.itemBytes))), entry("rx_time", big(12, uint32(2)), big(11, uint64(whole)), big(4, fraction)),
		entry("rx_rate", big(4, h.rate)), entry("version", big(3, int32(0))), []byte{6}, tags, []byte{6})
}

func (h metaHeader) with(samples []byte) []byte {
	h.dataBytes = len(samples)
	return append(h.bytes(), samples...)
}

var floatHeader = metaHeader{link: 9, kind: 5, itemBytes: 8, rate: 20e6}

func TestGNURadioInAnySegments(t *testing.T) {
	signal := testSignal(400)
	stored := datatypes(signal)
	rapid.Check(t, func(r *rapid.T) {
		datatype := rapid.SampledFrom([]string{"ci8", "ci16_le", "ci32_le", "cf32_le", "cf64_le"}).Draw(r, "datatype")
		h := metaHeader{link: rapid.SampledFrom([]byte{7, 9}).Draw(r, "link"), rate: 22e6, frequency: 2412e6, itemBytes: len(stored[datatype]) / len(signal)}
		if h.kind = map[string]int{"ci16_le": 1, "ci32_le": 2, "cf32_le": 5, "cf64_le": 6}[datatype]; h.kind < 5 && rapid.Bool().Draw(r, "single values") {
			h.real, h.itemBytes = true, h.itemBytes/2
		}
		var inline, detached []byte
		rest := stored[datatype]
		for _, items := range rapid.SliceOfN(rapid.IntRange(0, 80), 0, 5).Draw(r, "segments") {
			h.dataBytes = items * h.itemBytes
			inline, detached, rest = append(inline, h.with(rest[:h.dataBytes])...), append(detached, h.bytes()...), rest[h.dataBytes:]
		}
		// The last header gets its size only if the flow graph is stopped in good order.
		if h.dataBytes = 0; rapid.Bool().Draw(r, "closed") {
			h.dataBytes = len(rest)
		}
		inline, detached = slices.Concat(inline, h.bytes(), rest), append(detached, h.bytes()...)
		pair := files{"x.dat": stored[datatype], "x.dat.hdr": detached}
		for _, got := range append(bothWays(t, "x", inline, ReadOptions{}),
			readFile(t, pair.write(t, "x.dat"), ReadOptions{}), readFile(t, pair.write(t, "x.dat.hdr"), ReadOptions{})) {
			if got.expect(t, signal, ""); got.metadata.Container != GNURadio || got.metadata.SampleRate != 22e6 || got.metadata.Frequency != 2412e6 || len(got.captures) > 1 {
				t.Errorf("got %+v and %v", got.metadata, got.captures)
			}
		}
	})
}

func TestGNURadioCapturesFollowOverflowsAndTuning(t *testing.T) {
	signal, h := testSignal(500), floatHeader
	var file []byte
	h.rate = 1600 // A segment then lasts 1/16 s.
	for i, change := range [][2]float64{{100, 2412e6}, {100.0625, 2412e6}, {101.5, 2412e6}, {101.5, 2437e6}, {101.5625, 2437e6}} {
		h.seconds, h.frequency = change[0], change[1]
		file = append(file, h.with(datatypes(signal[100*i:][:100])["cf32_le"])...)
	}
	got := bothWays(t, "x", file, ReadOptions{})
	want := []Capture{{0, 2412e6, time.Unix(100, 0).UTC()}, {200, 2412e6, time.Unix(101, 5e8).UTC()}, {300, 2437e6, time.Time{}}}
	if got[0].expect(t, signal, ""); !slices.Equal(got[0].captures, want) {
		t.Errorf("the captures are %v, want %v", got[0].captures, want)
	}
	got[1].expect(t, signal, "retuned to 2437 MHz")
}

func TestGNURadioThatCanBeReadWithAWarning(t *testing.T) {
	signal := testSignal(100)
	floats, faster, pairs := datatypes(signal)["cf32_le"], floatHeader, floatHeader
	faster.rate, pairs.itemBytes = 40e6, 16
	for warning, file := range map[string][]byte{
		"changes from 20 Msps to 40 Msps": slices.Concat(floatHeader.with(floats[:80]), faster.with(floats[80:])),
		"reading the rest as samples":     slices.Concat(floatHeader.with(floats[:80]), floats[80:]),
		"in a later header":               slices.Concat(floatHeader.with(floats), floatHeader.bytes()[:60]),
		"800 of the 1600 bytes":           floatHeader.with(slices.Concat(floats, floats))[:150+800],
	} {
		for _, got := range bothWays(t, "x", file, ReadOptions{}) {
			got.expect(t, signal, warning)
		}
	}
	for _, got := range bothWays(t, "x", pairs.with(floats), ReadOptions{Channel: 2}) {
		got.expect(t, channelOf(signal, 2, 2), "")
	}
	readFile(t, files{"x.cf32": floats, "x.cf32.hdr": []byte("ENVI\nsamples = 100")}.write(t, "x.cf32"), nativeRate).expect(t, signal, "")
	readFile(t, files{"x.hdr": floatHeader.bytes()}.write(t, "x.hdr"), nativeRate).expectError(t, "its samples, x, are missing")
}

func TestFormatAndRateGetPastAnyFaultyMetadata(t *testing.T) {
	signal := testSignal(100)
	floats, good := datatypes(signal)["cf32_le"], string(metaJSON("cf32_le", "", ""))
	pair := func(meta string) files { return files{"x.sigmf-meta": []byte(meta), "x.sigmf-data": floats} }
	archive := func(entries ...tarEntry) files { return files{"x.sigmf": tarOf(entries...)} }
	data, realValued := tarEntry{name: "a.sigmf-data", body: floats}, floatHeader
	realValued.real, realValued.itemBytes = true, 4
	for words, directory := range map[string]files{
		"is not JSON":             pair("<xml/>"),
		"empty or cut short":      pair(""),
		"no core:datatype":        pair(`{"meta": ` + good + `}`),
		"rf32_le is real-valued":  pair(string(metaJSON("rf32_le", "", ""))),
		"not in the order":        pair(string(metaJSON("cf32_le", "", `{"core:sample_start": 5}, {"core:sample_start": 1}`))),
		"must name a file beside": pair(string(metaJSON("cf32_le", `, "core:dataset": "../y"`, ""))),
		"999 channels":            pair(string(metaJSON("cf32_le", `, "core:num_channels": 999`, ""))),
		"a.sigmf-meta: the SigMF": archive(data, tarEntry{name: "a.sigmf-meta", body: []byte("{")}),
		"holds no .sigmf-meta":    archive(data),
		"not a tar file":          {"x.sigmf": floats},
		"not a WAV file":          {"x.wav": floats},
		"one channel":             {"x.wav": riff("RIFF", formatChunk(3, 1, 32), chunk("data", floats))},
		"no format chunk":         {"x.wav": riff("RIFF", chunk("data", floats))},
		"ends before its samples": {"x.wav": riff("RIFF", formatChunk(3, 2, 32), chunk("\x00\x00\x00\x00", floats))},
		"limit of 16 MiB":         {"x.wav": riff("RIFF", formatChunk(3, 2, 32), sizedChunk("date", math.MaxUint32, floats))},
		"not a NumPy file":        {"x.npy": floats},
		"NumPy type \"|O\"":       {"x.npy": npyOf(1, "'|O'", "False", "(100,)", floats)},
		"gives no type and shape": {"x.npy": npyOf(2, "<c8", "False", "(100,)", floats)},
		"no axis of two":          {"x.npy": npyOf(1, "'<f4'", "False", "(8, 25)", floats)},
		"is impossible":           {"x.npy": npyOf(1, "'<c8'", "False", "(4000000000, 4000000000)", floats)},
		"version 9":               {"x.npy": bytes.Replace(npyOf(1, "'<c8'", "False", "(100,)", floats), []byte{1}, []byte{9}, 1)},
		"samples of 8 bits":       {"x.sdriq": sdriqOf(8, 0, floats)},
		"recording is real":       {"x.dat": realValued.with(floats)},
		"header is damaged":       {"x.dat": bytes.Replace(floatHeader.with(floats), []byte("type\x03"), []byte("type\x77"), 1)},
	} {
		given := ReadOptions{Override: Metadata{Format: CF32, SampleRate: 20e6}}
		for name, contents := range directory {
			readFile(t, directory.write(t, name), ReadOptions{}).expectError(t, words)
			readFile(t, directory.write(t, name), given).expect(t, signal, "all the same")
			if len(directory) == 1 {
				readStream(bytes.NewReader(contents), name, given).expect(t, signal, ": reading ")
			}
		}
	}

	for _, rate := range []string{`"20M"`, "-1"} {
		readFile(t, pair(strings.Replace(good, "2e7", rate, 1)).write(t, "x.sigmf-meta"), nativeRate).expect(t, signal, "as cf32 all the same")
	}
	renamed := pair(string(metaJSON("cf32_le", `, "core:dataset": "old.bin"`, ""))).write(t, "x.sigmf-meta")
	readFile(t, renamed, ReadOptions{Override: Metadata{Format: CF32}}).expect(t, signal, "old.bin, are missing")
	readFile(t, pair(`{"_metadata": `+good+`, "data_file": null}`).write(t, "x.sigmf-meta"), ReadOptions{}).expect(t, signal, "")
}

func TestAnAmbiguousNameIsAWarningUnlessItIsSettled(t *testing.T) {
	signal := testSignal(10)
	for _, c := range []struct {
		name    string
		given   Metadata
		rate    sdr.SampleRate
		warning string
	}{
		{"2412MHz_2437MHz_20Msps.cs8", Metadata{}, 20e6, "both 2412 MHz and 2437 MHz"},
		{"2412MHz_2437MHz_20Msps.cs8", Metadata{Frequency: 2412e6}, 20e6, ""},
		{"40Msps_to_20Msps.cs8", Metadata{}, 40e6, "both 40 Msps and 20 Msps"},
		{"40Msps_to_20Msps.cs8", Metadata{SampleRate: 40e6}, 40e6, ""},
	} {
		for _, got := range bothWays(t, c.name, datatypes(signal)["ci8"], ReadOptions{Override: c.given}) {
			if got.expect(t, signal, c.warning); got.metadata.SampleRate != c.rate || got.metadata.Frequency != c.given.Frequency {
				t.Errorf("%s gives %+v", c.name, got.metadata)
			}
		}
	}
}
