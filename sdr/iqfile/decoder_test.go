package iqfile

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/sdr"
)

// bothWays reads the same contents as a file and through a pipe.
func bothWays(t testing.TB, name string, contents []byte, options ReadOptions) []result {
	t.Helper()
	return []result{readFile(t, files{name: contents}.write(t, name), options), readStream(&choppyReader{contents, []int{7, 4000, 100_000}}, name, options)}
}

// channelOf returns one of the channels that samples interleave, counting from 1.
func channelOf(samples []complex64, channel, channels int) (chosen []complex64) {
	for row := range slices.Chunk(samples, channels) {
		chosen = append(chosen, row[channel-1])
	}
	return chosen
}

func TestAnyChannelOfAnyFormat(t *testing.T) {
	signal := testSignal(12_000)
	stored := datatypes(signal)
	rapid.Check(t, func(r *rapid.T) {
		datatype := rapid.SampledFrom([]string{"ci8", "cu8", "ci16_le", "cf32_le", "cf64_be"}).Draw(r, "datatype")
		options := ReadOptions{Override: Metadata{Format: Format(datatype), SampleRate: 20e6}, Channels: rapid.IntRange(1, 6).Draw(r, "channels")}
		options.Channel = rapid.IntRange(1, options.Channels).Draw(r, "channel")
		for _, got := range bothWays(t, "x", stored[datatype], options) {
			got.expect(t, channelOf(signal, options.Channel, options.Channels), "")
		}
	})
}

func TestChannelsThatAFileStates(t *testing.T) {
	signal := testSignal(300)
	stored := datatypes(signal)
	directory := files{
		"x.wav":        riff("RIFF", formatChunk(1, 6, 16), chunk("data", stored["ci16_le"])),
		"x.sigmf-meta": metaJSON("cu8", `, "core:num_channels": 3`, ""), "x.sigmf-data": stored["cu8"],
	}
	for _, name := range []string{"x.wav", "x.sigmf-meta"} {
		path := directory.write(t, name)
		readFile(t, path, ReadOptions{}).expect(t, channelOf(signal, 1, 3), "3 channels: reading the first")
		readFile(t, path, ReadOptions{Channel: 3}).expect(t, channelOf(signal, 3, 3), "")
		readFile(t, path, ReadOptions{Channel: 2, Channels: 2}).expect(t, channelOf(signal, 2, 2), "")
		readFile(t, path, ReadOptions{Channel: 4}).expectError(t, "no channel 4 of 3")
		readFile(t, path, ReadOptions{Channels: -1}).expectError(t, "outside the limit")
	}

	reader, err := NewReader(bytes.NewReader(stored["cu8"]), "x_20Msps.cu8", ReadOptions{Channel: 2, Channels: 3})
	if err != nil {
		t.Fatal(err)
	}
	raw := make([]sdr.IQ8, 100)
	if n, err := reader.ReadIQ8(raw); err != nil || !slices.Equal(sdr.FromIQ8(make([]complex64, n), raw[:n]), channelOf(signal, 2, 3)) {
		t.Errorf("ReadIQ8 gives %d samples and %v", n, err)
	}
}

func TestMissingFloatsAreAGap(t *testing.T) {
	for _, c := range []struct {
		value      float64
		start, end int
	}{{math.NaN(), 0, 19_000}, {math.NaN(), 12_345, 12_346}, {math.Inf(-1), 5, 10_000}, {1e30, 19_900, 20_000}} {
		signal, want := testSignal(20_000), testSignal(20_000)
		for i := c.start; i < c.end; i++ {
			signal[i], want[i] = complex(1, float32(c.value)), 0
		}
		for _, datatype := range []string{"cf32_le", "cf64_be"} {
			contents, options := datatypes(signal)[datatype], ReadOptions{Override: Metadata{Format: Format(datatype), SampleRate: 20e6}}
			for _, got := range bothWays(t, "x", contents, options) {
				got.expect(t, want, fmt.Sprintf("sample %d is", c.start))
			}
			next := sdr.SampleCount(c.start)
			options.Gap = func(start, end sdr.SampleCount) {
				if start == next {
					next = end
				}
			}
			if readStream(bytes.NewReader(contents), "", options); next != sdr.SampleCount(c.end) {
				t.Errorf("the gap from %d to %d is reported up to %d", c.start, c.end, next)
			}
		}
	}
}

func TestOtherFormatsAreNotTakenForFloatsWithGaps(t *testing.T) {
	for _, gain := range []float32{1, 1.0 / 32} {
		signal := make([]complex64, 30_000) // A recording may open with silence.
		for _, sample := range testSignal(5000) {
			signal = append(signal, sample*complex(gain, 0)*0.99)
		}
		for _, datatype := range []string{"ci8", "cu8", "ci16_le", "ci32_le", "cf32_be", "cf64_le"} {
			for _, got := range bothWays(t, "x.cf32", datatypes(signal)[datatype], nativeRate) {
				if !errors.Is(got.err, ErrNotFloats) {
					t.Errorf("%s at a gain of %v, read as cf32, gives %v", datatype, gain, got.err)
				}
			}
		}
	}
}
