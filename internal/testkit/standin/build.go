//go:build linux

package standin

import (
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

const oldLibraryName = "libhackrf-old.so"

//go:embed testdata
var sources embed.FS

// build returns the folder that holds the compiled libraries.
func build(t testing.TB) string {
	t.Helper()
	if err := missingTools(); err != nil {
		const message = "the HackRF tests need gcc, hackrf, libhackrf-dev and libusb-1.0-0-dev: %v"
		if os.Getenv("CI") == "true" {
			t.Fatalf(message, err)
		}
		t.Skipf(message, err)
	}
	dir, err := compiled()
	if err != nil {
		t.Fatal(err)
	}
	return dir
}

var missingTools = sync.OnceValue(func() error {
	if _, err := exec.LookPath("hackrf_transfer"); err != nil {
		return err
	}
	headers := exec.Command("cc", "-E", "-include", "libusb-1.0/libusb.h", "-include", "libhackrf/hackrf.h", "-x", "c", os.DevNull)
	if err := headers.Run(); err != nil {
		return fmt.Errorf("looking for the C headers: %w", err)
	}
	return nil
})

// compiled builds once for each version of the sources, in the user's cache.
var compiled = sync.OnceValues(func() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = os.TempDir()
	}
	dir := filepath.Join(cache, "zcradio-standin-"+sourceHash())
	if _, err := os.Stat(dir); err == nil {
		return dir, nil
	}
	draft := fmt.Sprint(dir, ".", os.Getpid())
	defer func() { _ = os.RemoveAll(draft) }()
	if err := os.CopyFS(draft, sources); err != nil {
		return "", err
	}
	for _, args := range [][]string{
		{"-o", "libusb-1.0.so.0", "testdata/usb.c", "testdata/control.c", "testdata/stream.c", "testdata/channel.c", "testdata/clock.c", "-lm",
			"-O3", "-march=native", "-fno-strict-aliasing", "-ffinite-math-only", "-fno-signed-zeros", "-fno-math-errno", "-fcx-limited-range"},
		{"-o", oldLibraryName, "testdata/old/libhackrf.c", "-ldl"},
	} {
		compiler := exec.Command("cc", append(args, "-Wall", "-shared", "-fPIC", "-pthread")...)
		compiler.Dir = draft
		if output, err := compiler.CombinedOutput(); err != nil {
			return "", fmt.Errorf("compiling the stand-in: %w\n%s", err, output)
		}
	}
	_ = os.Rename(draft, dir) // This fails if another package's tests got there first.
	_, err = os.Stat(dir)
	return dir, err
})

func sourceHash() string {
	hash := sha256.New()
	// Reading embedded files cannot fail.
	_ = fs.WalkDir(sources, ".", func(path string, _ fs.DirEntry, _ error) error {
		text, _ := sources.ReadFile(path)
		hash.Write(text)
		return nil
	})
	return fmt.Sprintf("%.8x", hash.Sum(nil))
}
