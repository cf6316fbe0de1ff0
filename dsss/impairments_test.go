package dsss_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// idealSNR is where a coherent maximum-likelihood receiver loses 8% of 1024-byte frames.
var idealSNR = map[dsss.Rate]sdr.Decibels{dsss.Rate1: -0.84, dsss.Rate2: 2.17, dsss.Rate5p5: 4.08, dsss.Rate11: 7.03}

// link is a channel over which every frame also has the worst clock and carrier.
type link struct {
	loopback.Radio
	rate  sdr.SampleRate // zero means 20 Msps
	pulse loopback.Pulse
	// interference comes once for each frame: at some time from 100 µs before it to its header's end,
	// or within its PSDU.
	interference loopback.Interference
	overPSDU     bool
}

// loss returns the share of n frames that the link loses.
func (l link) loss(t *testing.T, mode dsss.Mode, bytes int, n uint64) float64 {
	t.Helper()
	if l.rate == 0 {
		l.rate = sdr.NativeRate
	}
	s := newScene(t, uint64(mode.Rate)+uint64(mode.Preamble), l.rate, l.FrontEnd)
	modulator, err := loopback.NewModulator(l.rate, l.pulse)
	if err != nil {
		t.Fatal(err)
	}
	receiver, err := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: l.rate, Offset: l.Offset, SwapIQ: l.SwapIQ})
	if err != nil {
		t.Fatal(err)
	}
	var waveform []complex64
	good := 0
	for range n {
		psdu := randomPSDU(s.random, bytes)
		if waveform, err = modulator.Modulate(waveform[:0], mode, psdu); err != nil {
			t.Fatal(err)
		}
		s.wait(sifs/2 + s.upTo(dsss.SearchPeriodSymbols*time.Microsecond))
		l.interfere(s, mode, bytes)
		s.send(waveform, s.worst(l.Signal))
		good += countGood(receiver.Receive(s.samples()), [][]byte{psdu})
	}
	return 1 - float64(good)/float64(n)
}

func (l link) interfere(s *scene, mode dsss.Mode, bytes int) {
	if l.interference.Kind == loopback.NoInterference {
		return
	}
	const lead = 100 * time.Microsecond
	s.wait(lead)
	header := 192 * time.Microsecond >> mode.Preamble
	after := s.upTo(lead+header) - lead
	switch {
	case l.overPSDU:
		after = header + s.upTo(mode.Airtime(bytes)-header)
	case l.interference.Kind != loopback.Bluetooth:
		after = -s.upTo(lead)
	}
	end, err := s.wire.InterfereAt(s.now+s.rate.Samples(after), l.interference)
	if s.end = max(s.end, end); err != nil {
		s.t.Fatal(err)
	}
}

func (l link) mustLoseAtMost(t *testing.T, limit float64, mode dsss.Mode, bytes, n int) {
	t.Helper()
	if testing.Short() {
		limit += 0.25 // too few frames for more
	}
	loss := l.loss(t, mode, bytes, max(4, tries(n)))
	t.Logf("%v at %.2f dB: %.1f%% lost", mode, l.SNR, 100*loss)
	if loss > limit {
		t.Errorf("%v at %.2f dB: lost more than %.3g%%", mode, l.SNR, 100*limit)
	}
}

func TestSensitivityIsWithinHalfADecibelOfTheIdeal(t *testing.T) {
	for _, mode := range dsss.Modes() {
		link{Radio: loopback.Radio{FrontEnd: noiseAndDC(idealSNR[mode.Rate] + 0.5)}}.mustLoseAtMost(t, 0.08, mode, 1024, 200)
	}
}

// A receiver that beat the ideal would mean that the tests' noise is too weak.
func TestSensitivityIsNoBetterThanTheIdeal(t *testing.T) {
	for _, mode := range dsss.Modes()[:4] {
		if loss := (link{Radio: loopback.Radio{FrontEnd: noiseAndDC(idealSNR[mode.Rate] - 1.5)}}).loss(t, mode, 1024, 8); loss < 0.25 {
			t.Errorf("%v loses only %.0f%% at 1.5 dB under the ideal", mode, 100*loss)
		}
	}
}

func TestMultipath(t *testing.T) {
	for _, spread := range []time.Duration{50, 100, 200} {
		t.Run(spread.String(), func(t *testing.T) {
			l := link{pulse: loopback.Pulse{Square: true}}
			l.FrontEnd, l.DelaySpread = noiseAndDC(25), spread
			l.mustLoseAtMost(t, 0.005, long11, 1024, 200)
			l.mustLoseAtMost(t, 0.005, dsss.Mode{Rate: dsss.Rate11, Preamble: dsss.ShortPreamble}, 1024, 200)
			// This close to the ideal of a single path, the equaliser alone loses a third.
			l.SNR = idealSNR[dsss.Rate11] + 2.5
			l.mustLoseAtMost(t, 0.08, long11, 1024, 200)
			for _, mode := range dsss.Modes()[:3] {
				l.SNR = idealSNR[mode.Rate] + 2
				l.mustLoseAtMost(t, 0.08, mode, 256, 50)
			}
		})
	}
}

