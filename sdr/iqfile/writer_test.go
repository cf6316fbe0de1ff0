package iqfile

import (
	"archive/tar"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"
)

// record writes a recording in two pieces and returns its path.
func record(t *testing.T, name string, metadata Metadata, samples []complex64, annotations ...Annotation) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	w, err := Create(path, metadata)
	if err != nil {
		t.Fatal(err)
	}
	for _, annotation := range annotations {
		err = cmp.Or(err, w.Annotate(annotation))
	}
	if err := cmp.Or(err, w.Write(samples[:1]), w.Write(samples[1:]), w.Close()); err != nil {
		t.Fatal(err)
	}
	return path
}

func contentsOf(t *testing.T, path string) []byte {
	t.Helper()
	contents, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return contents
}

func TestWritesEveryDatatype(t *testing.T) {
	signal := testSignal(9000)
	for datatype, want := range datatypes(signal) {
		metadata := Metadata{Format: Format(datatype), SampleRate: 20e6}
		if !bytes.Equal(contentsOf(t, record(t, "x.bin", metadata, signal)), want) {
			t.Errorf("%s is stored wrongly", datatype)
		}
		for _, name := range []string{"x.sigmf-meta", "X.SIGMF-DATA", "x.sigmf"} {
			readFile(t, record(t, name, metadata, signal), ReadOptions{}).expect(t, signal, "")
		}
	}
}

func TestIntegersClipAndDoNotWrap(t *testing.T) {
	for _, format := range []Format{CS8, CU8, CS16, CS32, "cu16_be"} {
		metadata := Metadata{Format: format, SampleRate: 20e6}
		got := readFile(t, record(t, "x", metadata, []complex64{complex(1, -1), complex(7, -7)}), ReadOptions{Override: metadata})
		if len(got.samples) != 2 || got.samples[0] != got.samples[1] || real(got.samples[0]) < 0.99 || imag(got.samples[0]) != -1 {
			t.Errorf("%s gives %v, %v", format, got.samples, got.err)
		}
	}
}

func TestWAVHasThePlainHeader(t *testing.T) {
	signal := testSignal(100)
	stored := datatypes(signal)
	for format, want := range map[Format][]byte{
		"":   riff("RIFF", formatChunk(1, 2, 16), chunk("data", stored["ci16_le"])),
		CS8:  riff("RIFF", formatChunk(1, 2, 8), chunk("data", stored["cu8"])),
		CF32: riff("RIFF", formatChunk(3, 2, 32), chunk("data", stored["cf32_le"])),
	} {
		if got := contentsOf(t, record(t, "x_20Msps.wav", Metadata{Format: format}, signal)); !bytes.Equal(got, want) {
			t.Errorf("%q: the header is %x, want %x", format, got[:wavHeaderBytes], want[:wavHeaderBytes])
		}
	}
	var pipe bytes.Buffer
	w, err := NewWriter(&pipe, Metadata{Container: WAV, SampleRate: 20e6})
	if err != nil || w.Write(signal) != nil || w.Close() != nil {
		t.Fatal("writing to a pipe failed: ", err)
	}
	readStream(&pipe, "", ReadOptions{}).expect(t, signal, "")
	if long := w.wavHeader(1<<32 + 8); !bytes.HasSuffix(long, u32(math.MaxUint32)) {
		t.Errorf("past 4 GiB the header is %x", long)
	}
}

func TestRecordingsCanBeReadAfterACrash(t *testing.T) {
	signal := testSignal(100)
	for _, name := range []string{"x.wav", "x.sigmf-meta"} {
		path := filepath.Join(t.TempDir(), name)
		w, err := Create(path, Metadata{SampleRate: 20e6})
		if err != nil || w.Write(signal) != nil {
			t.Fatal("writing failed: ", err)
		}
		readFile(t, path, ReadOptions{}).expect(t, signal, "")
		if err := w.Close(); err != nil {
			t.Error(err)
		}
	}
}

