package iqfile

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestEverySigMFDatatypeByEitherName(t *testing.T) {
	signal := testSignal(5000)
	for datatype, stored := range datatypes(signal) {
		t.Run(datatype, func(t *testing.T) {
			meta := metaJSON(datatype, "", `{"core:sample_start": 0, "core:frequency": 2437000000}`)
			directory := files{
				"x.sigmf-meta": meta, "x.sigmf-data": stored, "Y.SIGMF-META": append([]byte("\ufeff"), meta...), "Y.SigMF-Data": stored,
				"z.sigmf": tarOf(tarEntry{name: "./deep/er/r.sigmf-data", body: stored}, tarEntry{name: "deep/er/._r.sigmf-meta"}, tarEntry{name: "deep/er/r.sigmf-meta", body: meta}),
			}
			folder := directory.write(t, "")
			for name := range directory {
				got := readFile(t, filepath.Join(folder, name), ReadOptions{})
				if got.expect(t, signal, ""); got.metadata.SampleRate != 20e6 || got.metadata.Frequency != 2437e6 {
					t.Errorf("%s says %+v", name, got.metadata)
				}
			}
		})
	}
}

func TestSigMFCapturesWithHeadersAndTrailer(t *testing.T) {
	signal := testSignal(100)
	words := datatypes(signal)["ci16_le"]
	dataset := slices.Concat([]byte("RIFF....WAVE!"), words[:4*30], []byte("hdr"), words[4*30:], []byte("trailer"))
	want := []Capture{{0, 2412e6, time.Date(2024, 1, 2, 3, 4, 5, 6e8, time.UTC)}, {30, 2437e6, time.Time{}}, {80, 0, time.Time{}}}

	// Positions count from core:offset in the specification's text, and from zero in many files.
	for _, origin := range []int{0, 1000} {
		meta := metaJSON("ci16_le", `, "core:dataset": "x.bin", "core:trailing_bytes": 7, "core:offset": 1000`, fmt.Sprintf(`
			{"core:sample_start": %d, "core:header_bytes": 13, "core:frequency": 2.412e9, "core:datetime": "2024-01-02T03:04:05.6Z"},
			{"core:sample_start": %d.0, "core:header_bytes": 3, "core:frequency": 2.437e9},
			{"core:sample_start": %d}`, origin, origin+30, origin+80))
		directory := files{"x.sigmf-meta": meta, "x.bin": dataset, "x.sigmf": tarOf(tarEntry{name: "d/m.sigmf-meta", body: meta}, tarEntry{name: "d/x.bin", body: dataset})}
		for name := range directory {
			got := readFile(t, directory.write(t, name), ReadOptions{})
			if got.expect(t, signal, ""); !slices.Equal(got.captures, want) {
				t.Errorf("%s has the captures %v, want %v", name, got.captures, want)
			}
		}
	}
}

func TestSigMFThatCanBeReadWithAWarning(t *testing.T) {
	signal := testSignal(10)
	for warning, meta := range map[string][]byte{
		"end before capture 2 of 2": metaJSON("ci8", "", `{"core:sample_start": 0}, {"core:sample_start": 50}`),
		`extension "x" is required`: metaJSON("ci8", `, "core:extensions": [{"name": "x", "optional": false}]`, `{"core:sample_start": 4}`),
		"assuming 20 Msps":          []byte(`{"captures": null, "global": {"core:datatype": "ci8"}}`),
	} {
		path := files{"x.sigmf-meta": meta, "x.sigmf-data": datatypes(signal)["ci8"]}.write(t, "x.sigmf-meta")
		readFile(t, path, ReadOptions{Assume: Metadata{SampleRate: 20e6}}).expect(t, signal, warning)
	}
}

func TestFaultySigMF(t *testing.T) {
	good := string(metaJSON("ci8", "", ""))
	for words, meta := range map[string]string{
		"rf32_le is real-valued":      string(metaJSON("rf32_le", "", "")),
		`"ci12_le" is not a SigMF`:    string(metaJSON("ci12_le", "", "")),
		"no core:datatype":            `{"captures": []}`,
		"257 channels":                string(metaJSON("ci8", `, "core:num_channels": 257`, "")),
		"must name a file beside":     string(metaJSON("ci8", `, "core:dataset": "../x.sigmf-data"`, "")),
		"y.bin, are missing":          string(metaJSON("ci8", `, "core:dataset": "y.bin"`, "")),
		"not in the order":            string(metaJSON("ci8", "", `{"core:sample_start": 5}, {"core:sample_start": 1}`)),
		"-4 is not a count":           string(metaJSON("ci8", "", `{"core:header_bytes": -4}`)),
		"recording is empty":          string(metaJSON("ci8", `, "core:trailing_bytes": 1e15`, "")),
		"limit of 100000 captures":    string(metaJSON("ci8", "", strings.Repeat("{},", maxCaptures)+"{}")),
		"single value over the limit": string(metaJSON("ci8", `, "core:description": "`+strings.Repeat("x", maxMetaValueBytes+1<<16)+`"`, "")),
		"newer than version 1":        strings.Replace(good, "1.2.0", "2.0.0", 1),
		"sample rate of -2e+07":       strings.Replace(good, "2e7", "-2e7", 1),
		"value of core:sample_rate":   strings.Replace(good, "2e7", `"20M"`, 1),
		"is not JSON":                 strings.Replace(good, "2e7", "2e7,", 1),
		"max depth":                   `{"x": ` + strings.Repeat("[", 100_000),
		"cut short":                   good[:len(good)-1],
	} {
		readFile(t, files{"x.sigmf-meta": []byte(meta), "x.sigmf-data": make([]byte, 20)}.write(t, "x.sigmf-meta"), ReadOptions{}).expectError(t, words)
	}
	readFile(t, files{"x.sigmf-data": {1, 2}}.write(t, "x.sigmf-data"), ReadOptions{}).expectError(t, "x.sigmf-meta is missing")

	huge := files{"x.sigmf-meta": []byte(good)}.write(t, "x.sigmf-meta")
	if err := os.Truncate(huge, maxMetaBytes+1); err != nil {
		t.Fatal(err)
	}
	readFile(t, huge, ReadOptions{}).expectError(t, "the limit is 256 MiB")
}

