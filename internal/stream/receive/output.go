package receive

import (
	"cmp"
	"io"
	"sync"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

const (
	// A recording's frames are passed on in batches of at most this size and age.
	batchBytes = 64 << 10
	batchAge   = 50 * time.Millisecond
)

// PcapWriter is a *stream.Pcap or a *capture.Writer.
type PcapWriter interface {
	Origin() capture.Origin
	SetOrigin(capture.Origin)
	Write(dsss.Frame) error
	Flush() error
}

// Output passes frames on as lines of text, as pcap, or both. Set its fields before use.
type Output struct {
	// Lines, if set, gets whole lines as made by AppendLine.
	Lines      io.Writer
	AppendLine func(dst []byte, frame dsss.Frame, rate sdr.SampleRate) []byte
	Rate       sdr.SampleRate

	// Pcap, if set, takes each frame's time and channel from its capture, moved by Offset.
	Pcap     PcapWriter
	Captures []iqfile.Capture
	Offset   sdr.Frequency

	// Live passes each frame on at once.
	Live bool

	mutex   sync.Mutex
	pending []byte
	started bool // a frame has come
	timer   *time.Timer
	err     error
}

// Write takes the next frame. It returns the first error that passing frames on has met.
func (o *Output) Write(frame dsss.Frame) error {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.started = true; o.Lines != nil {
		o.pending = o.AppendLine(o.pending, frame, o.Rate)
	}
	if o.Pcap != nil {
		for ; len(o.Captures) > 0 && o.Captures[0].Start <= max(frame.Start, 0); o.Captures = o.Captures[1:] {
			o.enter(o.Captures[0])
		}
		o.err = cmp.Or(o.err, o.Pcap.Write(frame))
	}
	if o.Live || len(o.pending) >= batchBytes {
		o.flush()
	} else if o.timer == nil {
		o.timer = time.AfterFunc(batchAge, func() { _ = o.Flush() }) // The next call returns the error.
	}
	return o.err
}

// enter moves to a capture. One without a time goes on from the one before.
func (o *Output) enter(next iqfile.Capture) {
	origin := o.Pcap.Origin()
	if !next.Time.IsZero() {
		origin.Position, origin.Time = next.Start, next.Time
	}
	if origin.Frequency = 0; next.Frequency != 0 {
		origin.Frequency = next.Frequency + o.Offset
	}
	o.Pcap.SetOrigin(origin)
}

// Flush passes on all frames so far. Call it after the last one.
func (o *Output) Flush() error {
	o.mutex.Lock()
	defer o.mutex.Unlock()
	if o.timer != nil {
		o.timer.Stop()
		o.timer = nil
	}
	o.flush()
	return o.err
}

func (o *Output) flush() {
	if o.Pcap != nil && o.started {
		o.err = cmp.Or(o.err, o.Pcap.Flush())
	}
	if len(o.pending) > 0 {
		_, err := o.Lines.Write(o.pending)
		o.pending, o.err = o.pending[:0], cmp.Or(o.err, err)
	}
}
