package energy_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// notIdle returns the time before a position that the edges do not call idle, outside the scene's bursts.
func (s *scene) notIdle(edges []energy.Edge, end sdr.SampleCount) (samples sdr.SampleCount) {
	for i, edge := range edges {
		until := end
		if i+1 < len(edges) {
			until = max(edges[i+1].Position, edge.Position)
		}
		if edge.State != energy.Idle {
			samples += until - edge.Position
			for _, burst := range s.bursts {
				samples -= max(min(until, burst[1])-max(edge.Position, burst[0]), 0)
			}
		}
	}
	return samples
}

func (s *scene) idleTime() sdr.SampleCount {
	idle := s.now
	for _, burst := range s.bursts {
		idle -= burst[1] - burst[0]
	}
	return idle
}

func TestSwingingFloorIsIdle(t *testing.T) {
	const quiet = -1
	for _, c := range []struct {
		rate      sdr.SampleRate
		bandwidth sdr.Frequency
		snr       sdr.Decibels
		// pause follows each exchange, unless there is none.
		pause time.Duration
	}{
		{20e6, 0, 15, quiet}, {20e6, 10e6, 15, quiet}, {11e6, 0, 15, quiet}, {40e6, 0, 15, quiet},
		{20e6, 0, 10, 500 * µs}, {20e6, 0, 20, 100 * µs}, {20e6, 15e6, 20, 500 * µs}, {11e6, 0, 20, 500 * µs},
	} {
		for _, square := range []bool{false, true} {
			swing := loopback.NoiseSwing{Depth: 4, Frequency: 100, Square: square}
			s := newScene(c.rate, 24, loopback.FrontEnd{SNR: c.snr, Bandwidth: c.bandwidth, NoiseSwing: swing})
			for s.wait(12 * time.Millisecond); s.now < s.rate.Samples(60*time.Millisecond); s.wait(max(c.pause, 20*µs)) {
				if c.pause != quiet {
					s.exchange(100+s.random.IntN(900), true, 0, 0)
				}
			}
			edges, slots := observe(energy.DetectorConfig{SampleRate: c.rate}, s.record())
			share := float64(s.notIdle(edges, s.now)) / float64(s.idleTime())
			if share > 0.01 || len(transmissions(slots)) != len(s.slots) {
				t.Errorf("%+v, square %v: %.2f%% of the idle time is busy, and %d transmissions are counted as %d",
					c, square, 100*share, len(s.slots), len(transmissions(slots)))
			}
		}
	}
}

// OFDM at this level adds less to the floor than a swing does, and has no Barker code.
func TestWeakOFDMIsBusy(t *testing.T) {
	busyShare := func(gain sdr.Decibels) float64 {
		s := newScene(sdr.NativeRate, 29, loopback.FrontEnd{SNR: 4})
		s.wait(2 * time.Millisecond)
		quiet := s.record()
		if err := s.wire.Interfere(loopback.Interference{Kind: loopback.OFDM, Gain: gain, Duty: 0.3}); err != nil {
			t.Fatal(err)
		}
		s.wait(60 * time.Millisecond)
		edges, _ := observe(energy.DetectorConfig{SampleRate: s.rate}, append(quiet, s.record()...))
		return float64(s.notIdle(edges, s.now)) / float64(s.now)
	}
	if weak, strong := busyShare(0), busyShare(10); strong < 0.2 || weak < 0.8*strong {
		t.Errorf("the same bursts are busy for %.1f%% of the time at 4 dB, and %.1f%% at 14 dB", 100*weak, 100*strong)
	}
}

// atTheMask refills a waveform's spectrum from 11 MHz out, to the limits of the transmit mask. The
// sidelobes are the main lobe's images, as those of unfiltered chips are.
func atTheMask(waveform []complex64, rate sdr.SampleRate) []complex64 {
	const length = 80 * 512 // a whole number of microseconds, so that the chip rate is a whole number of bins
	transform, spectrum := fourier.NewCmplxFFT(length), make([]complex128, length)
	for i, x := range waveform {
		spectrum[i] = complex128(x)
	}
	transform.Coefficients(spectrum, spectrum)
	chipBins := int(dsss.ChipRate / float64(rate) * length)
	at := func(bin int) *complex128 { return &spectrum[(bin+length)%length] }
	for bin := chipBins; bin < length/2; bin++ {
		limit := sdr.Decibels(-30)
		if bin >= 2*chipBins {
			limit = -50
		}
		for _, side := range []int{-1, 1} {
			// The two aliases of a raised-cosine spectrum add up to the chips' own, which is flat.
			a, b := *at(side * (bin % chipBins)), *at(side * (bin%chipBins - chipBins))
			*at(side * bin) = cmplx.Rect(limit.Amplitude()*math.Hypot(cmplx.Abs(a), cmplx.Abs(b)), cmplx.Phase(a+b))
		}
	}
	transform.Sequence(spectrum, spectrum)
	for i := range waveform {
		waveform[i] = complex64(spectrum[i] / length)
	}
	return waveform
}

