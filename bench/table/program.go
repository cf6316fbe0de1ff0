// This file runs zcradio on a file, and tells what that cost.

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/zcradio/zcradio/internal/benchmark"
)

const oneCore = "GOMAXPROCS=1"

// build returns the path of a plain "go build".
func build(dir string) (string, error) {
	binary := filepath.Join(dir, "zcradio.exe") // Windows needs the ending, and no system minds it.
	if output, err := exec.Command("go", "build", "-o", binary, "github.com/zcradio/zcradio/cmd/zcradio").CombinedOutput(); err != nil {
		return "", fmt.Errorf("building zcradio (run this from its checkout): %w: %s", err, output)
	}
	return binary, nil
}

// cost is what one run of the program took.
type cost struct {
	wall, cpu time.Duration
	peakBytes int64 // zero where the system does not tell
}

func runProgram(binary string, stdout io.Writer, environment []string, args ...string) (cost, error) {
	var stderr bytes.Buffer
	command := exec.Command(binary, args...)
	command.Env, command.Stdout, command.Stderr = append(os.Environ(), environment...), stdout, &stderr
	start := time.Now()
	if err := command.Start(); err != nil {
		return cost{}, err
	}
	stopWatching := watchMemory(command.Process.Pid)
	err := command.Wait()
	c := cost{wall: time.Since(start), peakBytes: stopWatching()}
	if err != nil {
		return c, fmt.Errorf("%s %v: %w: %s", binary, args, err, stderr.Bytes())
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

// writeFile replaces the last file with at least so much of a workload.
func writeFile(dir string, workload benchmark.Workload, length time.Duration) (benchmark.File, error) {
	file, err := workload.Write(context.Background(), filepath.Join(dir, "air_20Msps.cs8"), length)
	if err != nil {
		return file, err
	}
	// Writing back in the background would disturb the measurement.
	written, err := os.OpenFile(file.Path, os.O_WRONLY, 0)
	if err != nil {
		return file, err
	}
	return file, errors.Join(written.Sync(), written.Close())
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

// run runs the command with --json, into a file.
func (command fileCommand) run(binary string, file benchmark.File, environment ...string) (cost, error) {
	out, err := os.Create(file.Path + ".out")
	if err != nil {
		return cost{}, err
	}
	c, err := runProgram(binary, out, environment, command.name, file.Path, "--json")
	if err = errors.Join(err, out.Close()); err != nil {
		return c, err
	}
	output, err := os.ReadFile(out.Name())
	if found := bytes.Count(output, []byte(command.mark)) * command.framesPerMark; err == nil && 100*found < 98*file.Frames {
		err = fmt.Errorf("%s %s accounted for only %d of %d frames", binary, command.name, found, file.Frames)
	}
	return c, err
}
