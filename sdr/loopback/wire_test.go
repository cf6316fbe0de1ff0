package loopback_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func TestSNRIsChipEnergyOverNoiseDensity(t *testing.T) {
	for _, rate := range []sdr.SampleRate{11e6, 20e6, 88e6} {
		waveform := must(must(dsss.NewTransmitter(rate)).Modulate(nil, dsss.Mode{Rate: dsss.Rate11}, randomFrame(1, 2000)))
		quiet := must(loopback.Impair(waveform, rate, 1, loopback.Radio{FrontEnd: clean}))
		noisy := must(loopback.Impair(waveform, rate, 1, loopback.Radio{FrontEnd: loopback.FrontEnd{SNR: 7, Level: -20, Float: true}}))
		for i := range noisy {
			noisy[i] -= quiet[i]
		}
		edge := int(rate.Samples(loopback.ImpairMargin)) + 100
		signal := level(quiet[edge : len(quiet)-edge])
		near(t, "signal level", signal, -20, 0.02)
		near(t, "Ec/N0", signal-level(noisy)+10*math.Log10(float64(rate)/11e6), 7, 0.1)
	}
}

func TestAutomaticLevel(t *testing.T) {
	for snr, want := range map[sdr.Decibels][2]float64{0: {-29.6, -27}, 12: {-17.6, -27}, 30: {-14, -41.4}} {
		heard := func(waveform []complex64, snr sdr.Decibels) []complex64 {
			return must(loopback.Impair(waveform, rate, 1, loopback.Radio{FrontEnd: loopback.FrontEnd{SNR: snr, Float: true}}))[margin:][:40000]
		}
		near(t, "signal", decibels(component(heard(tone(1e6, 40000), snr), 1e6)), want[0], 0.15)
		near(t, "noise", level(heard(make([]complex64, 40000), snr)), want[1], 0.15)
	}
}

func TestPausesInABurstDoNotChangeItsLevel(t *testing.T) {
	burst := slices.Concat(tone(1e6, 3000), make([]complex64, 5000), tone(1e6, 3000))
	near(t, "level", level(through(burst, loopback.Signal{Gain: -7}, nil)[:2000]), -27, 0.02)
}

func TestClockAndCarrierAreIndependent(t *testing.T) {
	heard := through(tone(4e6, 200000), loopback.Signal{Clock: 50, Carrier: -120e3}, func(f *loopback.FrontEnd) { f.Offset = 1e6 })
	near(t, "frequency", frequencyOf(heard), 4e6*(1+50e-6)-120e3+1e6, 0.5)
	near(t, "level", level(heard), -20, 0.05)
}

// A pulse at each end of a long burst shows the delay and the stretching, between samples.
func TestDelayAndSkewMoveTheSamples(t *testing.T) {
	const length = 100000
	burst := make([]complex64, length)
	for i := -20; i <= 20; i++ {
		burst[100+i] = complex(float32(math.Exp(-float64(i*i)/18)), 0)
		burst[length-100+i] = burst[100+i]
	}
	heard := must(loopback.Impair(burst, rate, 1, loopback.Radio{Signal: loopback.Signal{Clock: -73, Delay: 1237 * time.Nanosecond}, FrontEnd: clean}))
	for _, sent := range []int{100, length - 100} {
		var moment, mass float64
		for i := margin + sent; i < margin+sent+60; i++ {
			moment, mass = moment+float64(i)*power(heard[i:i+1]), mass+power(heard[i:i+1])
		}
		near(t, "position", moment/mass, margin+24.74+float64(sent)/(1-73e-6), 0.02)
	}
}

func TestSignalComesThroughUndistorted(t *testing.T) {
	psdu := randomFrame(2, 500)
	waveform := must(must(dsss.NewTransmitter(rate)).Modulate(nil, dsss.Mode{Rate: dsss.Rate11}, psdu))
	halfSample := loopback.Radio{Signal: loopback.Signal{Delay: 25 * time.Nanosecond}, FrontEnd: clean}
	twice := must(loopback.Impair(must(loopback.Impair(waveform, rate, 1, halfSample)), rate, 2, halfSample))[2*margin+1:]
	var match complex128
	for i, x := range waveform {
		match += complex128(twice[i]) * cmplx.Conj(complex128(x)) / complex(float64(len(waveform)), 0)
	}
	likeness := math.Pow(cmplx.Abs(match), 2) / power(waveform) / power(twice[:len(waveform)])
	if distortion := 10 * math.Log10(1-likeness); !(distortion < -40) {
		t.Errorf("two delays of half a sample distort by %.1f dB", distortion)
	}
}

