//go:build linux

// Package rig holds what the simulated radios have in common: C libraries that are compiled on
// demand, and a file in memory that their processes share.
package rig

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"
)

// Patience is how long a test waits for what must come. It only ends a hang, so no load may reach it.
const Patience = 4 * time.Minute

// Libraries are shared libraries that tests compile, once for each version of their sources, in the user's cache.
type Libraries struct {
	Name    string
	Sources fs.FS
	// Programs and Headers must be installed. Needs names the packages that hold them.
	Needs             string
	Programs, Headers []string
	// Commands are compilers with their arguments, one for each library.
	Commands [][]string

	once            sync.Once
	dir             string
	missing, failed error
}

// Build returns the folder that holds the libraries.
func (l *Libraries) Build(t testing.TB) string {
	t.Helper()
	l.once.Do(func() {
		if l.missing = l.findTools(); l.missing == nil {
			l.dir, l.failed = l.compile()
		}
	})
	if l.missing != nil {
		Lacking(t, l.Needs, l.missing)
	}
	if l.failed != nil {
		t.Fatal(l.failed)
	}
	return l.dir
}

// Lacking skips a test that needs something which is not installed, but fails it under CI=true.
func Lacking(t testing.TB, needs string, cause error) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s: %v", needs, cause)
	}
	t.Skipf("%s: %v", needs, cause)
}

func (l *Libraries) findTools() error {
	for _, program := range l.Programs {
		if _, err := exec.LookPath(program); err != nil {
			return err
		}
	}
	for _, header := range l.Headers {
		if err := exec.Command("cc", "-E", "-include", header, "-x", "c", os.DevNull).Run(); err != nil {
			return fmt.Errorf("looking for %s: %w", header, err)
		}
	}
	return nil
}

func (l *Libraries) compile() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	dir := filepath.Join(cache, "zcradio-"+l.Name+"-"+l.sourceHash())
	if _, err := os.Stat(dir); err == nil {
		return dir, nil
	}
	draft := fmt.Sprint(dir, ".", os.Getpid())
	defer func() { _ = os.RemoveAll(draft) }()
	if err := os.CopyFS(draft, l.Sources); err != nil {
		return "", err
	}
	for _, words := range l.Commands {
		compiler := exec.Command(words[0], slices.Concat(words[1:], []string{"-Wall", "-shared", "-fPIC", "-pthread"})...)
		compiler.Dir = draft
		if output, err := compiler.CombinedOutput(); err != nil {
			return "", fmt.Errorf("compiling the %s: %w\n%s", l.Name, err, output)
		}
	}
	_ = os.Rename(draft, dir) // This fails if another package's tests got there first.
	_, err = os.Stat(dir)
	return dir, err
}

func (l *Libraries) sourceHash() string {
	hash := sha256.New()
	// Reading embedded files cannot fail.
	_ = fs.WalkDir(l.Sources, ".", func(path string, _ fs.DirEntry, _ error) error {
		text, _ := fs.ReadFile(l.Sources, path)
		hash.Write(text)
		return nil
	})
	return fmt.Sprintf("%.8x", hash.Sum(nil))
}
