package extcap

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream"
)

// NoCaptureFilter is the answer to any capture filter.
const NoCaptureFilter = "zcradio takes no capture filter: use a display filter"

// Request is what Wireshark asks to capture, and where it waits for the frames.
type Request struct {
	Interface, FIFO, Filter string
	// File is an option of the Recording interface, Serial one of Radio, and Args one of Soapy.
	File, Serial, Args string
}

// Decoder is rx: it writes the frames of a SOURCE to the capture of that name, with stdout as standard output.
type Decoder func(source, pcap string, stdout io.Writer) error

// Capture decodes the requested SOURCE into Wireshark's pipe. That is opened first, since
// Wireshark waits on it and learns of a failure by its closing.
func (r Request) Capture(ctx context.Context, decode Decoder) error {
	if r.FIFO == "" || r.FIFO == cli.StandardStream {
		return cli.Usagef("--capture needs --fifo with the name of a pipe")
	}
	if info, err := os.Stat(r.FIFO); errors.Is(err, fs.ErrNotExist) || err == nil && info.Mode().IsRegular() {
		// A person trying the interface names a file, which is guarded as any --pcap is.
		return r.decodeInto(decode, r.FIFO, io.Discard)
	}
	fifo, err := fileio.OpenFile(ctx, r.FIFO, os.O_WRONLY)
	if err != nil {
		return fileio.WithoutOperation(err)
	}
	defer fifo.Close() //nolint:errcheck // Every write was checked.
	pipe := terminal.NewOutput(fifo, func() {})
	err = r.decodeInto(decode, cli.StandardStream, pipe)
	// Wireshark stops a capture with a signal or by closing the pipe.
	if errors.Is(err, context.Canceled) || pipe.Err() != nil && !errors.Is(pipe.Err(), syscall.ENOSPC) {
		return nil
	}
	return err
}

func (r Request) decodeInto(decode Decoder, pcap string, stdout io.Writer) error {
	source := r.File
	switch r.Interface {
	case Soapy:
		source = stream.Device{Driver: stream.Soapy, Args: r.Args}.String()
	case Radio:
		source = stream.Device{Driver: stream.HackRF, Args: r.Serial}.String()
	}
	switch {
	case r.Filter != "":
		return cli.Usagef(NoCaptureFilter)
	case source == "":
		return cli.Usagef("choose a recording in the options of %s", r.Interface)
	}
	return decode(source, pcap, stdout)
}
