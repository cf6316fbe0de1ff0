//go:build linux

package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/zcradio/zcradio/internal/testkit/standin"
)

// process is a program on a bench of simulated radios, whose output can be read while it runs.
type process struct {
	t              testing.TB
	command        *exec.Cmd
	stdin          io.WriteCloser
	stdout, stderr sharedBuffer
	ended          chan struct{}
	err            error
}

type sharedBuffer struct {
	mutex  sync.Mutex
	buffer bytes.Buffer
}

func (b *sharedBuffer) Write(text []byte) (int, error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.buffer.Write(text)
}

func (b *sharedBuffer) String() string {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	return b.buffer.String()
}

// anyBench is the USB stand-in, or the SoapySDR test module.
type anyBench interface {
	Command(t testing.TB, name string, args ...string) *exec.Cmd
}

// startOnBench runs a command line whose words are parted by spaces, with further arguments.
func startOnBench(t testing.TB, bench anyBench, line string, more ...string) *process {
	t.Helper()
	words := append(strings.Fields(line), more...)
	p := &process{t: t, command: bench.Command(t, words[0], words[1:]...), ended: make(chan struct{})}
	p.command.Stdout, p.command.Stderr = &p.stdout, &p.stderr
	var err error
	if p.stdin, err = p.command.StdinPipe(); err == nil {
		err = p.command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.ended)
		p.err = p.command.Wait()
	}()
	t.Cleanup(func() {
		if <-p.ended; t.Failed() {
			t.Logf("%s\n%s%.3000s", line, &p.stderr, &p.stdout)
		}
	})
	return p
}

func (p *process) hasEnded() bool {
	select {
	case <-p.ended:
		return true
	default:
		return false
	}
}

// waitFor fails if the process ends first.
func (p *process) waitFor(what string, done func() bool) {
	p.t.Helper()
	standin.WaitFor(p.t, what, func() bool {
		p.t.Helper()
		if ended := p.hasEnded(); ended && !done() {
			p.t.Fatalf("it ended before %s: %v", what, p.err)
		}
		return done()
	})
}

func (p *process) waitForMode(radio *standin.Radio, mode int64) {
	p.t.Helper()
	p.waitFor("the radio's mode changed", func() bool { return radio.Mode.Load() == mode })
}

func (p *process) waitToSay(text string) {
	p.t.Helper()
	p.waitFor("it said "+text, func() bool { return strings.Contains(p.stdout.String()+p.stderr.String(), text) })
}

func (p *process) signal(signal syscall.Signal) *process {
	p.t.Helper()
	if err := p.command.Process.Signal(signal); err != nil {
		p.t.Fatal(err)
	}
	return p
}

// exits waits for the process, and checks its exit code and that its output has some texts.
func (p *process) exits(want int, texts ...string) *process {
	p.t.Helper()
	standin.WaitFor(p.t, "the process to end", p.hasEnded)
	code := exitDone
	if exit, ok := errors.AsType[*exec.ExitError](p.err); ok {
		code = exit.ExitCode()
	}
	if code != want {
		p.t.Fatalf("exit code %d (%v), want %d", code, p.err, want)
	}
	for _, text := range texts {
		if !strings.Contains(p.stdout.String()+p.stderr.String(), text) {
			p.t.Fatalf("it did not say %q", text)
		}
	}
	return p
}

// printed returns the JSON objects that a process has printed so far.
func printed[T any](p *process) (objects []T) {
	p.t.Helper()
	for line := range strings.Lines(p.stdout.String()) {
		if !strings.HasSuffix(line, "\n") {
			break
		}
		objects = append(objects, *new(T))
		if err := json.Unmarshal([]byte(line), &objects[len(objects)-1]); err != nil {
			p.t.Fatalf("%v in %q", err, line)
		}
	}
	return objects
}

func expectIdle(t *testing.T, radios ...*standin.Radio) {
	t.Helper()
	for _, radio := range radios {
		if mode := radio.Mode.Load(); mode != standin.Off {
			t.Errorf("a radio was left in mode %d", mode)
		}
		if radio.AmpArmed.Load()+radio.BiasTeeArmed.Load() != 0 {
			t.Error("a radio was left with its amp or bias tee armed")
		}
	}
}