func TestMultipathHasItsSpreadAndKeepsTheEnergy(t *testing.T) {
	const draws, spread = 400, 100 * time.Nanosecond
	frame := frameWaveform(3, 100)
	var together complex128
	var apart float64
	for seed := range uint64(draws) {
		radio := loopback.Radio{Signal: loopback.Signal{DelaySpread: spread}, FrontEnd: clean}
		// An impulse has a flat spectrum, so it shows the channel itself.
		response := must(loopback.Impair([]complex64{1}, rate, seed, radio))[margin-20:][:80]
		for f := sdr.Frequency(-6e6); f < 4e6; f += 1e6 {
			a, b := component(response, f), component(response, f+2e6)
			together, apart = together+a*cmplx.Conj(b), apart+cmplx.Abs(a)*cmplx.Abs(a)
		}
		if seed < 20 {
			heard := must(loopback.Impair(frame, rate, seed, radio))
			near(t, "level", level(heard)+10*math.Log10(float64(len(heard))/float64(len(frame))), -20, 0.1)
		}
	}
	// An exponential profile correlates two frequencies by 1/sqrt(1+(2π·Δf·spread)²).
	near(t, "correlation 2 MHz apart", cmplx.Abs(together)/apart, 1/math.Hypot(1, 2*math.Pi*2e6*spread.Seconds()), 0.05)
}

func TestBandwidth(t *testing.T) {
	narrow := func(f *loopback.FrontEnd) { f.Bandwidth = 10e6 }
	near(t, "at 3.5 MHz", level(through(tone(3.5e6, 2000), loopback.Signal{}, narrow)), -20, 0.1)
	near(t, "at -5 MHz", level(through(tone(-5e6, 2000), loopback.Signal{}, narrow)), -26, 0.2)
	if got := level(through(tone(6.3e6, 2000), loopback.Signal{}, narrow)); got > -65 {
		t.Errorf("6.3 MHz comes through at %.1f dBFS", got)
	}
	noise := through(make([]complex64, 50000), loopback.Signal{}, func(f *loopback.FrontEnd) { f.Bandwidth, f.SNR = 10e6, 0 })
	near(t, "noise", level(noise), -20+10*math.Log10(10.0/11), 0.35)
}

func TestDistortionComesWithTheBurst(t *testing.T) {
	radio := loopback.Radio{Signal: loopback.Signal{Distortion: 0.316}, FrontEnd: clean}
	heard := must(loopback.Impair(tone(1e6, 50000), rate, 1, radio))
	wanted := math.Pow(cmplx.Abs(component(heard[margin:][:50000], 1e6)), 2)
	near(t, "signal to distortion", 10*math.Log10(wanted/(power(heard[margin:][:50000])-wanted)), 10, 0.15)
	near(t, "power before the burst", power(heard[:margin-20]), 0, 0)
}

func TestPhaseSettles(t *testing.T) {
	heard := must(loopback.Impair(tone(0, 2000), rate, 1, loopback.Radio{Signal: loopback.Signal{PhaseSettling: 90}, FrontEnd: clean}))[margin:]
	near(t, "degrees after 2 µs", cmplx.Phase(complex128(heard[40]/heard[1500]))*180/math.Pi, 90/math.E, 0.2)
}

func TestIQFaults(t *testing.T) {
	heard := through(tone(1e6, 2400), loopback.Signal{}, func(f *loopback.FrontEnd) { f.IQGain, f.IQPhase = 1, 5 })
	near(t, "image rejection", decibels(component(heard, 1e6)/component(heard, -1e6)), 22.8, 0.1)
	near(t, "swapped frequency", frequencyOf(through(tone(1e6, 2400), loopback.Signal{}, func(f *loopback.FrontEnd) { f.SwapIQ = true })), -1e6, 1)
}

func TestToneAndDC(t *testing.T) {
	heard := through(make([]complex64, 400400), loopback.Signal{}, func(f *loopback.FrontEnd) {
		f.Tone, f.DC, f.DCDrift = loopback.Tone{Frequency: -3e6, Gain: -10}, 0.25i, 0.1
	})
	near(t, "tone", decibels(component(heard, -3e6)), -30, 0.01)
	near(t, "error in the DC", cmplx.Abs(component(heard, 0)-0.25i), 0, 1e-4)
	near(t, "drift", cmplx.Abs(component(heard, 50)), 0.1, 1e-3)
}

