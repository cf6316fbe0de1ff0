package dsss_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// roomy leaves room in 8 bits for interference of 20 dB above the signal.
var roomy = loopback.FrontEnd{SNR: 20, Level: -24, DC: 0.02 - 0.01i}

func TestAChannelThatMovesAndABandThatOthersUse(t *testing.T) {
	all, barker, fastest := dsss.Modes(), []dsss.Mode{{Rate: dsss.Rate1}}, []dsss.Mode{long11, {Rate: dsss.Rate11, Preamble: dsss.ShortPreamble}}
	bluetooth := func(gain sdr.Decibels, overPSDU bool) func(*link) {
		return func(l *link) {
			l.interference, l.overPSDU = loopback.Interference{Kind: loopback.Bluetooth, Gain: gain}, overPSDU
		}
	}
	for name, c := range map[string]struct {
		modes []dsss.Mode
		spoil func(l *link)
	}{
		"fast settling": {all, func(l *link) { l.CarrierSettling = loopback.Settling{Offset: 25e3, Time: 20 * time.Microsecond} }},
		"slow settling": {all, func(l *link) { l.CarrierSettling = loopback.Settling{Offset: -10e3, Time: 300 * time.Microsecond} }},
		"drift":         {all, func(l *link) { l.CarrierDrift = 20e3 }},
		"phase noise":   {all, func(l *link) { l.PhaseNoise = loopback.PhaseNoise{RMS: 10, Corner: 10e3} }},
		"gain falls":    {all, func(l *link) { l.GainStep = loopback.GainStep{Gain: -10, After: 192 * time.Microsecond} }},
		"gain rises":    {all, func(l *link) { l.GainStep = loopback.GainStep{Gain: 10, After: 192 * time.Microsecond} }},
		"echoes fade":   {fastest, func(l *link) { l.SNR, l.Doppler, l.DelaySpread = 25, 150, 100 }},
		"echo of 1 µs":  {all, func(l *link) { l.Echoes[0] = loopback.Echo{Delay: time.Microsecond, Gain: -6} }},
		"echo of 2 µs":  {all, func(l *link) { l.Echoes[0] = loopback.Echo{Delay: 2 * time.Microsecond, Gain: -6} }},
		"tone":          {all, func(l *link) { l.Tone = loopback.Tone{Frequency: -2.3e6, Gain: 20} }},
		"tone by DC":    {fastest, func(l *link) { l.Tone = loopback.Tone{Frequency: 70e3, Gain: 20} }},
		"tone, echoes":  {fastest, func(l *link) { l.DelaySpread, l.Tone = 100, loopback.Tone{Frequency: 1e6, Gain: 20} }},
		"tone, 40 Msps": {fastest, func(l *link) { l.rate, l.Offset, l.Tone = 40e6, 8e6, loopback.Tone{Frequency: 9e6, Gain: 15} }},
		"four tones":    {all, func(l *link) { l.Tone = loopback.Tone{Frequency: 1.4e6, Gain: 10, Others: 3} }},
		"oven": {all, func(l *link) {
			l.interference = loopback.Interference{Kind: loopback.Oven, Gain: 10, Duty: 0.1}
		}},
		"neighbour": {all, func(l *link) {
			l.interference = loopback.Interference{Kind: loopback.DSSS, Gain: 10, Offset: 10e6}
		}},
		"Bluetooth over a preamble":        {fastest, bluetooth(3, false)},
		"Bluetooth over a PSDU":            {fastest, bluetooth(3, true)},
		"strong Bluetooth over a preamble": {barker, bluetooth(10, false)},
		"strong Bluetooth over a PSDU":     {barker, bluetooth(10, true)},
	} {
		t.Run(name, func(t *testing.T) {
			for _, mode := range c.modes {
				l := link{Radio: loopback.Radio{FrontEnd: roomy}, pulse: loopback.Pulse{Square: true}}
				c.spoil(&l)
				l.mustLoseAtMost(t, 0.07, mode, usualBytes(mode), max(15, 80/len(c.modes)))
			}
		})
	}
}

