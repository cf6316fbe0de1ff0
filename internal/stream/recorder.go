package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Recorder saves a stream's samples as a recording, its frames as a capture, or both. It is
// for callers that cannot take an error, so it keeps the first one.
type Recorder struct {
	recording *iqfile.Writer
	annotator *capture.Annotator
	pcap      *Pcap
	// flushEach passes each frame on at once, for a reader at the other end of a pipe.
	flushEach bool
	err       error
}

// RecorderConfig names a Recorder's files, either of which may be empty, and describes the stream.
type RecorderConfig struct {
	Record, Pcap string
	SampleRate   sdr.SampleRate
	// Channel is the signal's centre, which lies Offset above that of the samples.
	Channel, Offset sdr.Frequency
}

// NewRecorder creates the files.
func NewRecorder(ctx context.Context, console cli.Console, config RecorderConfig) (r *Recorder, err error) {
	r = &Recorder{flushEach: config.Pcap == cli.StandardStream}
	if config.Record != "" {
		metadata := iqfile.Metadata{SampleRate: config.SampleRate, Frequency: config.Channel - config.Offset}
		if r.recording, err = CreateRecording(ctx, console, config.Record, metadata); errors.Is(err, iqfile.ErrUnknownFormat) {
			return nil, fmt.Errorf("%w: end the name in .cs8, .cs16, .cf32, .wav or .sigmf-meta", err)
		} else if err != nil {
			return nil, err
		}
	}
	r.annotator = capture.NewAnnotator(r.recording, config.Offset, console.Warn)
	if config.Pcap != "" {
		if r.pcap, err = CreatePcap(ctx, console, config.Pcap, config.SampleRate, capture.Origin{Frequency: config.Channel}); err != nil {
			_ = r.Close() // The first error is the one that matters.
			return nil, err
		}
	}
	return r, nil
}

// Samples adds a block to the recording.
func (r *Recorder) Samples(block sdr.Block) {
	if r.recording != nil && r.err == nil {
		r.err = r.recording.Write(block.Samples)
	}
}

// Frame adds a frame to the capture, and marks it in a SigMF recording.
func (r *Recorder) Frame(frame dsss.Frame) {
	r.annotator.Mark(frame)
	if r.pcap != nil && r.err == nil {
		if r.err = r.pcap.Write(frame); r.err == nil && r.flushEach {
			r.err = r.pcap.Flush()
		}
	}
}

// Err returns the first failure to write.
func (r *Recorder) Err() error { return r.err }

// Close completes the files, and returns the first failure.
func (r *Recorder) Close() error {
	if r.recording != nil {
		r.err = cmp.Or(r.err, r.recording.Close())
	}
	if r.pcap != nil {
		r.err = cmp.Or(r.err, r.pcap.Close())
	}
	return r.err
}