func TestEightBitsRoundAndClip(t *testing.T) {
	heard := through(tone(1.01e6, 3000), loopback.Signal{}, func(f *loopback.FrontEnd) { f.Float, f.Level = false, 6 })
	if back := sdr.FromIQ8(make([]complex64, len(heard)), sdr.ToIQ8(make([]sdr.IQ8, len(heard)), heard)); !slices.Equal(back, heard) {
		t.Error("the samples are not those of an 8-bit converter")
	}
	near(t, "level of a tone 6 dB over full scale", level(heard), 1.9, 0.2)
}

func TestInterference(t *testing.T) {
	for kind, peakShare := range map[loopback.InterferenceKind][2]float64{loopback.Bluetooth: {0, 0.01}, loopback.OFDM: {0.1, 0.16}} {
		wire := must(loopback.NewWire(rate, 1, clean))
		check(wire.Interfere(loopback.Interference{Kind: kind, Gain: 5, Duty: 0.4}))
		heard := make([]complex64, 2_000_000)
		must(wire.Read(heard))
		on := slices.DeleteFunc(slices.Clone(heard), func(x complex64) bool { return x == 0 })
		near(t, "duty", float64(len(on))/float64(len(heard)), 0.4, 0.06)
		near(t, "level", level(on), -15, 0.5)
		// Bluetooth has a steady envelope. OFDM is Gaussian: 13.5% of it is over twice its mean.
		mean := power(on)
		peaks := slices.DeleteFunc(slices.Clone(on), func(x complex64) bool { return power([]complex64{x}) < 2*mean })
		if share := float64(len(peaks)) / float64(len(on)); share < peakShare[0] || share > peakShare[1] {
			t.Errorf("kind %d: %.3f of the samples are peaks", kind, share)
		}
	}
}

func TestAnyCutGivesTheSameBits(t *testing.T) {
	frame := frameWaveform(4, 14)
	read := func(sizes []int) []complex64 {
		wire := must(loopback.NewWire(rate, 5, loopback.FrontEnd{
			SNR: 15, Float: true, Bandwidth: 15e6, DCDrift: 0.1, IQGain: 1, Tone: loopback.Tone{Frequency: 1e6, Others: 2},
			NoiseSwing: loopback.NoiseSwing{Depth: 4, Frequency: 1e3},
		}))
		check(wire.Interfere(loopback.Interference{Kind: loopback.OFDM, Duty: 0.9}))
		check(wire.Send(3000, frame, loopback.Signal{Clock: 50, Carrier: 1e5, DelaySpread: 50 * time.Nanosecond}))
		check(wire.Send(100, frame, loopback.Signal{Clock: -20, Delay: 31 * time.Nanosecond, Distortion: 0.1}))
		must(wire.InterfereAt(500, loopback.Interference{Kind: loopback.Oven, Duty: 0.01}))
		check(wire.Send(2000, frame, loopback.Signal{
			Doppler: 1e3, Echoes: [4]loopback.Echo{{Delay: time.Microsecond}}, GainStep: loopback.GainStep{Gain: -10},
			CarrierDrift: 20e3, PhaseNoise: loopback.PhaseNoise{RMS: 10, Corner: 10e3},
		}))
		check(wire.Send(2500, frame, loopback.Signal{GainStep: loopback.GainStep{Gain: 3}}))
		heard := make([]complex64, 8000)
		for i, done := 0, 0; done < len(heard); i++ {
			done += must(wire.Read(heard[done:min(done+sizes[i%len(sizes)], len(heard))]))
		}
		return heard
	}
	want := read([]int{8000})
	rapid.Check(t, func(t *rapid.T) {
		if !slices.Equal(read(rapid.SliceOfN(rapid.IntRange(5, 3000), 1, 4).Draw(t, "sizes")), want) {
			t.Fatal("the samples differ")
		}
	})
}

func TestModulatorsPulses(t *testing.T) {
	const rate = 88e6
	psdu := randomFrame(6, 1000)
	// The spectrum's height at 0.75 and at 1.4 times the chip rate, against its middle.
	for pulse, want := range map[loopback.Pulse][2]float64{
		{RollOff: 0.35}: {-34, -34},
		{RollOff: 1}:    {-8.3, -34},
		{Square: true}:  {-14.2, -34},
	} {
		waveform := must(must(loopback.NewModulator(rate, pulse)).Modulate(nil, dsss.Mode{Rate: dsss.Rate11}, psdu))
		density := func(chipRates float64) (sum float64) {
			const piece = 512
			for samples := range slices.Chunk(waveform[20000:len(waveform)-piece], piece) {
				var bin complex128
				for i, x := range samples {
					bin += complex128(x) * cmplx.Rect(1-math.Cos(2*math.Pi*float64(i)/float64(len(samples))), -2*math.Pi*chipRates/8*float64(i))
				}
				sum += math.Pow(cmplx.Abs(bin), 2)
			}
			return sum
		}
		for i, at := range []float64{0.75, 1.4} {
			near(t, fmt.Sprintf("%+v at %v", pulse, at), max(10*math.Log10(density(at)/density(0.02)), -34), want[i], 2)
		}
		frames := must(dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: rate})).Receive(must(loopback.Impair(waveform, rate, 1, loopback.Radio{FrontEnd: clean})))
		if len(frames) != 1 || !slices.Equal(frames[0].PSDU, psdu) {
			t.Errorf("%+v: the frame does not decode", pulse)
		}
	}
}

