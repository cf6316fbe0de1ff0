package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

func TestTheArchiveHoldsWhatTheManualLinksTo(t *testing.T) {
	documents, err := readManual(os.DirFS("../.."))
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"README.md", "docs/images/live.png", "examples/office.toml", "sim/example_test.go", "dsss/example_test.go"} {
		if !slices.ContainsFunc(documents, func(e entry) bool { return e.name == name && len(e.contents) > 0 }) {
			t.Errorf("%s is missing", name)
		}
	}
}

func TestABrokenLinkStopsARelease(t *testing.T) {
	_, err := readManual(fstest.MapFS{
		"LICENSE": {}, "examples/a.toml": {}, "README.md": {Data: []byte("[a](docs/a.md#top) [b](https://example.com/b) [c](#c)")},
		"docs/a.md": {Data: []byte("[gone](../gone.go)")},
	})
	if !strings.Contains(fmt.Sprint(err), "docs/a.md links to ../gone.go") {
		t.Errorf("got %v", err)
	}
}
