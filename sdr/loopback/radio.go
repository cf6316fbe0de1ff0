// This file declares the settings of a simulated radio and of a link, which are their
// impairments, and checks their ranges. port.go applies them.

package loopback

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/sdr"
)

// Degrees is an angle.
type Degrees float64

func (d Degrees) radians() float64 { return float64(d) * math.Pi / 180 }

// Radio is a station's hardware and surroundings: the impairments of what it sends and receives.
// Set its SNR: the zero value has 0 dB, at which only 1 Mb/s decodes.
type Radio struct {
	Signal
	FrontEnd
}

// Signal is what happens to a burst on its way to a receiver. The zero value is a perfect
// sender at the reference level. The level at which a burst is handed over does not matter.
type Signal struct {
	// Gain is relative to the reference level, at which a [FrontEnd] has its SNR.
	Gain  sdr.Decibels
	Delay time.Duration
	// DelaySpread turns on multipath: Rayleigh taps every 22.7 ns whose power falls
	// exponentially with this RMS spread. Without Doppler they are drawn anew for each burst
	// and receiver.
	DelaySpread time.Duration
	// Echoes are further paths. Like the taps, they share the burst's energy and add none.
	Echoes [4]Echo
	// Fading says whether the taps also change the received energy. By default they do not.
	Fading Fading
	// Doppler is the largest Doppler shift. Above zero it implies [Rayleigh], and every tap and
	// echo evolves in time with Clarke's spectrum. In a [Network] the fading then belongs to the
	// link: it goes on from burst to burst, and is the same in both directions. On a [Wire] each
	// burst has a link of its own, so that bursts are independent trials.
	Doppler sdr.Frequency

	// Clock is the sample clock's error. In a [Network] the carrier comes from the same
	// crystal and moves with it. On a [Wire] only Carrier moves the carrier.
	Clock sdr.PPM
	// Carrier is the carrier's own error.
	Carrier         sdr.Frequency
	CarrierSettling Settling
	// CarrierDrift is how far the carrier moves in each millisecond of a burst.
	CarrierDrift sdr.Frequency
	PhaseNoise   PhaseNoise

	// Distortion is the RMS size of an error in the signal's band, over the burst's own:
	// 0.316 limits the SNR to 10 dB.
	Distortion float64
	// PhaseSettling is the phase error with which a burst starts. It decays by 1/e in 2 µs.
	PhaseSettling Degrees
	GainStep      GainStep
}

// Echo is a discrete path with a random phase. Its size is fixed, unless the fading is [Rayleigh].
type Echo struct {
	// Delay is from the first path. Zero means no echo.
	Delay time.Duration
	// Gain is relative to the first path, or to the mean of all the taps of a delay spread.
	Gain sdr.Decibels
}

// Fading is how the energy that is received varies.
type Fading uint8

const (
	// NoFading rescales each draw of the taps to keep the burst's energy. That measures the
	// harm of echoes alone, and is kinder than a real room.
	NoFading Fading = iota
	// Rayleigh leaves the taps as they are drawn, so that only the mean energy is kept and
	// SNR is a mean. With no DelaySpread there is one tap, and the fading is flat.
	Rayleigh
)

// FrontEnd is a receiver up to its converter. The zero value has an SNR of 0 dB, 8 bits and
// no faults.
type FrontEnd struct {
	// SNR is the Ec/N0 of a signal at the reference level. +Inf means no noise.
	SNR        sdr.Decibels
	NoiseSwing NoiseSwing
	// Level is the reference level at the converter. Zero sets it as an operator would: the
	// noise at -27 dBFS, or lower if that would put the signal above -14 dBFS.
	Level sdr.Decibels
	// Float leaves the samples as they are, neither rounded to 8 bits nor clipped.
	Float bool

	// Offset is how far the channel's centre lies above the receiver's.
	Offset sdr.Frequency
	// Bandwidth is the full width, 6 dB down, of a filter on signal and noise. Zero means none.
	Bandwidth sdr.Frequency
	Tone      Tone

	// DC is an offset, with full scale at 1. It wanders round a circle of radius DCDrift
	// fifty times a second.
	DC      complex64
	DCDrift float64

	// IQGain and IQPhase are the errors of Q against I.
	IQGain  sdr.Decibels
	IQPhase Degrees
	SwapIQ  bool
}

// Tone is a steady carrier at a receiver, such as a spur.
type Tone struct {
	// Frequency is from the receiver's centre. Zero means no tone.
	Frequency sdr.Frequency
	// Gain is relative to the reference level.
	Gain sdr.Decibels
	// Others is the number of further tones, at random within 7 MHz of the channel's centre.
	// All have the same power, and Gain is that of their sum.
	Others int
}