// In flat fading a frame is lost when its own SNR is below the receiver's threshold, which
// Rayleigh's distribution gives in closed form. Half of the frames in white noise are lost
// about 0.8 dB below the sensitivity.
func TestLossInFlatFadingIsRayleighsOutage(t *testing.T) {
	const meanSNR = 12
	l := link{Radio: loopback.Radio{Signal: loopback.Signal{Fading: loopback.Rayleigh}, FrontEnd: noiseAndDC(meanSNR)}}
	n, want := tries(600), -math.Expm1(-(idealSNR[dsss.Rate11] - 0.8 - meanSNR).Power())
	if loss := l.loss(t, long11, 1024, n); math.Abs(loss-want) > 3*math.Sqrt(want*(1-want)/float64(n)) {
		t.Errorf("lost %.3f of the frames, want %.3f", loss, want)
	}
}

func TestPulsesThatTheReceiverIsNotToldOf(t *testing.T) {
	for _, pulse := range []loopback.Pulse{{RollOff: 0.35}, {RollOff: 0.7}, {RollOff: 1}, {Square: true, Cutoff: 6e6}, {Square: true}, {Square: true, Cutoff: 10e6}} {
		t.Run(fmt.Sprintf("%+v", pulse), func(t *testing.T) {
			for _, mode := range dsss.Modes()[:4] {
				link{Radio: loopback.Radio{FrontEnd: noiseAndDC(idealSNR[mode.Rate] + 1)}, pulse: pulse}.mustLoseAtMost(t, 0.08, mode, 1024, 10*int(mode.Rate.Mbps())+15)
			}
		})
	}
}

func TestBarkerSurvivesANarrowAndDistortedRecording(t *testing.T) {
	l := link{pulse: loopback.Pulse{Square: true}}
	l.FrontEnd = noiseAndDC(20)
	l.Bandwidth, l.Distortion = 10e6, sdr.Decibels(-10).Amplitude()
	for _, mode := range dsss.Modes() {
		if mode.Rate <= dsss.Rate2 {
			l.mustLoseAtMost(t, 0, mode, 300, 40)
		}
	}
}

// Each fault may cost a little, so each runs 3 dB above the ideal unless it says otherwise.
func TestFrontEndFaults(t *testing.T) {
	for name, spoil := range map[string]func(l *link){
		"drifting DC":       func(l *link) { l.Level, l.DC, l.DCDrift = -26, 0.2, 0.05 },
		"DC that wanders":   func(l *link) { l.Level, l.DC, l.DCDrift = -20, 0, 0.25 },
		"I/Q imbalance":     func(l *link) { l.IQGain, l.IQPhase = 1, 5 },
		"clipping":          func(l *link) { l.SNR, l.Level = 30, 12 },
		"clipping echoes":   func(l *link) { l.SNR, l.Level, l.DelaySpread = 30, 3, 50 },
		"three steps":       func(l *link) { l.SNR, l.Level = l.SNR+1, -39 },
		"steps, no noise":   func(l *link) { l.SNR, l.Level, l.DC = 40, -39, 0.25 },
		"tone":              func(l *link) { l.Tone = loopback.Tone{Frequency: 1.3e6, Gain: -10} },
		"tone by DC":        func(l *link) { l.Tone = loopback.Tone{Frequency: -60e3, Gain: -10} },
		"tone and echoes":   func(l *link) { l.SNR, l.DelaySpread, l.Tone = 25, 100, loopback.Tone{Frequency: -3e6, Gain: -10} },
		"settling phase":    func(l *link) { l.PhaseSettling = 170 },
		"15 MHz filter":     func(l *link) { l.Bandwidth = 15e6 },
		"off centre":        func(l *link) { l.rate, l.Offset = 40e6, -10e6 },
		"a little off":      func(l *link) { l.Offset, l.DC = 2e6, 0.2 },
		"swapped I and Q":   func(l *link) { l.SwapIQ = true },
		"swapped, off side": func(l *link) { l.rate, l.Offset, l.SwapIQ = 30e6, 5e6, true },
		"all together": func(l *link) {
			l.SNR, l.DelaySpread, l.PhaseSettling, l.Bandwidth = 22, 50, 90, 15e6
			l.DC, l.DCDrift, l.IQGain, l.IQPhase, l.Tone = 0.2, 0.05, 1, 5, loopback.Tone{Frequency: 2e6, Gain: -10}
		},
	} {
		t.Run(name, func(t *testing.T) {
			for _, mode := range dsss.Modes() {
				l := link{Radio: loopback.Radio{FrontEnd: noiseAndDC(idealSNR[mode.Rate] + 3)}}
				spoil(&l)
				l.mustLoseAtMost(t, 0.04, mode, 90*int(mode.Rate.Mbps()), 30)
			}
		})
	}
}

