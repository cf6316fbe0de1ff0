package transmit

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/stream/capture"
)

// Input is a file or pipe of frames, as lines of hex or as a capture.
type Input struct {
	Name string
	Pcap bool
	// The others are as in Rules.
	FCS        FCSRule
	Mode       dsss.Mode
	ForceRate  bool
	KeepTiming bool
	Gap        time.Duration
}

// Frames returns the input's frames. A file is read through once beforehand, so that a
// fault in it stops the command before anything is sent or overwritten.
func (in Input) Frames(ctx context.Context, console cli.Console) (Frames, error) {
	warn := func(message string) { console.Warnf("%s: %s", cli.InputLabel(in.Name), message) }
	if cli.IsPipe(in.Name) {
		return in.read(ctx, console, warn), nil
	}
	for _, err := range in.read(ctx, console, warn) {
		if err != nil {
			return nil, err
		}
	}
	return in.read(ctx, console, func(string) {}), nil
}

// read returns frames that open the input anew for each pass over them.
func (in Input) read(ctx context.Context, console cli.Console, warn func(string)) Frames {
	rules := Rules{FCS: in.FCS, Mode: in.Mode, ForceRate: in.ForceRate, KeepTiming: in.KeepTiming, Gap: in.Gap, Unit: "line", Warn: warn}
	packets := capture.ReadHex
	if in.Pcap {
		rules.Unit, packets = "packet", func(r io.Reader) capture.Packets { return capture.ReadPcap(r, warn) }
	}
	return func(yield func(Frame, error) bool) {
		file, err := console.OpenInput(ctx, in.Name)
		if err != nil {
			yield(Frame{}, err)
			return
		}
		defer file.Close() //nolint:errcheck // It was only read.
		for frame, err := range rules.Frames(packets(file)) {
			if err = cmp.Or(ctx.Err(), err); err != nil {
				err = fmt.Errorf("%s: %w", cli.InputLabel(in.Name), err)
			}
			if !yield(frame, err) || err != nil {
				return
			}
		}
	}
}
