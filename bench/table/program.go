package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"
	"unsafe"

	"github.com/zcradio/zcradio/bench/internal/workload"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// program is zcradio from a plain "go build", with a directory for its files.
type program struct{ dir, binary string }

const (
	oneCore = "GOMAXPROCS=1"
	plainGo = kernel.LevelVariable + "=go"
)

func buildProgram(dir string) (program, error) {
	p := program{dir: dir, binary: filepath.Join(dir, "zcradio")}
	if runtime.GOOS == "windows" {
		p.binary += ".exe"
	}
	if output, err := exec.Command("go", "build", "-o", p.binary, "github.com/zcradio/zcradio/cmd/zcradio").CombinedOutput(); err != nil {
		return p, fmt.Errorf("building zcradio (run this from its checkout): %w: %s", err, output)
	}
	return p, nil
}

// cost is what one run of the program took.
type cost struct {
	wall, cpu time.Duration
	peakBytes int64 // zero where the system does not tell
}

func (p program) run(stdout io.Writer, environment []string, args ...string) (cost, error) {
	var stderr bytes.Buffer
	command := exec.Command(p.binary, args...)
	command.Env, command.Stdout, command.Stderr = append(os.Environ(), environment...), stdout, &stderr
	start := time.Now()
	if err := command.Start(); err != nil {
		return cost{}, err
	}
	stopWatching := watchMemory(command.Process.Pid)
	err := command.Wait()
	c := cost{wall: time.Since(start), peakBytes: stopWatching()}
	if err != nil {
		return c, fmt.Errorf("zcradio %v: %w: %s", args, err, stderr.Bytes())
	}
	c.cpu = command.ProcessState.UserTime() + command.ProcessState.SystemTime()
	return c, nil
}

// watchMemory polls the peak resident set (VmHWM) on Linux. The peak that wait returns would include
// this process's memory from before the exec.
func watchMemory(pid int) (stop func() (peakBytes int64)) {
	done, result := make(chan struct{}), make(chan int64)
	go func() {
		var kilobytes int64
		for {
			select {
			case <-done:
				result <- 1024 * kilobytes
				return
			case <-time.After(100 * time.Millisecond):
				status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
				if _, value, found := bytes.Cut(status, []byte("VmHWM:")); found {
					_, _ = fmt.Sscan(string(value), &kilobytes)
				}
			}
		}
	}()
	return func() int64 {
		close(done)
		return <-result
	}
}

// file is copies of a recording, one after another.
type file struct {
	path            string
	samples, frames int
}

// write replaces the last file with at least so much of a recording.
func (p program) write(recording workload.Recording, length time.Duration) (f file, err error) {
	f.path = filepath.Join(p.dir, "air_20Msps.cs8")
	out, err := os.Create(f.path)
	if err != nil {
		return f, err
	}
	for err == nil && f.samples < int(sdr.NativeRate.Samples(length)) {
		_, err = out.Write(bytesOf(recording.Samples))
		f.samples, f.frames = f.samples+len(recording.Samples), f.frames+recording.Frames
	}
	// Writing back in the background would disturb the measurement.
	return f, errors.Join(err, out.Sync(), out.Close())
}

func bytesOf(samples []sdr.IQ8) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), 2*len(samples))
}

// fileCommand is a command that reads a recording. Its output holds the text mark once for every
// framesPerMark frames, which shows that it did the work.
type fileCommand struct {
	name          string
	mark          string
	framesPerMark int
}

var (
	rx    = fileCommand{"rx", `"fcs_ok":true`, 1}
	slots = fileCommand{"slots", `"kind":"acked"`, 2}
)

// runOn runs a command with --json, into a file.
func (p program) runOn(f file, command fileCommand, environment ...string) (cost, error) {
	out, err := os.Create(filepath.Join(p.dir, "output.json"))
	if err != nil {
		return cost{}, err
	}
	c, err := p.run(out, environment, command.name, f.path, "--json")
	if err = errors.Join(err, out.Close()); err != nil {
		return c, err
	}
	output, err := os.ReadFile(out.Name())
	if found := bytes.Count(output, []byte(command.mark)) * command.framesPerMark; err == nil && found < f.frames*98/100 {
		err = fmt.Errorf("zcradio %s accounted for only %d of %d frames", command.name, found, f.frames)
	}
	return c, err
}

// readSpeed returns how fast a file's samples can be read with nothing done to them.
func readSpeed(f file) (samplesPerSecond, error) {
	in, err := os.Open(f.path)
	if err != nil {
		return 0, err
	}
	start := time.Now()
	for block := make([]byte, 1<<16); err == nil; {
		_, err = in.Read(block)
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return speedOf(f.samples, time.Since(start)), errors.Join(err, in.Close())
}
