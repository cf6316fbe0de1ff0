package stream

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

// BenchmarkLowRateSensitivity measures no speed, but the Ec/N0 at which a recording loses 8% of its
// frames. The recorder's filter passes a share of its sample rate, and its clock is 20 ppm off.
func BenchmarkLowRateSensitivity(b *testing.B) {
	for _, c := range []struct {
		rate  sdr.SampleRate
		share float64
	}{{20e6, 0.9}, {10e6, 0.9}, {10e6, 0.7}, {8e6, 0.9}, {8e6, 0.75}} {
		for _, rate := range []dsss.Rate{dsss.Rate1, dsss.Rate2, dsss.Rate5p5, dsss.Rate11} {
			b.Run(fmt.Sprintf("%v/%v/%v", c.rate, sdr.Frequency(c.share*float64(c.rate)), rate.Mbps()), func(b *testing.B) {
				b.ReportMetric(float64(sensitivity(b, c.rate, c.share, dsss.Mode{Rate: rate})), "dB")
			})
		}
	}
}

// sensitivity finds by bisection the level for 8% loss of 100 frames of 1024 bytes. It is 40 dB if there is none.
func sensitivity(b *testing.B, rate sdr.SampleRate, share float64, mode dsss.Mode) sdr.Decibels {
	const frames, psduBytes, airRate, pause = 100, 1024, 44e6, 4400
	transmitter, _ := dsss.NewTransmitter(airRate)
	step, random := airRate/float64(rate)*(1+20e-6), rand.NewChaCha8([32]byte{})
	filter := resample.New(resample.LowPass(share/2/step, 12*step, 5), step, 128)
	record := func(all, air []complex64) []complex64 {
		n := int(float64(len(air)-pause/2) / step)
		all = slices.Grow(all, n)[:len(all)+n]
		filter.Run(all[len(all)-n:], air, pause/4, step)
		return all
	}
	var signal, noise, air []complex64
	for i := range frames {
		psdu := make([]byte, psduBytes-4)
		_, _ = random.Read(psdu) // It cannot fail.
		air, _ = transmitter.Modulate(append(air[:0], make([]complex64, pause+i)...), mode, dsss.AppendFCS(psdu))
		_, energy := kernel.Moments(air)
		power := float64(energy) / float64(len(air)-pause-i)
		air = append(air, make([]complex64, pause)...)
		signal = record(signal, air)
		// This noise gives an Ec/N0 of 0 dB.
		clear(air)
		kernel.Noise(air, float32(power*airRate/dsss.ChipRate), uint64(i), 0)
		noise = record(noise, air)
	}

	low, high, received := sdr.Decibels(-8), sdr.Decibels(40), make([]complex64, len(signal))
	for high-low > 0.1 {
		level := (low + high) / 2
		gain := float32((-level).Amplitude())
		for i := range received {
			received[i] = kernel.Scale(signal[i]+kernel.Scale(noise[i], gain), 0.1)
		}
		stats, err := Decode(b.Context(), &pieces{received, len(received), rate}, dsss.ReceiverConfig{}, func(dsss.Frame) error { return nil })
		if err != nil {
			b.Fatal(err)
		}
		if stats.GoodFrames >= frames*0.92 {
			high = level
		} else {
			low = level
		}
	}
	return high
}
