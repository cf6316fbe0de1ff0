package iqfile

import (
	"bytes"
	"encoding/base64"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/zcradio/zcradio/internal/parse/decompress"
)

type memoryFile struct {
	*bytes.Reader
	io.Closer
}

// checkContainer reads a file from memory. Whatever it holds, no more samples come out than
// it has room for, they are finite, and both ways of reading agree.
func checkContainer(t *testing.T, name string, contents []byte, description *sigmfRecording) []complex64 {
	return checkWith(t, ReadOptions{Assume: Metadata{SampleRate: 20e6}}, name, contents, description)
}

func checkWith(t *testing.T, options ReadOptions, name string, contents []byte, description *sigmfRecording) []complex64 {
	file := newFile(options)
	file.file = memoryFile{Reader: bytes.NewReader(contents)}
	if file.mapSamples(name, int64(len(contents)), description) != nil {
		return nil
	}
	samples, err := readAll(file)
	checkRandomAccess(t, file, samples, err)
	if _, err := file.Metadata().encoding(); err != nil {
		t.Fatalf("it opened with bad metadata: %v", err)
	}
	if len(samples) > len(contents)/2 || len(file.Captures()) == 0 || file.Captures()[0].Start != 0 {
		t.Fatalf("%d samples and captures %v from %d bytes", len(samples), file.Captures(), len(contents))
	}
	for _, value := range reinterpret[float32](samples) {
		if math.IsNaN(float64(value)) || math.IsInf(float64(value), 0) {
			t.Fatalf("a sample is %v", value)
		}
	}
	return samples
}

func FuzzWAV(f *testing.F) {
	stored := datatypes(testSignal(8))
	f.Add(riff("RIFF", formatChunk(1, 2, 16), chunk("data", stored["ci16_le"])))
	f.Add(riff("RIFF", chunk("JUNK", []byte("odd")), extensibleChunk(3, 32), chunk("data", stored["cf32_le"]), auxiChunk(2437e6)))
	f.Add(riff("RF64", chunk("ds64", u64(0), u64(16), u64(8), u32(0)), formatChunk(1, 2, 8), sizedChunk("data", math.MaxUint32, stored["cu8"])))
	f.Add(riff("RIFF", formatChunk(1, 2, 24), sizedChunk("data", 0, stored["ci32_le"])))
	f.Fuzz(func(t *testing.T, contents []byte) {
		fromFile := checkContainer(t, "x.wav", contents, nil)
		fromPipe := readStream(iotest.HalfReader(bytes.NewReader(contents)), "x.wav", ReadOptions{Assume: Metadata{SampleRate: 20e6}}).samples
		// A pipe cannot tell whether a closing chunk fits in the file, so the ends may differ.
		if n := min(len(fromFile), len(fromPipe)); !slices.Equal(fromFile[:n], fromPipe[:n]) {
			t.Fatal("a file and a pipe give different samples")
		}
	})
}

