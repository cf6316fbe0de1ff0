package dsss_test

import (
	"math"
	"math/cmplx"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// chipPulse is the transmitter's: a root raised cosine with a roll-off of 0.5 and unit energy.
func chipPulse(chips float64) float64 {
	t := chips + 1e-7 // beside the formula's removable poles
	return (math.Sin(math.Pi*t/2) + 2*t*math.Cos(1.5*math.Pi*t)) / (math.Pi * t * (1 - 4*t*t))
}

func TestCSIIsTheKnownChannel(t *testing.T) {
	for _, c := range []struct {
		echoSamples int
		echo        complex64
		swapIQ      bool
	}{{1, 0, false}, {4, 0.5i, false}, {4, 0.5i, true}, {-10, -0.4, false}, {20, 0.3 - 0.3i, false}, {40, -0.4i, false}} {
		const level = -20
		s := newScene(t, 1, sdr.NativeRate, loopback.FrontEnd{SNR: 30, Level: level, SwapIQ: c.swapIQ})
		waveform := s.other(dsss.Mode{Rate: dsss.Rate1}, 14)
		if c.echoSamples > 0 {
			waveform = withEcho(waveform, c.echoSamples, c.echo)
		} else {
			waveform = withEcho(waveform, -c.echoSamples, 1/c.echo)
		}
		s.send(waveform, loopback.Signal{Carrier: 50e3, Clock: 20})
		frames, _ := receiveAll(t, dsss.ReceiverConfig{SampleRate: s.rate, SwapIQ: c.swapIQ, CSI: true}, s.samples())
		if len(frames) != 1 {
			t.Fatalf("%+v: %s", c, describe(frames))
		}
		csi := frames[0].CSI

		// The strongest tap lies within half a tap of the strongest path.
		least := math.Inf(1)
		for shift := -0.3; shift < 0.3; shift += 0.01 {
			var wrong, energy float64
			want := make([]complex128, len(csi.Taps))
			for i := range want {
				chips := (csi.FirstDelay.Seconds()+float64(i)/float64(csi.TapRate))*dsss.ChipRate + shift
				want[i] = complex(chipPulse(chips), 0) + complex128(c.echo)*complex(chipPulse(chips-0.55*float64(c.echoSamples)), 0)
			}
			strongest := csi.TapRate.Samples(-csi.FirstDelay)
			size := sdr.Decibels(level).Amplitude() / math.Hypot(1, cmplx.Abs(complex128(c.echo)))
			for i, tap := range csi.Taps {
				expected := want[i] * cmplx.Rect(size, -cmplx.Phase(want[strongest]))
				wrong, energy = wrong+math.Pow(cmplx.Abs(complex128(tap)-expected), 2), energy+math.Pow(cmplx.Abs(expected), 2)
			}
			least = min(least, wrong/energy)
		}
		t.Logf("%+v: the error is %.1f dB", c, sdr.ToDecibels(least))
		if last := csi.FirstDelay + csi.TapRate.Duration(sdr.SampleCount(len(csi.Taps)-1)); least > 0.01 || last < 2*time.Microsecond {
			t.Errorf("%+v: the error is %.1f dB, over taps from %v to %v", c, sdr.ToDecibels(least), csi.FirstDelay, last)
		}
	}
}