func TestNeighbour25MHzAwayIsIdle(t *testing.T) {
	for _, c := range []struct {
		rate   sdr.SampleRate
		offset sdr.Frequency
		snr    sdr.Decibels
		masked bool
	}{
		{80e6, 0, 35, false}, {100e6, 5e6, 35, false}, {61.44e6, -12.5e6, 35, false}, {44e6, -12.5e6, 35, false}, {80e6, 0, 45, false},
		{80e6, 0, 35, true},
	} {
		s := newScene(c.rate, 25, loopback.FrontEnd{SNR: 3, Level: -8 - c.snr + 3, Offset: c.offset, Float: true, DC: 0.02})
		s.wait(200 * µs)
		for i := range 24 {
			waveform := must(s.transmitter.Modulate(nil, dsss.Modes()[i%len(dsss.Modes())], s.randomBytes(36)))
			if c.masked {
				waveform = atTheMask(waveform, c.rate)
			}
			for k := range waveform {
				waveform[k] *= complex64(cmplx.Rect(1, 2*math.Pi*25e6/float64(c.rate)*float64(k)))
			}
			if err := s.wire.Send(s.now, waveform, loopback.Signal{Gain: c.snr - 3}); err != nil {
				t.Fatal(err)
			}
			s.wait(600 * µs)
		}
		s.exchange(100, true, 0, 0)
		edges, slots := observe(energy.DetectorConfig{SampleRate: c.rate, Offset: c.offset, Bits: 24}, s.record())
		if faults := s.compare(t, slots, 0, 5*µs); faults > 0 {
			t.Errorf("%+v: %d faults, %.1f%% busy", c, faults, 100*float64(s.notIdle(edges, s.now))/float64(s.now))
		}
	}
}

// idleWithin returns the idle time that stands between two positions, once the edges have corrected the past.
func idleWithin(edges []energy.Edge, from, to sdr.SampleCount) (idle sdr.SampleCount) {
	for _, edge := range slices.Backward(edges) {
		if edge.State == energy.Idle {
			idle += max(to-max(edge.Position, from), 0)
		}
		to = min(to, edge.Position)
	}
	return idle
}

func TestBurstNearTheStartIsNeverIdle(t *testing.T) {
	type burst struct {
		mode   dsss.Mode
		spread time.Duration
		noise  bool
	}
	for _, b := range []burst{
		{mode: dsss.Mode{Rate: dsss.Rate1}}, {mode: dsss.Mode{Rate: dsss.Rate2}, spread: 200},
		{mode: dsss.Mode{Rate: dsss.Rate11}}, {mode: dsss.Mode{Rate: dsss.Rate5p5}, spread: 100}, {noise: true},
	} {
		for i, start := range []time.Duration{-300 * µs, -300 * µs, 0, 0, µs, 2 * µs, 3 * µs, 4 * µs, 6 * µs, 9 * µs, 20 * µs, 45 * µs, 300 * µs, 2000 * µs} {
			t.Run(fmt.Sprintf("%+v at %v", b, start), func(t *testing.T) {
				s := newScene(sdr.NativeRate, uint64(26+i), loopback.FrontEnd{SNR: []sdr.Decibels{15, 30}[i%2], Level: -22})
				const origin = 8000
				s.now, s.signal.DelaySpread = origin+s.rate.Samples(start), b.spread
				if length := []time.Duration{400 * µs, 2500 * µs, 900 * µs}[i%3]; b.noise {
					s.noiseBurst(length)
				} else {
					s.frame(b.mode, int(float64(length)/float64(b.mode.Airtime(1100)-b.mode.Airtime(100))*1000), 0)
				}
				s.wait(300 * µs)
				edges, slots := observe(energy.DetectorConfig{SampleRate: s.rate}, s.record()[origin:])
				from, to := s.bursts[0][0]-origin, s.bursts[0][1]-origin
				if idleWithin(edges, from, to) > s.rate.Samples(5*µs) || idleWithin(edges, to, s.now-origin) < s.rate.Samples(290*µs) {
					t.Errorf("a burst from %d to %d gave %v", from, to, edges)
				}
				// A burst of noise is the floor until it ends, and can only be withdrawn then.
				if !b.noise && slices.ContainsFunc(slots, func(slot energy.Slot) bool {
					return slot.Kind == energy.SlotIdle && min(slot.End, to)-max(slot.Start, from) > s.rate.Samples(10*µs)
				}) {
					t.Errorf("a burst from %d to %d was counted as %v", from, to, slots)
				}
			})
		}
	}
}

func TestBurstLongerThanAnyFrameIsWithdrawnWhenItEnds(t *testing.T) {
	for _, start := range []time.Duration{0, 500 * µs} {
		for _, noise := range []bool{false, true} {
			s := newScene(sdr.NativeRate, 27, loopback.FrontEnd{SNR: 20, Level: -22})
			s.wait(µs + start)
			if noise {
				s.noiseBurst(9 * time.Millisecond)
			} else {
				s.frame(dsss.Mode{Rate: dsss.Rate5p5}, 4000, 0)
			}
			s.wait(300 * µs)
			edges, _ := observe(energy.DetectorConfig{SampleRate: s.rate, LongestBusy: 2 * time.Millisecond}, s.record())
			if burst := s.bursts[0]; idleWithin(edges, burst[0], burst[1]) > s.rate.Samples(5*µs) || edges[len(edges)-1].State != energy.Idle {
				t.Errorf("a burst %v (noise: %v) gave %v", burst, noise, edges)
			}
		}
	}
}
