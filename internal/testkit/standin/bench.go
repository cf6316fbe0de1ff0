//go:build linux

package standin

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
	"unsafe"

	"github.com/zcradio/zcradio/internal/testkit/rig"
	"github.com/zcradio/zcradio/sdr"
)

const (
	benchVariable  = "STANDIN_BENCH"
	insideVariable = "STANDIN_INSIDE"
)

// Options describe a bench.
type Options struct {
	Radios int
	// SpeedPercent is the most that the bench's clock runs at against the wall's; zero means 100.
	SpeedPercent int
	// Impatient lets the clock run on, as a real radio's does, when a host is late.
	// Otherwise it waits, and samples are lost and deadlines missed only on request.
	Impatient bool
	// OldLibrary hides the flush and the shortfall counters from the driver.
	OldLibrary bool
	// SharedBus gives the library the call of 2026 that tells of a shared bus, and puts all radios on one.
	SharedBus bool
}

// Bench is a few radios on one channel.
type Bench struct {
	// Env holds the variables that put a process on the bench.
	Env    []string
	shared *sharedFile
}

// New sets up a bench for programs that the test starts.
func New(t testing.TB, options Options) *Bench {
	t.Helper()
	dir, path := libraries.Build(t), rig.NewSharedFile(t)
	bench := attach(t, path)
	bench.Env = []string{benchVariable + "=" + path, "LD_LIBRARY_PATH=" + dir}
	if options.OldLibrary {
		bench.Env = append(bench.Env, "ZCRADIO_LIBHACKRF="+filepath.Join(dir, oldLibraryName))
	} else if options.SharedBus {
		bench.Env = append(bench.Env, "ZCRADIO_LIBHACKRF="+filepath.Join(dir, sharedBusLibraryName))
	}

	shared := bench.shared
	shared.radioCount, shared.speedPercent = int64(options.Radios), 100
	if options.SpeedPercent != 0 {
		shared.speedPercent = int64(options.SpeedPercent)
	}
	if !options.Impatient {
		shared.patient = 1
	}
	shared.now.Store(1) // The C side takes time zero for "never".
	for i := range shared.radios {
		shared.radios[i].USBAPI.Store(0x0106)
		shared.radios[i].Board.Store(BoardOne)
		shared.radios[i].RateMillihertz.Store(10e9)
		shared.radios[i].FilterHz.Store(7e6)
	}
	return bench
}

// Run runs body on a new bench. A process can be on only one bench, from its start,
// so the test binary starts again and runs the calling test alone.
func Run(t *testing.T, options Options, body func(*Bench)) {
	t.Helper()
	if os.Getenv(insideVariable) != "" {
		body(attach(t, os.Getenv(benchVariable)))
		return
	}
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	args := []string{"-test.run=" + pattern, "-test.v", fmt.Sprint("-test.timeout=", 2*rig.Patience)}
	for _, arg := range os.Args[1:] {
		if strings.HasPrefix(arg, "-test.short") || strings.HasPrefix(arg, "-test.gocoverdir") {
			args = append(args, arg)
		}
	}
	command := New(t, options).Command(t, os.Args[0], args...)
	command.Env = append(command.Env, insideVariable+"=1")
	output, err := command.CombinedOutput()
	if err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()) {
		t.Fatalf("on the bench: %v\n%s", err, output)
	}
	t.Logf("on the bench:\n%s", output)
}

// Command prepares a program to run on the bench. It is killed when the test ends.
func (b *Bench) Command(t testing.TB, name string, args ...string) *exec.Cmd {
	command := exec.CommandContext(t.Context(), name, args...)
	command.Env = append(os.Environ(), b.Env...)
	return command
}

// Radio returns one of the bench's radios.
func (b *Bench) Radio(index int) *Radio { return &b.shared.radios[index] }

// Now returns the time on the bench's clock.
func (b *Bench) Now() time.Duration {
	return sdr.NativeRate.Duration(sdr.SampleCount(b.shared.now.Load()))
}

// WaitFor polls until done returns true, and fails the test after [rig.Patience].
func WaitFor(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(rig.Patience); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func attach(t testing.TB, path string) *Bench {
	t.Helper()
	shared, unmap, err := mapFile(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(unmap)
	return &Bench{shared: shared}
}

func mapFile(path string) (shared *sharedFile, unmap func(), err error) {
	memory, unmap, err := rig.Map(path, unsafe.Sizeof(sharedFile{}))
	return (*sharedFile)(memory), unmap, err
}
