package capture

import (
	"encoding/binary"
	"math"

	"github.com/gopacket/gopacket/layers"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

// radiotapRateStep is radiotap's unit of rate, 500 kb/s, in the units of dsss.Rate.
const radiotapRateStep = 5

// appendRadiotap appends a frame's radiotap header. The fields come in the order of their
// bits, which leaves each one aligned. Unlike gopacket's serialiser it does not allocate.
func appendRadiotap(dst []byte, frame dsss.Frame, rate sdr.SampleRate, centre sdr.Frequency) []byte {
	megahertz := math.Round(float64(centre+frame.ChannelOffset) / 1e6)
	present := layers.RadioTapPresentTSFT | layers.RadioTapPresentFlags | layers.RadioTapPresentRate |
		layers.RadioTapPresentDBMAntennaSignal | layers.RadioTapPresentDBMAntennaNoise
	if centre != 0 && megahertz >= 1 && megahertz <= math.MaxUint16 {
		present |= layers.RadioTapPresentChannel
	}
	// Radiotap's timer is read at the first bit after the PLCP header.
	firstBit := rate.Duration(max(frame.Start, 0)) + frame.Mode.Preamble.Duration()

	start := len(dst)
	dst = append(dst, 0, 0, 0, 0) // version, padding and length
	dst = binary.LittleEndian.AppendUint32(dst, uint32(present))
	dst = binary.LittleEndian.AppendUint64(dst, uint64(firstBit.Microseconds()))
	dst = append(dst, byte(radiotapFlags(frame)), byte(frame.Mode.Rate/radiotapRateStep))
	if present.Channel() {
		dst = binary.LittleEndian.AppendUint16(dst, uint16(megahertz))
		dst = binary.LittleEndian.AppendUint16(dst, uint16(layers.RadioTapChannelFlagsCCK|layers.RadioTapChannelFlagsGhz2))
	}
	// An SDR has no calibration, so full scale stands in for a milliwatt.
	dst = append(dst, wholeDecibels(frame.Level), wholeDecibels(frame.Level-frame.SNR))
	binary.LittleEndian.PutUint16(dst[start+2:], uint16(len(dst)-start))
	return dst
}

func radiotapFlags(frame dsss.Frame) layers.RadioTapFlags {
	flags := layers.RadioTapFlagsFCS
	if !frame.FCSOK {
		flags |= layers.RadioTapFlagsBadFCS
	}
	if frame.Mode.Preamble == dsss.ShortPreamble {
		flags |= layers.RadioTapFlagsShortPreamble
	}
	return flags
}

func wholeDecibels(level sdr.Decibels) byte {
	return byte(int8(max(math.MinInt8, min(math.Round(float64(level)), math.MaxInt8))))
}
