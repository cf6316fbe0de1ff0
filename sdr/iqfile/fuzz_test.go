package iqfile

import (
	"bytes"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

type memoryFile struct {
	*bytes.Reader
	io.Closer
}

// checkContainer reads a file from memory. Whatever it holds, no more samples come out than
// it has room for, they are finite, and both ways of reading agree.
func checkContainer(t *testing.T, name string, contents []byte, description *sigmfRecording) []complex64 {
	file := newFile(ReadOptions{Assume: Metadata{SampleRate: 20e6}})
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
