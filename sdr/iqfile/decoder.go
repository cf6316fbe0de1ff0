// This file turns a recording's stored bytes into the samples of one of its channels.

package iqfile

import (
	"cmp"
	"fmt"

	"github.com/zcradio/zcradio/sdr"
)

// maxChannels keeps a sample of every channel well within a block.
const maxChannels = 256

// decoder converts one of the channels that a recording interleaves. Goroutines may share it.
type decoder struct {
	encoding
	channels int
	channel  int // counted from zero
	floats   floatCheck
	stored   Stored
}

// newDecoder chooses among the channels that the options or else the recording state.
func (o ReadOptions) newDecoder(stored encoding, stated int) (*decoder, error) {
	channels := cmp.Or(o.Channels, stated, 1)
	channel, err := o.chooseChannel(channels)
	return &decoder{encoding: stored, channels: channels, channel: channel, floats: floatCheck{options: o}}, err
}

// chooseChannel counts from zero.
func (o ReadOptions) chooseChannel(channels int) (int, error) {
	switch {
	case channels < 1 || channels > maxChannels:
		return 0, fmt.Errorf("%d channels are outside the limit of 1 to %d", channels, maxChannels)
	case o.Channel < 0 || o.Channel > channels:
		return 0, fmt.Errorf("there is no channel %d of %d", o.Channel, channels)
	case o.Channel == 0 && channels > 1:
		o.warnf("the recording has %d channels: reading the first", channels)
	}
	return max(o.Channel-1, 0), nil
}

func (d *decoder) samplesIn(bytes int64) sdr.SampleCount {
	return sdr.SampleCount(bytes / int64(d.strideBytes()))
}

// strideBytes returns the distance from one sample of a channel to its next.
func (d *decoder) strideBytes() int { return d.channels * d.sampleBytes() }

// pick moves the chosen channel's samples to the start of stored, and returns that part.
func (d *decoder) pick(stored []byte) []byte {
	if d.channels == 1 {
		return stored
	}
	size, stride := d.sampleBytes(), d.strideBytes()
	count := len(stored) / stride
	for i := range count {
		copy(stored[i*size:][:size], stored[i*stride+d.channel*size:])
	}
	return stored[:count*size]
}

// decode converts the whole samples of stored, which it may overwrite, into dst. position is
// that of dst[0], for messages.
func (d *decoder) decode(dst []complex64, stored []byte, position sdr.SampleCount) (int, error) {
	if d.stored.Inspect != nil {
		d.stored.Inspect(stored, int64(position)*int64(d.strideBytes()))
	}
	samples := d.convert(dst, d.pick(stored))
	if d.kind != float {
		return len(samples), nil
	}
	return d.floats.zeroGaps(samples, position)
}