// The fixture was checked against the schema of SigMF 1.2.
func TestSigMFMetadataEqualsTheFixture(t *testing.T) {
	const fixture = "testdata/version1.sigmf-meta"
	metadata := Metadata{SigMF, CS8, 20e6, 2437e6, time.Date(2024, 1, 2, 4, 4, 5, 6e8, time.FixedZone("", 3600))}
	signal := testSignal(16)
	annotations := []Annotation{
		{Start: 10, Count: 99, Label: `"cut"`},
		{Start: -2, Count: 6, Low: -5.5e6, High: 5.5e6, Label: "ACK", Comment: "first"},
		{Start: 16, Count: 1, Label: "beyond the end"},
	}
	pair := contentsOf(t, record(t, "x.sigmf-meta", metadata, signal, annotations...))
	var got, want any
	if err := cmp.Or(json.Unmarshal(pair, &got), json.Unmarshal(contentsOf(t, fixture), &want)); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("the metadata is %s (%v)", pair, err)
	}
	stored := readFile(t, fixture, ReadOptions{})
	if metadata.Time = metadata.Time.UTC(); stored.metadata != metadata {
		t.Errorf("the fixture says %+v", stored.metadata)
	}
	stored.expect(t, signal, "")

	metadata.Container = SigMFArchive
	archive := tar.NewReader(bytes.NewReader(contentsOf(t, record(t, "x.sigmf", metadata, signal, annotations...))))
	for _, want := range []tarEntry{{name: "x/x.sigmf-data", body: datatypes(signal)["ci8"]}, {name: "x/x.sigmf-meta", body: pair}} {
		header, err := archive.Next()
		if body, _ := io.ReadAll(archive); err != nil || header.Name != want.name || header.Format != tar.FormatPAX || !bytes.Equal(body, want.body) {
			t.Fatalf("the archive has %+v (%v) in place of %s", header, err, want.name)
		}
	}
}

func TestArchiveHeaderKeepsItsLengthPast8GiB(t *testing.T) {
	small, _ := tarHeader("x/x.sigmf-data", 0)
	large, err := tarHeader("x/x.sigmf-data", 1<<40)
	if header, _ := tar.NewReader(bytes.NewReader(large)).Next(); err != nil || len(small) != len(large) || header.Size != 1<<40 {
		t.Errorf("%d bytes against %d, %+v, %v", len(large), len(small), header, err)
	}
}

func TestAnnotationsAreLimited(t *testing.T) {
	w := &Writer{metadata: Metadata{Container: SigMF}, annotations: make([]Annotation, maxAnnotations-1, maxAnnotations)}
	if last, over := w.Annotate(Annotation{}), w.Annotate(Annotation{}); last != nil || !errors.Is(over, ErrTooManyAnnotations) {
		t.Errorf("at the limit: %v, then %v", last, over)
	}
}

func TestRefusedRecordingLeavesTheFileAlone(t *testing.T) {
	for name, metadata := range map[string]Metadata{
		"x.bin":        {SampleRate: 20e6},
		"x.cs8":        {},
		"x.wav":        {Format: "cs16_be", SampleRate: 20e6},
		"y.wav":        {SampleRate: 100e6 / 3},
		"x.sigmf-data": {Format: "cs24", SampleRate: 20e6},
	} {
		path := files{name: []byte("precious")}.write(t, name)
		if _, err := Create(path, metadata); err == nil || string(contentsOf(t, path)) != "precious" {
			t.Errorf("%s as %+v gives %v", name, metadata, err)
		}
	}
}

func TestFullDiskIsReportedAndLeavesValidMetadata(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x.sigmf-data")
	if _, err := os.Stat("/dev/full"); err != nil || os.Symlink("/dev/full", path) != nil {
		t.Skip("this system has no /dev/full")
	}
	w, err := Create(path, Metadata{SampleRate: 20e6})
	if err != nil {
		t.Fatal(err)
	}
	if errs := []error{w.Write(testSignal(10)), w.Close(), w.Write(nil)}; slices.Contains(errs, nil) {
		t.Errorf("Write, Close and Write give %v", errs)
	}
	if meta := contentsOf(t, CreatedPaths(path, "")[1]); !json.Valid(meta) {
		t.Errorf("the metadata is %s", meta)
	}
}

func TestAPairThatCannotBeCreatedKeepsItsSamples(t *testing.T) {
	path := files{"x.sigmf-data": []byte("precious")}.write(t, "x.sigmf-data")
	if err := os.Mkdir(filepath.Join(filepath.Dir(path), "x.sigmf-meta"), 0o755); err != nil {
		t.Fatal(err)
	}
	if _, err := Create(path, Metadata{SampleRate: 20e6}); err == nil || string(contentsOf(t, path)) != "precious" {
		t.Errorf("got %v and %q", err, contentsOf(t, path))
	}
}
