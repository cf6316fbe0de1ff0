package iqfile

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"io"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/zcradio/zcradio/sdr"
)

func gzipOf(name string, contents []byte) []byte {
	var packed bytes.Buffer
	w, _ := gzip.NewWriterLevel(&packed, gzip.BestSpeed)
	w.Name = name
	_, _ = w.Write(contents)
	_ = w.Close()
	return packed.Bytes()
}

// compressors pack data in two members, as parallel compressors do.
var compressors = map[string]func([]byte) []byte{
	".gz": func(data []byte) []byte { return slices.Concat(gzipOf("", data[:100]), gzipOf("", data[100:])) },
	".zst": func(data []byte) []byte {
		return zstd.EncodeTo(zstd.EncodeTo([]byte("\x50\x2a\x4d\x18\x04\x00\x00\x00skip"), data[:100]), data[100:])
	},
}

func TestEveryContainerCompressed(t *testing.T) {
	signal := testSignal(20_000)
	words := datatypes(signal)["ci16_le"]
	meta := tarEntry{name: "d/a.sigmf-meta", body: metaJSON("ci16_le", "", `{"core:sample_start": 0, "core:header_bytes": 3}, {"core:sample_start": 5, "core:header_bytes": 1}`)}
	data := tarEntry{name: "d/a.sigmf-data", body: slices.Concat([]byte("hdr"), words[:20], []byte("h"), words[20:])}
	shorts, wav := metaHeader{link: 9, kind: 1, itemBytes: 4, rate: 20e6}, riff("RIFF", formatChunk(1, 2, 16), chunk("data", words), auxiChunk(0))
	for extension, compress := range compressors {
		for name, contents := range map[string][]byte{
			"x_20Msps.cs16": words, "x.wav": wav, "x.sdriq": sdriqOf(16, 0, words), "x.dat": slices.Concat(shorts.with(words[:400]), shorts.with(words[400:])),
			"x_20Msps.npy": npyOf(1, "'<i2'", "False", "(2, 20000)", apart(signal, 20_000)),
			"first.sigmf":  tarOf(meta, data), "last.sigmf": tarOf(tarEntry{name: "README", body: []byte("notes")}, data, meta),
			"raw.tar": tarOf(tarEntry{name: "a.txt", body: []byte("notes")}, tarEntry{name: "a_20Msps.cs16", body: words}), "wav.tar": tarOf(tarEntry{name: "a.wav", body: wav}),
		} {
			t.Run(name+extension, func(t *testing.T) {
				for _, got := range slices.Concat(bothWays(t, name+extension, compress(contents), ReadOptions{}), bothWays(t, name, compress(contents), ReadOptions{}),
					bothWays(t, name, contents, ReadOptions{})) {
					if got.expect(t, signal, ""); got.metadata.SampleRate != 20e6 {
						t.Errorf("got %+v", got.metadata)
					}
				}
			})
		}
		for _, directory := range []files{
			{"x.sigmf-meta": meta.body, "x.sigmf-data" + extension: compress(data.body)},
			{"x.sigmf-meta" + extension: compress(meta.body), "x.sigmf-data" + extension: compress(data.body)},
			{"x.dat.hdr": shorts.bytes(), "x.dat" + extension: compress(words)},
		} {
			for name := range directory {
				readFile(t, directory.write(t, name), ReadOptions{}).expect(t, signal, "")
			}
		}
		portaPack := files{"x.C16" + extension: compress(words), "x.TXT": []byte("sample_rate=20000000")}
		readFile(t, portaPack.write(t, "x.C16"+extension), ReadOptions{}).expect(t, signal, "")
	}
	for _, got := range bothWays(t, "download", gzipOf("x_20Msps.cs16", words), ReadOptions{}) {
		got.expect(t, signal, "")
	}
}

// urhArchive is the samples 0.5-0.25i and 1+0i, saved as Universal Radio Hacker saves a .coco file.
const urhArchive = "QlpoOTFBWSZTWUaYy18AAHf7yMqAAQBAAP+goADgCn5QQAAAAQEIIAB1DRRoA0NBkAyfqgkkgNAAAAH3bxyEF0KEj1zgEU8WPJZ2" +
	"jSEMDG9UErIMUIHzIHT9vd02FNcOPizlZZqIgyJjIne8YqiID8XckU4UJBGmMtfA"

func TestUniversalRadioHackersArchive(t *testing.T) {
	contents, _ := base64.StdEncoding.DecodeString(urhArchive)
	for _, name := range []string{"x.coco", "x"} {
		for _, got := range bothWays(t, name, contents, nativeRate) {
			got.expect(t, []complex64{0.5 - 0.25i, 1}, "")
		}
	}
}

