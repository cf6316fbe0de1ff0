package capture

import (
	"encoding/binary"
	"math"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

// radiotapRateStep is radiotap's unit of rate, 500 kb/s, in the units of dsss.Rate.
const radiotapRateStep = 5

// The bits of radiotap's flags, and of its channel's.
const (
	flagShortPreamble, flagFCS, flagPadded, flagBadFCS = 0x02, 0x10, 0x20, 0x40
	channelCCK, channel2GHz, channel5GHz               = 0x20, 0x80, 0x100
)

// The fields that are written and not read, by their bits.
const bitTimer, bitSignal, bitNoise = 0, 5, 6

// appendRadiotap appends a frame's radiotap header. The fields come in the order of their
// bits, which leaves each one aligned.
func appendRadiotap(dst []byte, frame dsss.Frame, rate sdr.SampleRate, centre sdr.Frequency) []byte {
	megahertz := math.Round(float64(centre+frame.ChannelOffset) / 1e6)
	present := 1<<bitTimer | 1<<bitFlags | 1<<bitRate | 1<<bitSignal | 1<<bitNoise
	if centre != 0 && megahertz >= 1 && megahertz <= math.MaxUint16 {
		present |= 1 << bitChannel
	}
	// Radiotap's timer is read at the first bit after the PLCP header.
	firstBit := rate.Duration(max(frame.Start, 0)) + frame.Mode.Preamble.Duration()

	start := len(dst)
	dst = append(dst, 0, 0, 0, 0) // version, padding and length
	dst = binary.LittleEndian.AppendUint32(dst, uint32(present))
	dst = binary.LittleEndian.AppendUint64(dst, uint64(firstBit.Microseconds()))
	dst = append(dst, radiotapFlags(frame), byte(frame.Mode.Rate/radiotapRateStep))
	if present&(1<<bitChannel) != 0 {
		dst = binary.LittleEndian.AppendUint16(dst, uint16(megahertz))
		dst = binary.LittleEndian.AppendUint16(dst, channelCCK|channel2GHz)
	}
	// An SDR has no calibration, so full scale stands in for a milliwatt.
	dst = append(dst, wholeDecibels(frame.Level), wholeDecibels(frame.Level-frame.SNR))
	binary.LittleEndian.PutUint16(dst[start+2:], uint16(len(dst)-start))
	return dst
}

func radiotapFlags(frame dsss.Frame) byte {
	flags := byte(flagFCS)
	if !frame.FCSOK {
		flags |= flagBadFCS
	}
	if frame.Mode.Preamble == dsss.ShortPreamble {
		flags |= flagShortPreamble
	}
	return flags
}

func wholeDecibels(level sdr.Decibels) byte {
	return byte(int8(max(math.MinInt8, min(math.Round(float64(level)), math.MaxInt8))))
}
