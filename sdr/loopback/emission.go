// This file is the sending side of the channel. It copies a burst, normalises its power, and
// adds the sender's impairments: in-band distortion, a phase that settles, and those of
// oscillator.go and gainstep.go.

package loopback

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// padding is the number of zeros on each side of a waveform, which filters read past its ends.
const padding = 64

const settlingTime = 2 * time.Microsecond

// lastPosition is the latest start of a burst: over a year at the highest rate. Beyond it an
// instant would not resolve single samples.
const lastPosition sdr.SampleCount = 1 << 52

// instant is true time, in samples of a perfect clock.
type instant float64

// emission is a burst on the air. Receivers share it and only read it.
type emission struct {
	key    key
	signal Signal
	start  instant
	// padded is the waveform with the sender's faults, and scale brings it to unit power.
	padded []complex64
	scale  float64
	// origin is the key of its sender.
	origin key
	// stepped is the part of the waveform during which a receiver's gain has stepped.
	stepped interval
	// A waveform on another channel has so many samples for each of a receiver's, and lies
	// offset from the receiver's channel. For all others both are zero.
	oversampling int
	offset       sdr.Frequency
	// played marks a part of an unbroken signal, and taps is then the key of its draw of the paths.
	played bool
	taps   key

	// references counts the receivers that still need it.
	references atomic.Int32

	// Only a network uses the rest, for its ground truth.
	port      *Port // nil for interference
	position  sdr.SampleCount
	overlaps  int
	withdrawn bool
	reported  bool
}

func (e *emission) samples() []complex64 { return e.padded[padding : len(e.padded)-padding] }

// length returns the number of samples at a receiver's rate.
func (e *emission) length() int { return len(e.samples()) / max(e.oversampling, 1) }

func (e *emission) end() instant {
	return e.start + instant(float64(e.length())/(1+e.signal.Clock.Fraction()))
}

// emissionPool is a free list of emissions. All senders share it, so that a buffer is reused
// while it is still in the CPU's cache.
type emissionPool struct {
	mutex sync.Mutex
	spare []*emission
}

func (s *emissionPool) take() *emission {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return takeSpare(&s.spare)
}

// reclaim moves to the pool the emissions that are over and that no receiver still needs.
func (s *emissionPool) reclaim(air []*emission, over func(*emission) bool) []*emission {
	return slices.DeleteFunc(air, func(e *emission) bool {
		free := e.references.Load() == 0 && over(e)
		if free {
			s.spare = append(s.spare, e) // this needs no lock, as it runs between rounds
		}
		return free
	})
}

// sender turns one radio's bursts into emissions.
type sender struct {
	rate sdr.SampleRate
	key  key
	sent uint64
	pool *emissionPool

	chipBand        []complex64 // a filter that keeps noise in the signal's band, at unit gain in power
	noise, filtered []complex64
	phaseError      float64 // the state of the phase noise, in units of its RMS
}

var errNotFinite = errors.New("the waveform holds NaN or infinity, or is too large for its power to be summed")

func (s *sender) emit(waveform []complex64, start instant, signal Signal) (*emission, error) {
	power := powerWhileOn(waveform)
	if !(power <= math.MaxFloat32) {
		return nil, errNotFinite
	}
	e := s.take(waveform, start, signal)
	if power > 0 {
		e.scale = 1 / math.Sqrt(power)
		s.addBurstFaults(e, power)
		s.phaseError = e.key.with(phaseLabel).normal()
		s.addPhaseNoise(e)
	}
	return e, nil
}

// take returns an emission with a copy of a waveform, and no faults yet.
func (s *sender) take(waveform []complex64, start instant, signal Signal) *emission {
	e := s.pool.take()
	s.sent++
	*e = emission{key: s.key.with(s.sent), origin: s.key, signal: signal, start: start, padded: pad(e.padded, len(waveform))}
	copy(e.samples(), waveform)
	return e
}

// addBurstFaults adds the faults that begin and end with a burst of the given power.
func (s *sender) addBurstFaults(e *emission, power float64) {
	s.distort(e, power)
	s.addPhaseSettling(e)
	s.moveCarrier(e)
	s.drawGainStep(e)
}

func (s *sender) distort(e *emission, power float64) {
	if e.signal.Distortion == 0 {
		return
	}
	if s.chipBand == nil {
		s.chipBand = lowPassTaps(dsp.ChipRate, s.rate)
		_, energy := kernel.Moments(s.chipBand)
		kernel.Rotate(s.chipBand, s.chipBand, 0, complex(1/math.Sqrt(float64(energy)), 0), 0)
	}
	samples := e.samples()
	s.noise, s.filtered = resize(s.noise, len(samples)+len(s.chipBand)), resize(s.filtered, len(samples))
	kernel.Noise(s.noise, float32(power*e.signal.Distortion*e.signal.Distortion), uint64(e.key.with(distortionLabel)), 0)
	kernel.FIR(s.filtered, s.noise, s.chipBand, 1)
	for i, x := range samples {
		if x != 0 { // pauses inside a burst stay silent
			samples[i] += s.filtered[i]
		}
	}
}

func (s *sender) addPhaseSettling(e *emission) {
	const negligible = 1e-4 // radians
	decay := math.Exp(-1 / float64(s.rate.Samples(settlingTime)))
	phase, samples := e.signal.PhaseSettling.radians(), e.samples()
	for i := 0; i < len(samples) && math.Abs(phase) > negligible; i++ {
		samples[i] = kernel.Mul(samples[i], complex64(cmplx.Rect(1, phase)))
		phase *= decay
	}
}

// powerWhileOn returns a waveform's mean power without its ramps and pauses. It leaves out
// every piece that is quiet or next to a quiet one.
func powerWhileOn(waveform []complex64) float64 {
	const piece, quietShare = 128, 0.01
	whole := energyOf(waveform) / float64(max(len(waveform), 1))
	var sum, pieces, previous, current float64
	for samples := range slices.Chunk(waveform, piece) {
		next := energyOf(samples) / piece
		if min(previous, current, next) > quietShare*whole {
			sum, pieces = sum+current, pieces+1
		}
		previous, current = current, next
	}
	if pieces == 0 {
		return whole
	}
	return sum / pieces
}

func energyOf(samples []complex64) (sum float64) {
	for part := range slices.Chunk(samples, 4096) { // float32 would lose a long sum
		_, energy := kernel.Moments(part)
		sum += float64(energy)
	}
	return sum
}

// pad returns a slice with space for n samples between two paddings, in buffer if it is large
// enough.
func pad(buffer []complex64, n int) []complex64 {
	buffer = resize(buffer, padding+n+padding)
	clear(buffer[:padding])
	clear(buffer[padding+n:])
	return buffer
}

func resize(buffer []complex64, n int) []complex64 { return slices.Grow(buffer[:0], n)[:n] }

func takeSpare[T any](spare *[]*T) *T {
	if len(*spare) == 0 {
		return new(T)
	}
	last := (*spare)[len(*spare)-1]
	*spare = (*spare)[:len(*spare)-1]
	return last
}
