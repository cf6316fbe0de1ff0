//go:build unix

package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gopacket/gopacket/pcapgo"
)

// piped is the program as a process between two pipes.
type piped struct {
	*exec.Cmd
	in     io.WriteCloser
	out    io.ReadCloser
	stderr bytes.Buffer
}

// startPiped starts a process, which is killed if it has not ended in two minutes.
func startPiped(t *testing.T, line string, more ...string) *piped {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	p := &piped{Cmd: exec.CommandContext(ctx, "zcradio", append(strings.Fields(line), more...)...)}
	p.Stderr = &p.stderr
	p.in, _ = p.StdinPipe()
	p.out, _ = p.StdoutPipe()
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	return p
}

func (p *piped) feed(t *testing.T, input string) {
	t.Helper()
	if _, err := io.WriteString(p.in, input); err != nil {
		t.Fatal(err)
	}
}

func (p *piped) expectExit(t *testing.T, code int, words string) {
	t.Helper()
	_ = p.Wait() // The exit code is in ProcessState.
	if got := p.ProcessState.ExitCode(); got != code || !strings.Contains(p.stderr.String(), words) {
		t.Fatalf("exit code %d and %q, want %d and %q", got, &p.stderr, code, words)
	}
}

const rxFromPipe = "rx - --format cs8 --sample-rate 20M "

func TestPcapComesFrameByFrameThroughPipes(t *testing.T) {
	tx := startPiped(t, "tx - --hex -")
	rx := startPiped(t, rxFromPipe+"--pcap -")
	go func() { _, _ = io.Copy(rx.in, tx.out); _ = rx.in.Close() }()

	var capture *pcapgo.Reader
	for line := range strings.Lines(sampleHex()) {
		tx.feed(t, line)
		var err error
		if capture == nil {
			if capture, err = pcapgo.NewReader(rx.out); err != nil {
				t.Fatal(err)
			}
		}
		// This blocks if either process holds the frame back until the next.
		if _, _, err := capture.ReadPacketData(); err != nil {
			t.Fatal(err)
		}
	}
	_ = tx.in.Close()
	rx.expectExit(t, exitDone, "3 good")
	tx.expectExit(t, exitDone, "")
}

func TestASignalLeavesRxFilesValid(t *testing.T) {
	samples := succeed(t, []byte(sampleHex()), "tx - --hex -").stdout
	for name, signal := range map[string]syscall.Signal{"x.wav": syscall.SIGINT, "x.sigmf-meta": syscall.SIGINT, "x.sigmf": syscall.SIGTERM} {
		record, pcap := filepath.Join(t.TempDir(), name), filepath.Join(t.TempDir(), "x.pcap")
		rx := startPiped(t, rxFromPipe+"--json --record", record, "--pcap", pcap)
		rx.feed(t, samples)
		lines := bufio.NewScanner(rx.out)
		for range 3 {
			lines.Scan()
		}
		// The pipe stays open, so rx is waiting to read.
		_ = rx.Process.Signal(signal)
		rx.expectExit(t, exitDone, "")

		if got := succeed(t, nil, "rx --json", record); got.goodPSDUs(t) != sampleHex() || got.stderr != "" {
			t.Errorf("%s gives %+v", name, got)
		}
		if again := succeed(t, nil, "tx - --pcap", pcap); again.stdout != samples || again.stderr != "" {
			t.Errorf("the capture does not hold the three frames: %s", again.stderr)
		}
		if contents := fileBytes(t, record); name == "x.wav" {
			if declared := int(binary.LittleEndian.Uint32(contents[40:])); declared != len(contents)-44 {
				t.Errorf("the WAV file declares %d of its %d bytes", declared, len(contents))
			}
		} else if count := bytes.Count(contents, []byte(`"core:label"`)); count != 3 {
			t.Errorf("%s has %d annotations", name, count)
		}
	}
}

func TestInterruptedTxEndsOnAWholeFrame(t *testing.T) {
	for repeat, want := range map[string]outcome{"0": {code: exitDone}, "1e9": {code: exitFailure, stderr: "zcradio: interrupted"}} {
		tx := startPiped(t, "tx - --beacon x --gap 10us --repeat", repeat)
		start := make([]byte, 100_000)
		if _, err := io.ReadFull(tx.out, start); err != nil {
			t.Fatal(err)
		}
		_ = tx.Process.Signal(syscall.SIGINT)
		rest, _ := io.ReadAll(tx.out)
		tx.expectExit(t, want.code, want.stderr)
		if got := succeed(t, append(start, rest...), rxFromPipe); !strings.HasSuffix(got.stdout, " good, 0 bad\n") || got.stderr != "" {
			t.Errorf("got %+v", got)
		}
	}
}

func TestAClosedPipeIsReported(t *testing.T) {
	samples := succeed(t, []byte(sampleHex()), "tx - --hex -").stdout
	for _, line := range []string{"tx - --beacon x --repeat 0", rxFromPipe, rxFromPipe + "--json", rxFromPipe + "--pcap -"} {
		p := startPiped(t, line)
		_ = p.out.Close()
		_, _ = io.WriteString(p.in, samples) // It may have ended already.
		p.expectExit(t, exitFailure, "zcradio: standard output: the reader closed the pipe")
		if strings.Count(p.stderr.String(), "\n") != 1 {
			t.Errorf("%s says %q", line, &p.stderr)
		}
	}
}

func TestNamedPipes(t *testing.T) {
	fifo := filepath.Join(t.TempDir(), "live_22Msps.cs16")
	if err := syscall.Mkfifo(fifo, 0o600); err != nil {
		t.Fatal(err)
	}
	tx := startPiped(t, "tx --hex -", fifo)
	tx.feed(t, sampleHex())
	_ = tx.in.Close()
	if got := succeed(t, nil, "rx --json", fifo); got.goodPSDUs(t) != sampleHex() || got.stderr != "" {
		t.Errorf("got %+v", got)
	}
	tx.expectExit(t, exitDone, "")
}

func TestWaitingForANamedPipeCanBeInterrupted(t *testing.T) {
	for _, line := range []string{"rx", "tx --beacon x", "tx - --hex"} {
		fifo := filepath.Join(t.TempDir(), "nobody_20Msps.cs8")
		if err := syscall.Mkfifo(fifo, 0o600); err != nil {
			t.Fatal(err)
		}
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(10*time.Millisecond, cancel)
		var stderr bytes.Buffer
		if run(ctx, append(strings.Fields(line), fifo), nil, io.Discard, &stderr); stderr.Len() > 0 && !strings.Contains(stderr.String(), "interrupted") {
			t.Errorf("%s says %s", line, &stderr)
		}
		// Opening both ends frees the goroutine that was left waiting.
		if ends, err := os.OpenFile(fifo, os.O_RDWR, 0); err != nil || ends.Close() != nil {
			t.Error(err)
		}
	}
}
