package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"testing"
)

var testEntries = []entry{{"zcradio", 0o755, []byte("program")}, {"docs/a.md", 0o644, []byte("manual")}}

func TestTarKeepsTheProgramExecutable(t *testing.T) {
	packed, err := packTar("top", testEntries)
	if err != nil {
		t.Fatal(err)
	}
	expanded, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		t.Fatal(err)
	}
	archive := tar.NewReader(expanded)
	for _, want := range testEntries {
		header, err := archive.Next()
		if err != nil {
			t.Fatal(err)
		}
		contents, _ := io.ReadAll(archive)
		if header.Name != "top/"+want.name || header.FileInfo().Mode() != want.mode || !bytes.Equal(contents, want.contents) {
			t.Errorf("got %s %v %q, want %+v", header.Name, header.FileInfo().Mode(), contents, want)
		}
	}
}

func TestZipHoldsEveryFile(t *testing.T) {
	packed, err := packZip("top", testEntries)
	if err != nil {
		t.Fatal(err)
	}
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range testEntries {
		if contents, err := fs.ReadFile(archive, "top/"+want.name); err != nil || !bytes.Equal(contents, want.contents) {
			t.Errorf("%s holds %q, %v", want.name, contents, err)
		}
	}
}
