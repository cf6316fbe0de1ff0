package stream

import (
	"cmp"
	"context"
	"os"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/cli/fileio"
	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
)

// Pcap is an open --pcap.
type Pcap struct {
	*capture.Writer
	file *os.File // nil for standard output
}

// CreatePcap starts a capture in a file or on standard output. The caller closes it.
func CreatePcap(ctx context.Context, console cli.Console, name string, rate sdr.SampleRate, origin capture.Origin) (*Pcap, error) {
	pcap, destination := &Pcap{}, console.Out
	var err error
	if name != cli.StandardStream {
		if pcap.file, err = fileio.OpenFile(ctx, name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC); err != nil {
			return nil, fileio.WithoutOperation(err)
		}
		destination = pcap.file
	} else if terminal.Is(destination) {
		return nil, cli.Usagef("standard output is a terminal: send the capture to a pipe or a file")
	}
	if pcap.Writer, err = capture.NewWriter(destination, rate, origin); err != nil {
		_ = pcap.file.Close() // The first error is the one that matters.
		return nil, err
	}
	return pcap, nil
}

// Close writes out the frames that are still buffered.
func (p *Pcap) Close() error {
	if p.file == nil {
		return p.Flush()
	}
	return cmp.Or(p.Flush(), p.file.Close())
}
