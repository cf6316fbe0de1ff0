package dsss_test

import (
	"math"
	"math/cmplx"
	"reflect"
	"slices"
	"testing"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// mustBeSane checks what holds for any frames, whatever the samples were.
func mustBeSane(t *testing.T, frames []dsss.Frame, samples int) {
	t.Helper()
	for _, f := range frames {
		sum := float64(f.SNR) + float64(f.Level) + float64(f.CarrierOffset) + float64(f.ClockOffset) + f.EVM + f.Clipped
		if math.IsNaN(sum) || math.IsInf(sum, 0) || f.Start < 0 || f.End < f.Start || int(f.End) > samples ||
			f.Mode.Validate() != nil || len(f.PSDU) > dsss.MaxPSDUBytes || f.FCSOK && !dsss.ValidFCS(f.PSDU) {
			f.PSDU = nil
			t.Fatalf("impossible frame %+v among %s", f, describe(frames))
		}
	}
}

// FuzzReceiver spoils real frames, as random bytes would never get past the search. Each four
// bytes of edits pick a place and what to do there; then the edits themselves follow as samples.
func FuzzReceiver(f *testing.F) {
	f.Add(uint8(3), uint8(2), uint16(1000), []byte{})
	f.Add(uint8(0), uint8(0), uint16(1), []byte{0x90, 0, 0, 200, 0x40, 0, 1, 9})
	f.Add(uint8(6), uint8(1), uint16(77), []byte{0x70, 9, 2, 250, 0xe0, 0, 3, 40, 0x20, 0, 4, 255, 0x60, 0, 5, 1})
	f.Add(uint8(5), uint8(7), uint16(5000), []byte{0x50, 0, 4, 0x7e, 0x30, 0, 6, 100, 0xa0, 0, 7, 3})
	f.Add(uint8(3), uint8(18), uint16(300), []byte{0x70, 0, 3, 200, 0x78, 0, 4, 0x7f, 0xe0, 0, 1, 40})
	f.Add(uint8(241), uint8(2), uint16(900), []byte{0x10, 0, 8, 200, 0x70, 0, 9, 40, 0x90, 0, 10, 7})
	f.Fuzz(func(t *testing.T, modeIndex, rateIndex uint8, longestBlock uint16, edits []byte) {
		config := dsss.ReceiverConfig{SampleRate: []sdr.SampleRate{11e6, 13e6, 20e6, 31e6}[rateIndex%4], SwapIQ: rateIndex&8 != 0}
		config.CancelInterference = rateIndex&16 != 0
		if rateIndex&4 != 0 {
			config.Offset = sdr.Frequency(config.SampleRate-dsss.ChipRate) / 2
		}
		frame := modulate(t, config.SampleRate, dsss.Modes()[modeIndex%7], randomPSDU(seeded(1), 20+int(modeIndex)))
		samples := slices.Concat(frame, frame)
		for edit := range slices.Chunk(edits[:min(len(edits), 200)&^3], 4) {
			samples = spoil(samples, (int(edit[0])<<8|int(edit[1]))*len(samples)>>16, edit[2], edit[3])
		}
		for pair := range slices.Chunk(edits[:len(edits)&^1], 2) {
			samples = append(samples, complex(float32(int8(pair[0]))/128, float32(int8(pair[1]))/128))
		}

		whole, stats := receiveAll(t, config, samples)
		if stats.BadHeaders < 0 || !config.CancelInterference && stats.Preambles != stats.BadHeaders+stats.Unsupported+stats.Frames {
			t.Fatalf("%+v do not add up", stats)
		}
		mustBeSane(t, whole, len(samples))
		if pieces, _ := receiveAll(t, config, cut(samples, 1, 1+int(longestBlock))...); !reflect.DeepEqual(pieces, whole) {
			t.Fatalf("whole: %s\nin pieces: %s", describe(whole), describe(pieces))
		}
	})
}

func spoil(samples []complex64, at int, how, amount byte) []complex64 {
	stretch := samples[at:min(len(samples), at+8*int(amount))]
	anyFloat := math.Float32frombits(uint32(amount)<<24 | uint32(how)<<16)
	switch how % 11 {
	case 0:
		clear(stretch)
	case 1:
		return slices.Delete(samples, at, at+len(stretch)/8)
	case 2:
		return slices.Insert(samples, at, slices.Clone(stretch)...)
	case 3:
		for i := range stretch {
			stretch[i] += samples[i]
		}
	case 4:
		copy(stretch, []complex64{complex(anyFloat, -anyFloat)})
	case 5:
		for i := range samples[at:] {
			samples[at+i] *= complex(anyFloat, 0)
		}
	case 6:
		for i := range samples[at:] {
			samples[at+i] += complex(0, anyFloat)
		}
	case 8: // a tone
		for i := range samples[at:] {
			samples[at+i] += complex64(cmplx.Rect(float64(how)/50, float64(i)*float64(amount)/40))
		}
	case 9: // an echo
		for i := len(samples) - 1; i >= at+int(amount%64); i-- {
			samples[i] += samples[i-int(amount%64)] * complex(0, float32(how)/100)
		}
	case 10: // another channel
		kernel.Rotate(samples[at:], samples[at:], 0, 1, math.Pi/2*float64(amount))
	default:
		return samples[:at]
	}
	return samples
}
