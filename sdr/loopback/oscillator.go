// This file models the faults of a sender's oscillator: a carrier that settles or drifts during
// a burst, and phase noise.

package loopback

import (
	"cmp"
	"math"
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// Settling is a carrier that starts each burst off its frequency, and returns exponentially.
type Settling struct {
	// Offset is the error at the start. Zero means none.
	Offset sdr.Frequency
	// Time is that in which the error falls by 1/e.
	Time time.Duration
}

// PhaseNoise is a Gaussian phase error whose spectrum is flat up to a corner and then falls by
// 20 dB a decade, as behind a first-order phase-locked loop.
type PhaseNoise struct {
	// RMS is the size of the error. Zero means none.
	RMS    Degrees
	Corner sdr.Frequency
}

func (s Settling) validate() error {
	return cmp.Or(
		within("settling carrier's offset", s.Offset, -maxCarrierSwing, maxCarrierSwing),
		within("carrier's settling time", s.Time, neededBy(s.Offset, time.Nanosecond), time.Second),
	)
}

func (p PhaseNoise) validate() error {
	return cmp.Or(
		within("phase noise in degrees", p.RMS, 0, 360),
		within("phase noise's corner", p.Corner, neededBy[Degrees, sdr.Frequency](p.RMS, 1), 1e6),
	)
}

// moveCarrier turns a burst by the integral of its carrier's settling and drift.
func (s *sender) moveCarrier(e *emission) {
	burst, signal := e.samples(), &e.signal
	if signal.CarrierSettling.Offset == 0 && signal.CarrierDrift == 0 {
		return
	}
	period, settling := 1/float64(s.rate), signal.CarrierSettling.Time.Seconds()
	unsettled, decay := 2*math.Pi*float64(signal.CarrierSettling.Offset)*settling, math.Exp(-period/settling)
	hertzPerSecond := float64(signal.CarrierDrift) / time.Millisecond.Seconds()
	for i, x := range burst {
		t := float64(i) * period
		burst[i] = turn(x, math.Pi*hertzPerSecond*t*t-unsettled)
		if unsettled *= decay; math.Abs(unsettled) < 1e-9 { // Subnormal numbers are slow.
			unsettled = 0
		}
	}
}

// addPhaseNoise turns an emission by a Gauss-Markov process, which goes on from s.phaseError.
func (s *sender) addPhaseNoise(e *emission) {
	samples, noise := e.samples(), e.signal.PhaseNoise
	if noise.RMS == 0 {
		return
	}
	memory := math.Exp(-2 * math.Pi * float64(noise.Corner) / float64(s.rate))
	rms, innovation := noise.RMS.radians(), math.Sqrt(1-memory*memory)
	s.noise = resize(s.noise, len(samples))
	kernel.Noise(s.noise, 2, uint64(e.key.with(phaseNoiseLabel)), 0) // Its real part has unit variance.
	for i, x := range samples {
		s.phaseError = memory*s.phaseError + innovation*float64(real(s.noise[i]))
		samples[i] = turn(x, rms*s.phaseError)
	}
}

func turn(x complex64, radians float64) complex64 {
	sin, cos := math.Sincos(radians)
	return kernel.Mul(x, complex(float32(cos), float32(sin)))
}
