package stream

import (
	"cmp"
	"context"
	"io"
	"os"
	"sync"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
)

// Pcap is a capture that is being written. After a failure every method returns that error.
type Pcap struct {
	name string
	rate sdr.SampleRate
	// replaces is set if an earlier file stays until the first frame.
	replaces bool

	mutex  sync.Mutex
	origin capture.Origin
	file   io.WriteCloser  // nil until a regular file is created
	writer *capture.Writer // nil until the header is written
	err    error
	closed bool
}

func openPcap(ctx context.Context, console cli.Console, config OutputConfig) (*Pcap, error) {
	name := config.Pcap
	if name == cli.StandardStream && terminal.Is(console.Out) {
		return nil, cli.Usagef("standard output is a terminal: send the capture to a pipe or a file")
	}
	pipe, err := openPipe(ctx, console, name)
	if err != nil {
		return nil, err
	}
	p := &Pcap{
		name: name, rate: config.Metadata.SampleRate, replaces: pipe == nil && fileio.HasContent(name),
		origin: capture.Origin{Frequency: config.Channel}, file: pipe,
	}
	// Wireshark waits for the header, and a pipe that cannot take it must fail before any file is touched.
	if pipe != nil && !p.start() {
		_, err = p.complete()
		return nil, err
	}
	return p, nil
}

// start creates the file and writes its header, once, and reports whether frames can follow.
func (p *Pcap) start() bool {
	if p.closed || p.err != nil || p.writer != nil {
		return !p.closed && p.err == nil
	}
	if p.file == nil {
		file, err := os.OpenFile(p.name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o666)
		if p.err = err; err != nil {
			return false
		}
		p.file = file
	}
	p.writer, p.err = capture.NewWriter(p.file, p.rate, p.origin)
	return p.err == nil
}

func (p *Pcap) writeHeader() error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.start()
	return p.err
}

// Origin returns the origin in force.
func (p *Pcap) Origin() capture.Origin {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.origin
}

// SetOrigin changes the time and channel for the frames that follow.
func (p *Pcap) SetOrigin(origin capture.Origin) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.origin = origin
}

// Write adds a frame.
func (p *Pcap) Write(frame dsss.Frame) error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.start() {
		p.writer.SetOrigin(p.origin)
		p.err = p.writer.Write(frame)
	}
	return p.err
}

// Flush passes on all frames so far. Before the first it writes the header of a new file, for
// a reader that follows it, but leaves an earlier capture alone.
func (p *Pcap) Flush() error {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if (p.writer != nil || !p.replaces) && p.start() {
		p.err = p.writer.Flush()
	}
	return p.err
}

func (p *Pcap) complete() (written bool, err error) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if p.file != nil && !p.closed {
		if p.err == nil {
			p.err = p.writer.Flush()
		}
		p.err = cmp.Or(p.err, p.file.Close())
	}
	p.closed = true
	return p.file != nil, p.err
}
