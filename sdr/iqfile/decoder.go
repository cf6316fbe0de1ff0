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

func (d *decoder) inspect(stored []byte, position sdr.SampleCount) []byte {
	if d.stored.Inspect != nil {
		d.stored.Inspect(stored, int64(position)*int64(d.strideBytes()))
	}
	return stored
}

func (d *decoder) checkIQ8() error {
	if d.width != 1 {
		return fmt.Errorf("%s samples do not fit in 8 bits", d.format)
	}
	return nil
}

// roomForIQ8 returns where to read the bytes for dst: in place, unless other channels lie between.
func (d *decoder) roomForIQ8(dst []sdr.IQ8, spare *block) []byte {
	if size := d.strideBytes(); d.channels > 1 {
		return spare.bytes()[:min(len(dst), blockBytes/size)*size]
	}
	return reinterpret[byte](dst)
}

// decodeIQ8 is decode for samples of 8 bits, which stay so. stored is from roomForIQ8.
func (d *decoder) decodeIQ8(dst []sdr.IQ8, stored []byte, position sdr.SampleCount) int {
	if stored = d.pick(d.inspect(stored, position)); d.channels > 1 {
		stored = reinterpret[byte](dst)[:copy(reinterpret[byte](dst), stored)]
	}
	d.flipSigns(stored)
	return len(stored) / 2
}

// decode converts the whole samples of stored, which it may overwrite, into dst. position is
// that of dst[0], for messages.
func (d *decoder) decode(dst []complex64, stored []byte, position sdr.SampleCount) (int, error) {
	samples := d.convert(dst, d.pick(d.inspect(stored, position)))
	if d.kind != float {
		return len(samples), nil
	}
	return d.floats.zeroGaps(samples, position)
}