func TestFramesThirtyDecibelsApartWithOneSIFSBetween(t *testing.T) {
	frontEnd := noiseAndDC(14)
	frontEnd.Level = -36
	s := newScene(t, 8, sdr.NativeRate, frontEnd)
	for i := range tries(600) + 1 {
		s.frame(s.anyMode(), 14+s.random.IntN(100), s.worst(loopback.Signal{Gain: sdr.Decibels(i % 2 * 30)}))
		s.wait(sifs - time.Microsecond) // the ramps make up the rest
	}
	s.mustDecode()
}

func TestClippingIsReported(t *testing.T) {
	s := newScene(t, 9, sdr.NativeRate, loopback.FrontEnd{SNR: 30, Level: 6})
	s.frame(long11, 100, s.worst(loopback.Signal{}))
	if frames, _ := s.mustDecode(); frames[0].Clipped < 0.5 {
		t.Errorf("a frame at 6 dBFS has %g of its samples clipped", frames[0].Clipped)
	}
}

func TestSwappedIQIsNoticed(t *testing.T) {
	for _, mode := range dsss.Modes()[1:] {
		s := newScene(t, 10, sdr.NativeRate, loopback.FrontEnd{SNR: 15, SwapIQ: true})
		s.frame(mode, 100, loopback.Signal{Carrier: 50e3})
		samples := s.samples()
		if _, stats := receiveAll(t, native, samples); stats.SwappedIQ != 1 || stats.GoodFrames != 0 {
			t.Errorf("%v: %+v", mode, stats)
		}
		frames, stats := receiveAll(t, dsss.ReceiverConfig{SampleRate: sdr.NativeRate, SwapIQ: true}, samples)
		if stats.SwappedIQ != 0 || stats.GoodFrames != 1 || frames[0].CarrierOffset < 49e3 {
			t.Errorf("%v, mended: %s", mode, describe(frames))
		}
	}
}

// A wide capture holds other channels too, whose frames come and go as they like.
func TestStrongerFramesOnAnotherChannelDoNoHarm(t *testing.T) {
	const rate, offset = 60e6, -12e6
	s := newScene(t, 14, rate, loopback.FrontEnd{SNR: 14, Level: -30, Offset: offset, DC: 0.05})
	for range tries(100) {
		start := s.now
		s.frame(s.anyMode(), 50, s.worst(loopback.Signal{}))
		s.now = start + sdr.SampleCount(s.random.IntN(int(s.now-start)))
		neighbour := s.other(long11, 14)
		kernel.Rotate(neighbour, neighbour, 0, 1, 2*math.Pi*25e6/rate)
		s.send(neighbour, loopback.Signal{Gain: 18})
		s.now = s.end
		s.wait(sifs)
	}
	frames, _ := receiveAll(t, dsss.ReceiverConfig{SampleRate: rate, Offset: offset}, s.samples())
	if good := countGood(frames, s.psdus); good != len(s.psdus) || len(frames) != good {
		t.Errorf("%d of %d frames decoded, among %d", good, len(s.psdus), len(frames))
	}
}

// Cheap radios are outside the standard's 25 ppm, and their oscillators wander.
func TestPoorOscillators(t *testing.T) {
	const radiansPerRootSample = 0.003 // a linewidth of 30 Hz
	for _, mode := range dsss.Modes() {
		s := newScene(t, 15, sdr.NativeRate, noiseAndDC(idealSNR[mode.Rate]+4))
		for i := range tries(20) {
			psdu := randomPSDU(s.random, 150*int(mode.Rate.Mbps()))
			waveform, radians := modulate(t, s.rate, mode, psdu), 0.0
			for n := range waveform {
				radians += radiansPerRootSample * s.random.NormFloat64()
				waveform[n] *= complex64(cmplx.Rect(1, radians))
			}
			sign := float64(i%2*2) - 1
			s.psdus = append(s.psdus, psdu)
			s.send(waveform, loopback.Signal{Clock: sdr.PPM(150 * sign), Carrier: sdr.Frequency(220e3 * sign)})
			s.wait(sifs)
		}
		s.mustDecode()
	}
}
