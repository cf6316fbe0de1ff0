package extcap

import (
	"context"
	"errors"
	"io"
	"os"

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
	// File is an option of the Recording interface, and Serial one of the Radio interface.
	File, Serial string
}

// Capture has decode write the frames of the requested SOURCE as pcap into Wireshark's pipe.
// The pipe is opened first, since Wireshark waits on it and learns of a failure by its closing.
func (r Request) Capture(ctx context.Context, console cli.Console, decode func(source string, pcap io.Writer) error) error {
	if r.FIFO == "" {
		return cli.Usagef("--capture needs --fifo")
	}
	source := r.File
	if r.Interface == Radio {
		source = stream.Device{Driver: stream.HackRF, Args: r.Serial}.String()
	}
	if err := stream.CheckOutputs(console, []fileio.Place{fileio.AtPath(source)}, r.FIFO); err != nil {
		return err
	}
	fifo, err := fileio.OpenFile(ctx, r.FIFO, os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return fileio.WithoutOperation(err)
	}
	defer fifo.Close() //nolint:errcheck // Every write was checked.
	switch {
	case r.Filter != "":
		return cli.Usagef(NoCaptureFilter)
	case source == "":
		return cli.Usagef("choose a recording in the options of %s", r.Interface)
	}

	pipe := terminal.NewOutput(fifo, func() {})
	err = decode(source, pipe)
	// Wireshark stops a capture with a signal or by closing the pipe.
	if errors.Is(err, context.Canceled) || pipe.Err() != nil && cli.IsPipe(r.FIFO) {
		return nil
	}
	return err
}
