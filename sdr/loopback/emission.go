package loopback

import (
	"math"
	"math/cmplx"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// padding is the number of zeros on each side of a waveform, for filters to run into.
const padding = 64

const settlingTime = 2 * time.Microsecond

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

	// listeners counts the receivers that have not yet finished with it.
	listeners atomic.Int32

	// The rest is a network's record.
	port      *Port // nil for interference
	position  sdr.SampleCount
	overlaps  int
	withdrawn bool
	reported  bool
}

func (e *emission) samples() []complex64 { return e.padded[padding : len(e.padded)-padding] }

func (e *emission) end() instant {
	return e.start + instant(float64(len(e.samples()))/(1+e.signal.Clock.Fraction()))
}

// store keeps emissions that are over, for any sender to reuse while they are still in a cache.
type store struct {
	mutex sync.Mutex
	spare []*emission
}

func (s *store) take() *emission {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return takeSpare(&s.spare)
}

// reclaim takes from a list the emissions that all have heard and that are over.
func (s *store) reclaim(air []*emission, over func(*emission) bool) []*emission {
	return slices.DeleteFunc(air, func(e *emission) bool {
		free := e.listeners.Load() == 0 && over(e)
		if free {
			s.spare = append(s.spare, e) // no sender runs meanwhile
		}
		return free
	})
}

// sender makes emissions, with a sender's faults.
type sender struct {
	rate  sdr.SampleRate
	key   key
	sent  uint64
	store *store

	chipBand         []complex64 // a filter that keeps noise in the signal's band, at unit gain in power
	noise, narrowing []complex64
}

func (s *sender) emit(waveform []complex64, start instant, signal Signal) *emission {
	e := s.store.take()
	s.sent++
	*e = emission{key: s.key.with(s.sent), signal: signal, start: start, padded: pad(e.padded, len(waveform))}
	copy(e.samples(), waveform)
	if power := powerWhileOn(waveform); power > 0 {
		e.scale = 1 / math.Sqrt(power)
		s.distort(e, power)
		s.settle(e)
	}
	return e
}

func (s *sender) distort(e *emission, power float64) {
	if e.signal.Distortion == 0 {
		return
	}
	if s.chipBand == nil {
		s.chipBand = lowPassTaps(dsss.ChipRate, s.rate)
		_, energy := kernel.Moments(s.chipBand)
		kernel.Rotate(s.chipBand, s.chipBand, 0, complex(1/math.Sqrt(float64(energy)), 0), 0)
	}
	samples := e.samples()
	s.noise, s.narrowing = resize(s.noise, len(samples)+len(s.chipBand)), resize(s.narrowing, len(samples))
	kernel.Noise(s.noise, float32(power*e.signal.Distortion*e.signal.Distortion), uint64(e.key.with(distortionLabel)), 0)
	kernel.FIR(s.narrowing, s.noise, s.chipBand, 1)
	for i, x := range samples {
		if x != 0 { // pauses inside a burst stay silent
			samples[i] += s.narrowing[i]
		}
	}
}

func (s *sender) settle(e *emission) {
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
	whole := energyOf(waveform) / float64(len(waveform))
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

// pad returns room for n samples between zeros, in buffer if it is large enough.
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
