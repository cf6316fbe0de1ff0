package iqfile_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/zcradio/zcradio/sdr/iqfile"
)

func TestSkippedBytesComeBeforeTheSamplesAndAreNotInspected(t *testing.T) {
	stored := []byte{9, 9, 9, 0, 0x40, 0, 0xc0, 0, 0x20, 0, 0}
	path := filepath.Join(t.TempDir(), "x_20Msps.cs16")
	if err := os.WriteFile(path, stored, 0o644); err != nil {
		t.Fatal(err)
	}
	options := iqfile.ReadOptions{SkipBytes: 3, Warn: func(message string) { t.Error(message) }}
	file, fileErr := iqfile.Open(path, options)
	pipe, pipeErr := iqfile.NewReader(bytes.NewReader(stored), path, options)
	if err := errors.Join(fileErr, pipeErr); err != nil {
		t.Fatal(err)
	}
	defer file.Close() //nolint:errcheck // It was only read.
	want := []complex64{0.5 - 0.5i, 0.25}
	for _, reader := range []*iqfile.Reader{&file.Reader, pipe} {
		seen, got := make([]byte, 8), make([]complex64, 2)
		reader.Stored().Inspect = func(part []byte, offset int64) { copy(seen[offset:], part) }
		for i := range got {
			_, _ = reader.Read(got[i : i+1])
		}
		if _, err := reader.Read(make([]complex64, 1)); !errors.Is(err, io.EOF) || !slices.Equal(got, want) || !bytes.Equal(seen, stored[3:]) {
			t.Errorf("read %v from % x, then %v", got, seen, err)
		}
	}
	if got := iqfile.CS16.Decode(make([]complex64, 5), stored[3:]); !slices.Equal(got, want) || iqfile.Format("mp3").SampleBytes() != 0 {
		t.Errorf("decoded %v", got)
	}
	if _, err := iqfile.Open(path, iqfile.ReadOptions{SkipBytes: 99}); err == nil {
		t.Error("a recording opens with all its bytes skipped")
	}
}