func TestSharedRecordingsOfAMovingChannelDecode(t *testing.T) {
	for name, format := range map[string]string{
		"settling_11m": "cs8", "drift_1m": "cs8", "gain_drop_1m": "cs16", "tone_1m": "cs16",
		"tones_11m": "cs8", "bluetooth_preamble_11m": "cs8", "echo_2m": "cs8",
	} {
		file, err := iqfile.Open(testkit.SharedPath(t, "vectors/moving/"+name+"_20Msps."+format), iqfile.ReadOptions{})
		if err != nil {
			t.Fatal(err)
		}
		var frames []dsss.Frame
		_, err = dsss.Decode(t.Context(), file, native, collect(&frames))
		if want := readPSDUs(t, "moving/"+name+".hex"); err != nil || file.Close() != nil || len(want) != 8 || len(frames) != 8 || countGood(frames, want) != 8 {
			t.Errorf("%s: %v, %s", name, err, describe(frames))
		}
	}
}

// Excision looks 25 µs ahead, but may not keep a station from answering.
func TestFramesUnderAToneComeOutInTime(t *testing.T) {
	frontEnd := roomy
	frontEnd.Tone = loopback.Tone{Frequency: 3e6, Gain: 15}
	s := newScene(t, 30, sdr.NativeRate, frontEnd)
	for range tries(60) {
		s.frame(s.anyMode(), 30+s.random.IntN(60), s.worst(loopback.Signal{}))
		s.wait(sifs + s.upTo(100*time.Microsecond))
	}
	s.mustDecodeInTime()
}

func TestAFrameFromANeighbouringChannelIsMarked(t *testing.T) {
	for _, offset := range []sdr.Frequency{-10e6, -5e6, 5e6, 10e6} {
		for _, swap := range []bool{false, true} {
			s := newScene(t, 31, sdr.NativeRate, loopback.FrontEnd{SNR: 30, SwapIQ: swap})
			end, err := s.wire.InterfereAt(s.now, loopback.Interference{Kind: loopback.DSSS, Offset: offset})
			if s.end = end; err != nil {
				t.Fatal(err)
			}
			frames, stats := receiveAll(t, dsss.ReceiverConfig{SampleRate: s.rate, SwapIQ: swap}, s.samples())
			if len(frames) != 1 || stats.BadHeaders != stats.Preambles-1 || stats.BadHeaders < 0 || frames[0].ChannelOffset != offset || math.Abs(float64(frames[0].CarrierOffset)) > 70e3 {
				t.Errorf("%v away, swapped %t: %+v, %s", offset, swap, stats, describe(frames))
			}
		}
	}
}

func TestEchoesDoNotPassForANeighbouringChannel(t *testing.T) {
	s := newScene(t, 32, sdr.NativeRate, noiseAndDC(15))
	for i := range tries(1000) {
		s.frame(s.anyMode(), 14, s.worst(loopback.Signal{DelaySpread: time.Duration(25 << (i % 5))}))
		s.wait(sifs)
	}
	frames, _ := receiveAll(t, native, s.samples())
	if len(frames) != len(s.psdus) || slices.ContainsFunc(frames, func(f dsss.Frame) bool { return f.ChannelOffset != 0 }) {
		t.Errorf("of %d frames, %d came out, or one is marked", len(s.psdus), len(frames))
	}
}

// With no filter before the converter, a neighbour at half the sample rate covers both edges of the
// band. No whitening helps CCK then, but subtraction does.
func TestAnAliasedNeighbourIsSubtracted(t *testing.T) {
	own, other := newScene(t, 33, sdr.NativeRate, roomy), newScene(t, 34, sdr.NativeRate, loopback.FrontEnd{SNR: 60, Level: roomy.Level + 10})
	for range tries(20) {
		own.now = other.now + own.rate.Samples(50*time.Microsecond+own.upTo(400*time.Microsecond))
		own.frame(long11, 1024, own.worst(loopback.Signal{}))
		other.send(other.other(dsss.Mode{Rate: dsss.Rate1}, 150), other.worst(loopback.Signal{}))
		other.wait(200 * time.Microsecond)
	}
	own.now = other.now
	samples, neighbours := own.samples(), other.samples()
	kernel.Rotate(neighbours, neighbours, 0, 1, math.Pi)
	kernel.Subtract(samples, samples, neighbours)
	frames, _ := receiveAll(t, cancelling, samples)
	if good := countGood(frames, own.psdus); good < len(own.psdus)*9/10 {
		t.Errorf("%d of %d frames decoded, among %s", good, len(own.psdus), describe(frames))
	}
}