func TestWireRefusesTheImpossible(t *testing.T) {
	type radio = loopback.Radio
	nan := math.NaN()
	for cause, r := range map[string]radio{
		"SNR":          {FrontEnd: loopback.FrontEnd{SNR: sdr.Decibels(nan)}},
		"bandwidth":    {FrontEnd: loopback.FrontEnd{Bandwidth: 21e6}},
		"offset":       {FrontEnd: loopback.FrontEnd{Offset: 5e6}},
		"DC of Q":      {FrontEnd: loopback.FrontEnd{DC: 2i}},
		"clock":        {Signal: loopback.Signal{Clock: 1e6}},
		"delay must":   {Signal: loopback.Signal{Delay: -1}},
		"delay spread": {Signal: loopback.Signal{DelaySpread: time.Second}},
	} {
		if _, err := loopback.Impair(nil, rate, 1, r); !strings.Contains(fmt.Sprint(err), cause) {
			t.Errorf("want an error about %q, got %v", cause, err)
		}
	}
	wire := must(loopback.NewWire(rate, 1, clean))
	must(wire.Read(make([]complex64, 10)))
	if wire.Send(9, tone(0, 10), loopback.Signal{}) == nil {
		t.Error("a waveform was sent in the past")
	}
}

// The ends of every range, together, on waveforms down to none at all.
func TestExtremesGiveFiniteSamples(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rate := rapid.SampledFrom([]sdr.SampleRate{11e6, 20e6, 100e6}).Draw(t, "rate")
		radio := loopback.Radio{
			Signal: loopback.Signal{
				Clock:           rapid.SampledFrom([]sdr.PPM{-1000, 0, 1000}).Draw(t, "clock"),
				Delay:           time.Duration(rapid.IntRange(0, 2000).Draw(t, "delay")),
				DelaySpread:     rapid.SampledFrom([]time.Duration{0, 1, 23, 2000}).Draw(t, "spread"),
				Distortion:      rapid.SampledFrom([]float64{0, 10}).Draw(t, "distortion"),
				Doppler:         rapid.SampledFrom([]sdr.Frequency{0, 1e-300, 5e3}).Draw(t, "Doppler"),
				Echoes:          [4]loopback.Echo{rapid.SampledFrom([]loopback.Echo{{}, {Delay: 1, Gain: 100}, {Delay: 20_000, Gain: -200}}).Draw(t, "echo")},
				CarrierSettling: rapid.SampledFrom([]loopback.Settling{{}, {Offset: 1e6, Time: 1}, {Offset: -1e6, Time: time.Second}}).Draw(t, "settling"),
				CarrierDrift:    rapid.SampledFrom([]sdr.Frequency{0, 1e6}).Draw(t, "drift"),
				PhaseNoise:      rapid.SampledFrom([]loopback.PhaseNoise{{}, {RMS: 360, Corner: 1}, {RMS: 1, Corner: 1e6}}).Draw(t, "phase noise"),
				GainStep:        rapid.SampledFrom([]loopback.GainStep{{}, {Gain: 60}, {Gain: -60, SignalOnly: true}}).Draw(t, "step"),
			},
			FrontEnd: loopback.FrontEnd{
				Float: true, SNR: rapid.SampledFrom([]sdr.Decibels{-200, noNoise}).Draw(t, "SNR"),
				Bandwidth: rapid.SampledFrom([]sdr.Frequency{0, 2e6, sdr.Frequency(rate)}).Draw(t, "bandwidth"),
			},
		}
		if p := power(must(loopback.Impair(tone(1e6, rapid.IntRange(0, 600).Draw(t, "samples")), rate, 1, radio))); math.IsNaN(p) || math.IsInf(p, 0) {
			t.Fatalf("the power is %v", p)
		}
	})
}
