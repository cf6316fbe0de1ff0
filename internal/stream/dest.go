package stream

import (
	"cmp"
	"context"
	"io"
	"path/filepath"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Dest is an open DEST: a recording or a radio.
type Dest interface {
	sdr.Writer
	// Mark annotates a frame that was written, where the DEST keeps annotations.
	Mark(frame dsss.Frame)
	// Close completes it.
	io.Closer
}

// DestRate returns the sample rate that a DEST will take.
func DestRate(name string, settings Settings) sdr.SampleRate {
	return cmp.Or(settings.SampleRate, iqfile.ParseName(name).SampleRate, sdr.NativeRate)
}

// DestChannel returns the Wi-Fi channel of a DEST: the default one if nothing gives a
// frequency, and zero for a frequency that is no channel.
func DestChannel(name string, settings Settings) int {
	channel, _ := driver.ChannelAt(cmp.Or(settings.Frequency, iqfile.ParseName(name).Frequency, DefaultCentre))
	return channel
}

// DestFiles returns the files that a DEST writes: none for a radio.
func DestFiles(name string, settings Settings) []string {
	if _, isRadio := ParseDevice(name); isRadio {
		return nil
	}
	return recordingPaths(name, settings.Container)
}

// OpenDest opens a recording as one of [Outputs], or readies a radio to send.
func OpenDest(ctx context.Context, console cli.Console, name string, settings Settings) (Dest, error) {
	if device, isRadio := ParseDevice(name); isRadio {
		return drivers[device.Driver].transmit(ctx, console, device.Args, settings)
	} else if name == "" {
		return nil, cli.Usagef("the name of the DEST is empty")
	}
	if doubt := parse.FileName(filepath.Base(name)).RateDoubt; doubt != "" && settings.SampleRate == 0 {
		console.Warnf("%s: %s", name, withFlagAdvice(doubt))
	}
	metadata := settings.metadata()
	metadata.SampleRate = DestRate(name, settings)
	outputs, err := OpenOutputs(ctx, console, OutputConfig{Record: name, Metadata: metadata})
	if err != nil {
		return nil, askForFormat(err)
	}
	return recordingDest{outputs.Recording, outputs}, nil
}

type recordingDest struct {
	*Recording
	outputs *Outputs
}

func (d recordingDest) Close() error { return d.outputs.Close(nil) }
