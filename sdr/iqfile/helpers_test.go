package iqfile

import (
	"archive/tar"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/zcradio/zcradio/sdr"
)

// The tests build their files by hand, so that a mistake shared by our reader and our
// writer cannot pass.

// testSignal returns samples on the 8-bit grid, which every format holds exactly.
func testSignal(n int) []complex64 {
	random := rand.New(rand.NewPCG(1, 2))
	samples := make([]complex64, n)
	for i := range samples {
		samples[i] = complex(float32(random.IntN(256)-128)/128, float32(random.IntN(256)-128)/128)
	}
	return samples
}

// storeAs stores each component x as T(x·scale + offset).
func storeAs[T int8 | uint8 | int16 | uint16 | int32 | uint32 | float32 | float64](samples []complex64, order binary.ByteOrder, scale, offset float64) []byte {
	var values []T
	for _, sample := range samples {
		values = append(values, T(float64(real(sample))*scale+offset), T(float64(imag(sample))*scale+offset))
	}
	stored, _ := binary.Append(nil, order, values)
	return stored
}

// datatypes returns the samples in every complex datatype of SigMF.
func datatypes(samples []complex64) map[string][]byte {
	stored := map[string][]byte{
		"ci8": storeAs[int8](samples, binary.LittleEndian, 128, 0),
		"cu8": storeAs[uint8](samples, binary.LittleEndian, 128, 128),
	}
	for suffix, order := range map[string]binary.ByteOrder{"_le": binary.LittleEndian, "_be": binary.BigEndian} {
		stored["ci16"+suffix] = storeAs[int16](samples, order, 1<<15, 0)
		stored["cu16"+suffix] = storeAs[uint16](samples, order, 1<<15, 1<<15)
		stored["ci32"+suffix] = storeAs[int32](samples, order, 1<<31, 0)
		stored["cu32"+suffix] = storeAs[uint32](samples, order, 1<<31, 1<<31)
		stored["cf32"+suffix] = storeAs[float32](samples, order, 1, 0)
		stored["cf64"+suffix] = storeAs[float64](samples, order, 1, 0)
	}
	return stored
}

func u16(value int) []byte   { return binary.LittleEndian.AppendUint16(nil, uint16(value)) }
func u32(value int64) []byte { return binary.LittleEndian.AppendUint32(nil, uint32(value)) }
func u64(value int64) []byte { return binary.LittleEndian.AppendUint64(nil, uint64(value)) }

// sizedChunk is a RIFF chunk that declares any size.
func sizedChunk(id string, size int64, body []byte) []byte {
	return slices.Concat([]byte(id), u32(size), body)
}

func chunk(id string, parts ...[]byte) []byte {
	body := slices.Concat(parts...)
	return append(sizedChunk(id, int64(len(body)), body), make([]byte, len(body)%2)...)
}

func riff(form string, chunks ...[]byte) []byte {
	return chunk(form, []byte("WAVE"), slices.Concat(chunks...))
}

func formatChunk(tag, channels, bits int, extra ...[]byte) []byte {
	const rate = 20_000_000
	align := channels * bits / 8
	return chunk("fmt ", u16(tag), u16(channels), u32(rate), u32(int64(rate*align)), u16(align), u16(bits), slices.Concat(extra...))
}

func extensibleChunk(tag, bits int) []byte {
	guidTail := []byte("\x00\x00\x00\x00\x10\x00\x80\x00\x00\xaa\x00\x38\x9b\x71")
	return formatChunk(0xfffe, 2, bits, u16(22), u16(bits), u32(3), u16(tag), guidTail)
}

func auxiChunk(hertz int64) []byte {
	return chunk("auxi", make([]byte, 32), u32(hertz), make([]byte, 128))
}

// metaJSON is SigMF metadata at 20 Msps with further global fields and the given captures.
func metaJSON(datatype, global, captures string) []byte {
	return []byte(`{"global": {"core:datatype": "` + datatype + `", "core:version": "1.2.0", "core:sample_rate": 2e7` + global +
		`}, "captures": [` + captures + `], "annotations": [{"core:sample_start": 0, "x:y": {"z": [1]}}]}`)
}