func TestFaultyCompression(t *testing.T) {
	signal := testSignal(150_000)
	stored := datatypes(signal)["ci8"]
	for _, compress := range compressors {
		packed := compress(stored)
		for _, got := range bothWays(t, "x.cs8", packed[:len(packed)-1001], nativeRate) {
			if n := len(got.samples); got.err != nil || n < 100_000 || !slices.Equal(got.samples, signal[:n]) || !strings.Contains(got.warnings, "data is cut short") {
				t.Errorf("a cut gives %d samples, %q and %v", n, got.warnings, got.err)
			}
		}
		for _, got := range bothWays(t, "x.cs8", compress(packed), nativeRate) {
			got.expectError(t, "within another layer")
		}
		packed[len(packed)-1001]++
		readStream(bytes.NewReader(packed), "x.cs8", nativeRate).expectError(t, "data is damaged")
	}
	for words, contents := range map[string]string{
		"packed with xz": "\xfd7zXZ\x00\x00\x04", "packed with zip": "PK\x03\x04\x14\x00", "gzip header": "\x1f\x8b\x08\x00",
		"over the limit of 8 MiB": "\x28\xb5\x2f\xfd\x00\x88\x01\x00\x00", "empty": string(gzipOf("", nil)),
	} {
		for _, got := range bothWays(t, "x.cs8", []byte(contents), nativeRate) {
			got.expectError(t, words)
		}
	}
	for _, name := range []string{"x.cs8.gz", "x.coco", "x.npy", "x.sdriq"} {
		if _, err := Create(filepath.Join(t.TempDir(), name), Metadata{Format: CS8, SampleRate: 20e6}); err == nil || !strings.Contains(err.Error(), "not written") {
			t.Errorf("creating %s gives %v", name, err)
		}
	}
}

func TestAnArchiveThroughAPipe(t *testing.T) {
	signal, meta := testSignal(40), metaJSON("ci8", "", "")
	two := tarOf(tarEntry{name: "a.sigmf-data", body: datatypes(signal[:15])["ci8"]}, tarEntry{name: "a.sigmf-meta", body: meta},
		tarEntry{name: "b.sigmf-meta", body: meta}, tarEntry{name: "b.sigmf-data", body: datatypes(signal[15:])["ci8"]})
	readStream(bytes.NewReader(two), "", ReadOptions{}).expect(t, signal[:15], "b and any after it are left out")
	readStream(bytes.NewReader(two), "", ReadOptions{Recording: "b"}).expect(t, signal[15:], "")
	readStream(bytes.NewReader(two), "", ReadOptions{Recording: "c"}).expectError(t, `no recording "c"`)

	long := tarOf(tarEntry{name: "a.sigmf-data", body: make([]byte, maxHeldBytes+2)})[:tarBlockBytes+20]
	readStream(bytes.NewReader(long), "", ReadOptions{}).expectError(t, "holds back only 16 MiB")
	if got := readStream(bytes.NewReader(long), "", ReadOptions{Override: Metadata{Format: CS8, SampleRate: 20e6}}); len(got.samples) != 10 || got.err != nil {
		t.Errorf("with a format there are %d samples and %v", len(got.samples), got.err)
	}
}

func TestGoroutinesReadACompressedFileAtOnce(t *testing.T) {
	const readers, part = 2 * maxExpanders, 3000
	signal := testSignal(readers * part)
	file, err := Open(files{"x.cs8.zst": zstd.EncodeTo(nil, datatypes(signal)["ci8"])}.write(t, "x.cs8.zst"), nativeRate)
	if err != nil || !file.Compressed() {
		t.Fatal(err)
	}
	defer file.Close() //nolint:errcheck // It is only read.
	got := make([]complex64, len(signal))
	var running sync.WaitGroup
	for start := 0; start < len(got); start += part {
		running.Go(func() {
			for at := start; at < start+part; at += 500 {
				_, _ = file.ReadAt(got[at:][:500], sdr.SampleCount(at)) // The samples are checked.
			}
		})
	}
	if running.Wait(); !slices.Equal(got, signal) {
		t.Error("the samples differ")
	}
}

// endless repeats its bytes.
type endless struct {
	data []byte
	at   int
}

func (e *endless) Read(buffer []byte) (int, error) {
	n := copy(buffer, e.data[e.at:])
	e.at = (e.at + n) % len(e.data)
	return n, nil
}

func TestDataThatExpandsWithoutEndTakesLittleMemory(t *testing.T) {
	const expanded, allowed = 256 << 20, 24 << 20
	// One zstd frame with a window of 8 MiB, whose blocks each repeat a byte 128 Ki times.
	frame := io.MultiReader(strings.NewReader("\x28\xb5\x2f\xfd\x00\x68"), &endless{data: []byte{2, 0, 0x10, 1}})
	for name, source := range map[string]io.Reader{"zstd": frame, "gzip": &endless{data: gzipOf("", make([]byte, 4<<20))}} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		reader, err := NewReader(source, "x.cs8", nativeRate)
		for buffer, done := make([]sdr.IQ8, 1<<15), 0; err == nil && done < expanded/2; {
			var n int
			n, err = reader.ReadIQ8(buffer)
			done += n
		}
		if runtime.ReadMemStats(&after); err != nil || after.TotalAlloc-before.TotalAlloc > allowed {
			t.Errorf("%s: %d bytes were allocated, and the error is %v", name, after.TotalAlloc-before.TotalAlloc, err)
		}
	}
}
