// Package testkit serves tests: it seeds property tests, and finds the independent recordings,
// which live beside the checkout in ../shared and are not part of it.
package testkit

import (
	"os"
	"path/filepath"
	"testing"
)

// SharedPath returns the path of a file or folder under ../shared, such as "vectors/sora".
// Where it is absent the test is skipped, or fails under CI=true.
func SharedPath(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(moduleRoot(t), "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		if os.Getenv("CI") == "true" {
			t.Fatalf("reference data is required in CI: %v", err)
		}
		t.Skipf("reference data ../shared/%s is not beside this checkout", name)
	}
	return path
}

func moduleRoot(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			t.Fatal("the test is not running inside a Go module")
		}
		dir = parent
	}
}