type tarEntry struct {
	name string
	body []byte
	link string
}

func tarOf(entries ...tarEntry) []byte {
	var archive bytes.Buffer
	w := tar.NewWriter(&archive)
	for _, entry := range entries {
		header := &tar.Header{Name: entry.name, Size: int64(len(entry.body)), Mode: 0o644, Linkname: entry.link}
		if entry.link != "" {
			header.Typeflag = tar.TypeSymlink
		}
		_ = w.WriteHeader(header)
		_, _ = w.Write(entry.body)
	}
	_ = w.Close()
	return archive.Bytes()
}

// files is a directory's contents by name.
type files map[string][]byte

// write puts the files in a new directory and returns the path of one name there.
func (f files) write(t testing.TB, name string) string {
	t.Helper()
	directory := t.TempDir()
	for base, contents := range f {
		if err := os.WriteFile(filepath.Join(directory, base), contents, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(directory, name)
}

// readAll reads in blocks of an awkward size. The end of the stream is no error.
func readAll(r sdr.Reader) ([]complex64, error) {
	var samples []complex64
	buffer := make([]complex64, 9973)
	for {
		n, err := r.Read(buffer)
		if samples = append(samples, buffer[:n]...); errors.Is(err, io.EOF) {
			return samples, nil
		} else if err != nil {
			return samples, err
		}
	}
}

// result is all that reading a recording gave.
type result struct {
	samples  []complex64
	metadata Metadata
	captures []Capture
	warnings string
	err      error
}

func (r *result) warn(message string) { r.warnings += message + "\n" }

// readFile reads a file both in order and at random, and checks that the two agree.
func readFile(t testing.TB, path string, options ReadOptions) (got result) {
	t.Helper()
	options.Warn = got.warn
	file, err := Open(path, options)
	if got.err = err; err != nil {
		return got
	}
	got.metadata, got.captures = file.Metadata(), file.Captures()
	got.samples, got.err = readAll(file)
	checkRandomAccess(t, file, got.samples, got.err)
	if err := file.Close(); err != nil {
		t.Error(err)
	}
	return got
}

func checkRandomAccess(t testing.TB, file *File, inOrder []complex64, inOrderErr error) {
	t.Helper()
	if inOrderErr == nil && file.Len() != sdr.SampleCount(len(inOrder)) {
		t.Fatalf("Len is %d, but %d samples were read", file.Len(), len(inOrder))
	}
	start := len(inOrder) / 3
	rest := make([]complex64, len(inOrder)-start+1)
	n, err := file.ReadAt(rest, sdr.SampleCount(start))
	if errors.Is(inOrderErr, ErrNotFloats) || errors.Is(err, ErrNotFloats) {
		return // Where the evidence suffices depends on all that has been read.
	}
	if !slices.Equal(rest[:n], inOrder[start:]) || errors.Is(err, io.EOF) != (inOrderErr == nil) || err == nil {
		t.Fatalf("ReadAt gave %d samples and %v where Read gave %d and %v", n, err, len(inOrder)-start, inOrderErr)
	}
}

func readStream(r io.Reader, name string, options ReadOptions) (got result) {
	options.Warn = got.warn
	reader, err := NewReader(r, name, options)
	if got.err = err; err == nil {
		got.metadata = reader.Metadata()
		got.samples, got.err = readAll(reader)
	}
	return got
}

// expect checks the samples, and that there is one warning with the given words or else none.
func (r result) expect(t testing.TB, want []complex64, warning string) {
	t.Helper()
	if r.err != nil {
		t.Fatal(r.err)
	}
	if !slices.Equal(r.samples, want) {
		t.Errorf("got %d samples that differ from the %d expected", len(r.samples), len(want))
	}
	if !strings.Contains(r.warnings, warning) || strings.Count(r.warnings, "\n") != min(len(warning), 1) {
		t.Errorf("warnings are %q, want %q", r.warnings, warning)
	}
}

func (r result) expectError(t testing.TB, words string) {
	t.Helper()
	if r.err == nil || !strings.Contains(r.err.Error(), words) {
		t.Errorf("the error is %v, want one with %q", r.err, words)
	}
}