func FuzzSigMF(f *testing.F) {
	f.Add(metaJSON("ci8", "", ""))
	f.Add(metaJSON("cf64_be", `, "core:trailing_bytes": 3, "core:offset": 10, "core:dataset": "x.bin", "core:num_channels": 1`,
		`{"core:sample_start": 10, "core:header_bytes": 4, "core:frequency": 2.4e9}, {"core:sample_start": 12, "core:datetime": "2024-01-02T03:04:05.6Z"}`))
	f.Add(append([]byte("\ufeff"), metaJSON("cu16_le", `, "core:extensions": [{"name": "x", "optional": false}]`, `{"core:sample_start": 4.0}`)...))
	dataset := datatypes(testSignal(16))["cf64_be"]
	f.Fuzz(func(t *testing.T, text []byte) {
		if meta, err := parseSigMFMeta(bytes.NewReader(text), int64(len(text))); err == nil {
			if strings.ContainsAny(meta.global.Dataset, `/\`) {
				t.Fatalf("the dataset %q leaves the directory", meta.global.Dataset)
			}
			checkContainer(t, "x.sigmf-data", dataset, &sigmfRecording{sigmfMeta: meta})
		}
	})
}

func FuzzSigMFArchive(f *testing.F) {
	data, meta := datatypes(testSignal(8))["ci8"], metaJSON("ci8", "", `{"core:sample_start": 0, "core:header_bytes": 2}`)
	f.Add(tarOf(tarEntry{name: "a/a.sigmf-data", body: data}, tarEntry{name: "a/a.sigmf-meta", body: meta}))
	f.Add(tarOf(tarEntry{name: "../é.sigmf-meta", body: meta}, tarEntry{name: "../é.sigmf-data", body: data}))
	f.Add(tarOf(tarEntry{name: "a.sigmf-meta", body: meta}, tarEntry{name: "a.sigmf-data", link: "elsewhere"}))
	f.Fuzz(func(t *testing.T, contents []byte) {
		checkContainer(t, "x.sigmf", contents, nil)
		checkContainer(t, "x.sigmf", withTarChecksums(contents), nil)
	})
}

// withTarChecksums mends the checksum of every header, so that mutations get past it.
func withTarChecksums(archive []byte) []byte {
	archive = slices.Clone(archive)
	for header := range slices.Chunk(archive, tarBlockBytes) {
		if len(header) == tarBlockBytes && isTar(header) {
			field, sum := header[148:156], 0
			copy(field, "        ")
			for _, b := range header {
				sum += int(b)
			}
			for i := range 7 {
				field[i] = '0' + byte(sum>>(3*(6-i))&7)
			}
		}
	}
	return archive
}

// FuzzNames covers a file's name and the side file that goes with it.
func FuzzNames(f *testing.F) {
	f.Add("g001_433.92M_250k.cu8", "center_frequency=2437000000\r\nsample_rate=20000000\r\n")
	f.Add("gqrx_20240102_030405_2437000000_20000000_fc.raw", "\xff\xfes\x00=\x00")
	f.Add("name-f2.412000e+09-s2.000000e+07-t20240102030405.cfile", "sample_rate = 1e999")
	f.Add("HackRF-20240102_030405-2_4GHz-12_5MSps-20MHz.complex16s.gz", "")
	f.Add("bw_20MHz_2,437GHz_2412M_30p72Msps.npy", "")
	f.Add("dir.d/HackRF_20240102_030405Z_2437000kHz_IQ.WAV", "")
	f.Fuzz(func(t *testing.T, name, sideFile string) {
		fromSideFile, _ := parseSideFile(strings.NewReader(sideFile))
		for _, found := range []Metadata{ParseName(name), fromSideFile} {
			if !(found.SampleRate >= 0 && found.SampleRate <= maxSampleRate && math.Abs(float64(found.Frequency)) <= maxFrequency) {
				t.Fatalf("found %+v", found)
			}
			if canonical, _ := ParseFormat(string(found.Format)); canonical != found.Format {
				t.Fatalf("found the format %q", found.Format)
			}
		}
	})
}

// fuzzFileAndPipe checks that whatever a file holds, a pipe gives the same samples.
func fuzzFileAndPipe(f *testing.F, name string, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed, false, uint8(0))
		f.Add(seed, true, uint8(2))
	}
	f.Fuzz(func(t *testing.T, contents []byte, giveFormat bool, channel uint8) {
		options := ReadOptions{Assume: Metadata{SampleRate: 20e6}, Channel: int(channel)}
		if giveFormat {
			options.Override.Format = CS16
		}
		if isWAV(contents) || isTar(contents) || decompress.Detect(contents) != "" {
			return
		}
		fromFile, fromPipe := checkWith(t, options, name, contents, nil), readStream(iotest.HalfReader(bytes.NewReader(contents)), name, options)
		if fromPipe.err == nil && fromPipe.metadata.Format.encoding().kind != float && !slices.Equal(fromFile, fromPipe.samples) {
			t.Fatalf("a file gives %d samples and a pipe %d, or others", len(fromFile), len(fromPipe.samples))
		}
	})
}

func FuzzNumPy(f *testing.F) {
	signal := testSignal(12)
	stored := datatypes(signal)
	fuzzFileAndPipe(f, "x.npy", npyOf(1, "'<c8'", "False", "(12,)", stored["cf32_le"]), npyOf(2, "'>i2'", "True", "(2, 12)", stored["ci16_be"]),
		npyOf(3, "'<i2'", "False", "(2, 2, 6)", apart(signal, 6)), bytes.Repeat(npyOf(1, "[('i', '|i1'), ('q', '|i1')]", "False", "(3, 4)", stored["ci8"]), 2))
}

func FuzzSDRangel(f *testing.F) {
	words := datatypes(testSignal(8))["ci16_le"]
	fuzzFileAndPipe(f, "x.sdriq", sdriqOf(16, 1_700_000_000, words), sdriqOf(24, 1_700_000_000_000, words))
}

func FuzzGNURadio(f *testing.F) {
	words := datatypes(testSignal(8))["ci16_le"]
	tagged := metaHeader{link: 7, kind: 1, itemBytes: 4, rate: 20e6, seconds: 1.5, frequency: 2437e6}
	fuzzFileAndPipe(f, "x.dat", floatHeader.with(words), slices.Concat(tagged.with(words), tagged.with(nil), tagged.with(words), words))
}

func FuzzDetachedHeaders(f *testing.F) {
	tagged := metaHeader{link: 9, kind: 1, itemBytes: 4, rate: 20e6, seconds: 1.5, frequency: 2437e6, dataBytes: 8}
	f.Add(slices.Concat(tagged.bytes(), tagged.bytes(), floatHeader.bytes()))
	words := datatypes(testSignal(16))["ci16_le"]
	f.Fuzz(func(t *testing.T, headers []byte) {
		file := newFile(ReadOptions{Assume: Metadata{SampleRate: 20e6}})
		file.file = memoryFile{Reader: bytes.NewReader(words)}
		file.layout = &layout{file: file.file}
		if file.mapSegments(int64(len(words)), Metadata{Container: GNURadio}, bytes.NewReader(headers)) != nil {
			return
		}
		if stored, err := io.ReadAll(io.NewSectionReader(file.layout, 0, file.layout.size)); err != nil || !bytes.HasPrefix(words, stored) {
			t.Fatalf("the samples are %x and the error is %v", stored, err)
		}
	})
}

// FuzzCompressed reads only the start of what may expand without end.
func FuzzCompressed(f *testing.F) {
	coco, _ := base64.StdEncoding.DecodeString(urhArchive)
	f.Add(coco)
	for _, compress := range compressors {
		f.Add(compress(datatypes(testSignal(80))["ci8"]))
		f.Add(compress(riff("RIFF", formatChunk(1, 2, 16), chunk("data", make([]byte, 200)))))
	}
	f.Fuzz(func(t *testing.T, contents []byte) {
		method := decompress.Detect(contents)
		expanded, err := method.NewReader(bytes.NewReader(contents))
		if err != nil {
			return
		}
		want, _ := io.ReadAll(io.LimitReader(expanded, 1<<16))
		got, file := make([]byte, len(want)), &expandedFile{storage: memoryFile{Reader: bytes.NewReader(contents)}, method: method}
		half := len(got) / 2
		_, _ = file.ReadAt(got[half:], int64(half)) // The bytes are checked.
		if _, _ = file.ReadAt(got[:half], 0); !bytes.Equal(got, want) {
			t.Fatal("reading in order and at random give different bytes")
		}
		if len(want) < 1<<16 {
			readStream(bytes.NewReader(contents), "x.cs8", nativeRate)
		}
	})
}

func FuzzArchiveStream(f *testing.F) {
	data, meta := datatypes(testSignal(8))["ci8"], metaJSON("ci8", "", `{"core:sample_start": 0, "core:header_bytes": 2}`)
	f.Add(tarOf(tarEntry{name: "a/a.sigmf-data", body: data}, tarEntry{name: "a/a.sigmf-meta", body: meta}))
	f.Add(tarOf(tarEntry{name: "a.sigmf-meta", body: meta}, tarEntry{name: "a.sigmf-data", body: data}, tarEntry{name: "b.cs8", body: data}))
	f.Add(tarOf(tarEntry{name: "tmp/tmpfile", body: data}))
	f.Fuzz(func(t *testing.T, contents []byte) {
		if contents = withTarChecksums(contents); !isTar(contents) {
			return
		}
		checkContainer(t, "x.tar", contents, nil)
		if got := readStream(bytes.NewReader(contents), "", ReadOptions{Assume: Metadata{Format: CS8, SampleRate: 20e6}}); len(got.samples) > len(contents)/2 {
			t.Fatalf("%d samples from %d bytes", len(got.samples), len(contents))
		}
	})
}