// NoiseSwing is a noise floor that rises and falls about its level, as a sinusoid in decibels.
type NoiseSwing struct {
	// Depth is from the lowest to the highest. Zero means a steady floor.
	Depth     sdr.Decibels
	Frequency sdr.Frequency
	// Square makes it jump between the two instead, as when a source of noise is switched.
	Square bool
}

// Link is what the path from one radio to another adds to the sender's [Signal].
type Link struct {
	Gain  sdr.Decibels
	Delay time.Duration
	// Blocked hides the sender from the receiver altogether.
	Blocked bool
}

// Limits, far beyond any real radio.
const (
	maxDecibels     = 200
	maxClockPPM     = 1000
	maxDelay        = time.Second
	maxDelaySpread  = 2 * time.Microsecond
	maxEchoDelay    = 20 * time.Microsecond
	maxDoppler      = 5e3
	maxCarrierSwing = 1e6
	maxOtherTones   = 15
	minBandwidth    = 2e6
)

// Validate says why r cannot be simulated at a sample rate, or returns nil.
func (r Radio) Validate(rate sdr.SampleRate) error {
	return cmp.Or(checkRate(rate), r.Signal.validate(rate), r.FrontEnd.validate(rate))
}

func (s Signal) validate(rate sdr.SampleRate) error {
	nyquist := sdr.Frequency(rate / 2)
	for _, echo := range s.Echoes {
		if err := cmp.Or(within("echo's delay", echo.Delay, 0, maxEchoDelay), within("echo's gain in dB", echo.Gain, -maxDecibels, maxDecibels/2)); err != nil {
			return err
		}
	}
	return cmp.Or(
		Link{Gain: s.Gain, Delay: s.Delay}.validate(),
		within("delay spread", s.DelaySpread, 0, maxDelaySpread),
		within("kind of fading", s.Fading, NoFading, Rayleigh),
		within("Doppler shift", s.Doppler, 0, maxDoppler),
		within("clock error in ppm", s.Clock, -maxClockPPM, maxClockPPM),
		within("carrier error", s.Carrier, -nyquist, nyquist),
		within("carrier's drift in a millisecond", s.CarrierDrift, -maxCarrierSwing, maxCarrierSwing),
		s.CarrierSettling.validate(), s.PhaseNoise.validate(), s.GainStep.validate(),
		within("distortion", s.Distortion, 0, 10),
		within("phase settling in degrees", s.PhaseSettling, -3600, 3600),
	)
}

func (f FrontEnd) validate(rate sdr.SampleRate) error {
	nyquist := sdr.Frequency(rate / 2)
	room := nyquist - dsp.ChipRate/2
	if f.Bandwidth != 0 {
		if err := within("bandwidth", f.Bandwidth, minBandwidth, 2*nyquist); err != nil {
			return err
		}
	}
	return cmp.Or(
		within("SNR in dB", f.SNR, -maxDecibels, sdr.Decibels(math.Inf(1))),
		within("level in dBFS", f.Level, -maxDecibels, maxDecibels/2),
		within("offset at "+rate.String(), f.Offset, -room, room),
		within("tone's frequency", f.Tone.Frequency, -nyquist, nyquist),
		within("tone's gain in dB", f.Tone.Gain, -maxDecibels, maxDecibels/2),
		within("number of further tones", f.Tone.Others, 0, maxOtherTones),
		within("noise's swing in dB", f.NoiseSwing.Depth, 0, 60),
		within("frequency of the noise's swing", f.NoiseSwing.Frequency, neededBy[sdr.Decibels, sdr.Frequency](f.NoiseSwing.Depth, 0.01), 2e3),
		within("DC of I", real(f.DC), -1, 1),
		within("DC of Q", imag(f.DC), -1, 1),
		within("DC drift", f.DCDrift, 0, 1),
		within("I/Q gain error in dB", f.IQGain, -40, 40),
		within("I/Q phase error in degrees", f.IQPhase, -90, 90),
	)
}

func (l Link) validate() error {
	return cmp.Or(within("gain in dB", l.Gain, -maxDecibels, maxDecibels/2), within("delay", l.Delay, 0, maxDelay))
}

func checkRate(rate sdr.SampleRate) error {
	return within("sample rate", rate, dsp.MinSampleRate, dsp.MaxSampleRate)
}

// neededBy returns the lowest value of a setting that may be zero only while its effect is.
func neededBy[Effect ~float64, T ~float64 | ~int64](effect Effect, lowest T) T {
	if effect == 0 {
		return 0
	}
	return lowest
}

func within[T ~float32 | ~float64 | ~int | ~int64 | ~uint8](name string, value, lowest, highest T) error {
	if value >= lowest && value <= highest {
		return nil
	}
	return fmt.Errorf("the %s must be from %v to %v, not %v", name, lowest, highest, value)
}
