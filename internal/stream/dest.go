package stream

import (
	"cmp"
	"context"
	"io"

	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Dest is an open DEST: an *iqfile.Writer or a radio. Close completes it.
type Dest interface {
	sdr.Writer
	io.Closer
}

// DestRate returns the sample rate that a DEST will take.
func DestRate(name string, settings Settings) sdr.SampleRate {
	return cmp.Or(settings.SampleRate, iqfile.ParseName(name).SampleRate, sdr.NativeRate)
}

// DestFile returns a DEST as CheckOutputs takes it: empty for a radio.
func DestFile(name string, settings Settings) string {
	if _, isRadio := ParseDevice(name); isRadio {
		return ""
	}
	if name == cli.StandardStream {
		return name
	}
	return iqfile.CreatedPaths(name, recordingContainer(name, settings.Container))[0]
}

// OpenDest creates a recording, or readies a radio to send.
func OpenDest(ctx context.Context, console cli.Console, name string, settings Settings) (Dest, error) {
	if device, isRadio := ParseDevice(name); isRadio {
		return drivers[device.Driver].transmit(ctx, console, device.Args, settings)
	}
	metadata := settings.metadata()
	metadata.SampleRate = DestRate(name, settings)
	recording, err := CreateRecording(ctx, console, name, metadata)
	if err != nil {
		return nil, askForFormat(err)
	}
	return recording, nil
}