func TestArchiveOfSeveralRecordings(t *testing.T) {
	signal := testSignal(40)
	archive := func(secondType string) string {
		return files{"x.sigmf": tarOf(
			tarEntry{name: "a/a.sigmf-meta", body: metaJSON("ci8", "", "")}, tarEntry{name: "a/a.sigmf-data", body: datatypes(signal[:15])["ci8"]},
			tarEntry{name: "b/b.sigmf-data", body: datatypes(signal[15:])[secondType]}, tarEntry{name: "b/b.sigmf-meta", body: metaJSON(secondType, "", "")},
		)}.write(t, "x.sigmf")
	}
	readFile(t, archive("ci8"), ReadOptions{}).expect(t, signal, "read in turn: a/a, b/b")
	readFile(t, archive("cf32_le"), ReadOptions{}).expectError(t, "choose one: a/a, b/b")
	readFile(t, archive("cf32_le"), ReadOptions{Recording: "b"}).expect(t, signal[15:], "")
	readFile(t, archive("ci8"), ReadOptions{Recording: "c"}).expectError(t, `no recording "c"`)
}

func TestArchiveTouchesNothingOutsideItself(t *testing.T) {
	signal, meta := testSignal(10), metaJSON("ci8", "", "")
	stored := datatypes(signal)["ci8"]
	outside := files{"kept.sigmf-data": stored}.write(t, "kept.sigmf-data")
	t.Chdir(filepath.Dir(outside))

	for _, stem := range []string{"../" + filepath.Base(filepath.Dir(outside)) + "/new", filepath.Join(filepath.Dir(outside), "new"), "new"} {
		archive := tarOf(tarEntry{name: stem + ".sigmf-meta", body: meta}, tarEntry{name: stem + ".sigmf-data", body: stored})
		readFile(t, files{"x.sigmf": archive}.write(t, "x.sigmf"), ReadOptions{}).expect(t, signal, "")
	}
	if entries, _ := os.ReadDir("."); len(entries) != 1 {
		t.Errorf("the folder now holds %v", entries)
	}
	linked := tarOf(tarEntry{name: "kept.sigmf-meta", body: meta}, tarEntry{name: "kept.sigmf-data", link: outside})
	readFile(t, files{"x.sigmf": linked}.write(t, "x.sigmf"), ReadOptions{}).expectError(t, "are a link")
	alone := tarOf(tarEntry{name: "kept.sigmf-meta", body: meta})
	readFile(t, files{"x.sigmf": alone}.write(t, "x.sigmf"), ReadOptions{}).expectError(t, "are missing")
}

func TestFaultyArchive(t *testing.T) {
	signal := testSignal(1000)
	whole := tarOf(tarEntry{name: "a.sigmf-meta", body: metaJSON("ci8", "", "")}, tarEntry{name: "a.sigmf-data", body: datatypes(signal)["ci8"]})
	readFile(t, files{"x.sigmf": whole[:3*tarBlockBytes+600]}.write(t, "x.sigmf"), ReadOptions{}).expect(t, signal[:300], "cut short at a.sigmf-data")
	readStream(bytes.NewReader(whole[:3*tarBlockBytes+600]), "", ReadOptions{}).expect(t, signal[:300], "cut short")

	for words, archive := range map[string][]byte{
		"not a tar file":       []byte(strings.Repeat("text", 300)),
		"holds no .sigmf-meta": tarOf(tarEntry{name: "README"}),
		"limit of 10000 files": bytes.Repeat(tarOf(tarEntry{name: "README"})[:tarBlockBytes], maxArchiveMembers+1),
	} {
		readFile(t, files{"x.sigmf": archive}.write(t, "x.sigmf"), ReadOptions{}).expectError(t, words)
	}
}
