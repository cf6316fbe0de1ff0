package iqfile_test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pgregory.net/rapid"

	_ "github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

func TestSigMFPositionsAreExactAtAnyOrigin(t *testing.T) {
	stem := filepath.Join(t.TempDir(), "x")
	rapid.Check(t, func(t *rapid.T) {
		origin := rapid.SampledFrom([]int64{0, 1 << 55, math.MaxInt64 - 200}).Draw(t, "base") + rapid.Int64Range(0, 99).Draw(t, "origin")
		meta := fmt.Sprintf(`{"global": {"core:datatype": "ci8", "core:sample_rate": 2e7, "core:offset": %d}, "captures": [
			{"core:sample_start": %d}, {"core:sample_start": %d}, {"core:sample_start": %d, "core:header_bytes": %[4]d}]}`,
			origin, origin, origin+3, int64(math.MaxInt64))
		if err := errors.Join(os.WriteFile(stem+".sigmf-meta", []byte(meta), 0o600), os.WriteFile(stem+".sigmf-data", make([]byte, 20), 0o600)); err != nil {
			t.Fatal(err)
		}
		file, err := iqfile.Open(stem+".sigmf-meta", iqfile.ReadOptions{})
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close() //nolint:errcheck // It was only read.
		if captures := file.Captures(); file.Len() != 10 || len(captures) != 2 || captures[1].Start != 3 {
			t.Fatalf("%d samples in %v", file.Len(), captures)
		}
		position, dst := rapid.Int64().Draw(t, "position"), make([]complex64, rapid.IntRange(1, 12).Draw(t, "size"))
		want := 0
		if position >= 0 && position < 10 {
			want = min(len(dst), int(10-position))
		}
		if n, err := file.ReadAt(dst, sdr.SampleCount(position)); n != want || (err == nil) != (n == len(dst)) {
			t.Fatalf("read %d samples, with the error %v", n, err)
		}
	})
}

func TestABadAnnotationCostsNoOther(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x_20Msps.sigmf-meta")
	w, err := iqfile.Create(path, iqfile.Metadata{})
	if err != nil {
		t.Fatal(err)
	}
	if w.Annotate(iqfile.Annotation{Count: 1, High: sdr.Frequency(math.NaN())}) == nil {
		t.Error("a band up to NaN was taken")
	}
	err = errors.Join(w.Write(make([]complex64, 10)), w.Annotate(iqfile.Annotation{Start: 3, Count: math.MaxInt64}),
		w.Annotate(iqfile.Annotation{Start: 5, Count: math.MinInt64}), w.Close())
	meta, readErr := os.ReadFile(path)
	if text := string(meta); err != nil || readErr != nil || strings.Count(text, "core:sample_count") != 1 || !strings.Contains(text, `"core:sample_count":7`) {
		t.Errorf("%v, %v: %s", err, readErr, meta)
	}
	if err := w.Annotate(iqfile.Annotation{Count: 1}); !errors.Is(err, os.ErrClosed) {
		t.Errorf("an annotation after Close gave %v", err)
	}
}

func TestNaNIsTheLowestInteger(t *testing.T) {
	for _, format := range []iqfile.Format{iqfile.CS8, iqfile.CU8, iqfile.CS16, iqfile.CS32, "cs24", "cu16"} {
		var stored [2]bytes.Buffer
		for i, value := range []float32{float32(math.NaN()), -1} {
			w, err := iqfile.NewWriter(&stored[i], iqfile.Metadata{Format: format, SampleRate: sdr.NativeRate})
			if err != nil || w.Write([]complex64{complex(value, value)}) != nil {
				t.Fatal(format, err)
			}
		}
		if stored[0].String() != stored[1].String() {
			t.Errorf("%s: NaN is stored as %x", format, stored[0].Bytes())
		}
	}
}

func TestNilStreamsAreRefused(t *testing.T) {
	_, readErr := iqfile.NewReader(nil, "x_20Msps.cs8", iqfile.ReadOptions{})
	_, writeErr := iqfile.NewWriter(nil, iqfile.ParseName("x_20Msps.wav"))
	if readErr == nil || writeErr == nil {
		t.Errorf("the errors are %v and %v", readErr, writeErr)
	}
}
