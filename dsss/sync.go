// This file is coarse synchronisation. It takes symbol timing from the Barker correlation's
// peak and the carrier offset from the squared symbols, then detects SYNC differentially
// through a rake up to the SFD.

package dsss

import (
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

const (
	lockSymbols    = 32
	huntSymbols    = 16 // read at a time
	maxHuntSymbols = 176

	// The rough rake covers one symbol's worth of paths, rakeLead of them before the strongest.
	rakeLead = 6
	rakeTaps = 48
)

// synchroniser locks roughly to the timing and carrier of Barker symbols, and follows SYNC
// until the start-of-frame delimiter. What it gathers on the way trains the channel estimate.
type synchroniser struct {
	front  *frontEnd
	locked bool
	start  position // of the window before lock; then of samples[0]
	tuner  tuner
	rake   response // matched to one Barker symbol as it is received

	// Symbol k arrives over the strongest path from samples[channelLead + k·samplesPerBarker] on.
	samples []complex64
	points  []complex64 // the rake's output for each symbol

	power float32 // of the latest stretch
	sfd   sfdDetector

	rakeBuffer [rakeTaps]complex64
}

type syncResult uint8

const (
	syncPending syncResult = iota
	syncLost
	syncFound
)

func newSynchroniser(front *frontEnd) synchroniser {
	return synchroniser{
		front:   front,
		samples: make([]complex64, 0, samplesToHunt(maxHuntSymbols)),
		points:  make([]complex64, 0, maxHuntSymbols),
	}
}

// samplesToHunt returns how many samples hold n symbols, in whole vectors.
func samplesToHunt(n int) int { return wholeVectors(channelLead + (n-1)*samplesPerBarker + rakeTaps) }

func wholeVectors(n int) int { return (n + 7) &^ 7 }

func (s *synchroniser) begin(window position) {
	*s = synchroniser{front: s.front, start: window, samples: s.samples[:0], points: s.points[:0]}
}

// symbolStart returns where symbol k's first chip is in the input.
func (s *synchroniser) symbolStart(k int) position {
	return s.start + s.front.oversampled(channelLead+k*samplesPerBarker)
}

const (
	lockCorrelations = (lockSymbols + 2) * samplesPerBarker
	lockSamples      = lockCorrelations + 4 + 24
)

func (s *synchroniser) needs() sdr.SampleCount {
	if !s.locked {
		return s.front.needs(s.start, lockSamples)
	}
	return s.front.needs(s.start+s.front.oversampled(len(s.samples)), s.missingSamples())
}

func (s *synchroniser) missingSamples() int {
	return samplesToHunt(len(s.points)+huntSymbols) - len(s.samples)
}

func (s *synchroniser) step() syncResult {
	if !s.locked {
		s.lock()
		return syncPending
	}
	return s.hunt()
}

// lock finds the strongest path, the paths around it, and the carrier's offset.
func (s *synchroniser) lock() {
	s.tuner.carrier = oscillator{anchor: s.start, radiansPerSample: s.front.channelRadians}
	buffer := s.samples[:cap(s.samples)]
	samples, correlations := buffer[:lockSamples], buffer[lockSamples:][:wholeVectors(lockCorrelations)]
	s.front.read(samples, s.start, &s.tuner)
	kernel.FIR(correlations, samples, barkerCode[:], oversampling)
	peak := rakeLead + strongestPhase(correlations[rakeLead:])

	// The strongest path stands in for the unknown symbols, to add up the other paths.
	var reference [lockSymbols]complex64
	for k := range reference {
		reference[k] = kernel.Conj(correlations[peak+k*samplesPerBarker])
	}
	var paths [24]complex64
	correlations = correlations[peak-rakeLead:]
	kernel.FIR(paths[:], correlations, reference[:], samplesPerBarker)
	clear(paths[samplesPerBarker:])
	scaleToUnitEnergy(paths[:])
	matched := response{paths[:samplesPerBarker], rakeLead}.matchedFilter(paths[:])

	// Squaring takes DBPSK's half turns out of the turn from symbol to symbol, and leaves
	// a range of ±250 kHz.
	squares := reference[:]
	kernel.Despread(squares, correlations, paths[:], samplesPerBarker)
	for k, point := range squares {
		squares[k] = kernel.Mul(point, point)
	}
	turn := kernel.Dot(squares[1:], squares)
	s.tuner.carrier.radiansPerSample += cmplx.Phase(complex128(turn)) / 2 / float64(s.front.chips(barkerChips))

	s.rake = matched.despreading(s.rakeBuffer[:])
	s.start += s.front.oversampled(peak - channelLead)
	s.locked = true
}

func strongestPhase(correlations []complex64) (strongest int) {
	var folded [24]complex64
	kernel.FoldSquares(folded[:], correlations, samplesPerBarker, lockSymbols)
	var most float32
	for phase, squares := range folded[:samplesPerBarker] {
		if energy := real(squares) + imag(squares); energy > most {
			strongest, most = phase, energy
		}
	}
	return strongest
}

// hunt detects the next symbols differentially. On syncFound, points ends with the SFD.
func (s *synchroniser) hunt() syncResult {
	have := len(s.samples)
	s.samples = s.samples[:have+s.missingSamples()]
	s.front.read(s.samples[have:], s.start+s.front.oversampled(have), &s.tuner)
	// A step up in power is a stronger frame, which despreading could hide from this lock.
	// The first stretch may be from before the frame, so it is not used as the reference.
	power := meanPower(s.samples[have:])
	if len(s.points) > huntSymbols && power > powerStep*s.power {
		return syncLost
	}
	s.power = power
	first := len(s.points)
	s.points = s.points[:first+huntSymbols]
	kernel.Despread(s.points[first:], s.samples[channelLead-s.rake.lead+first*samplesPerBarker:], s.rake.taps, samplesPerBarker)
	for k := max(first, 1); k < len(s.points); k++ {
		if s.sfd.take(signBit(real(kernel.Mul(s.points[k], kernel.Conj(s.points[k-1]))))) {
			s.points = s.points[:k+1]
			return syncFound
		}
	}
	if len(s.points) == maxHuntSymbols || s.sfd.timedOut() {
		return syncLost
	}
	return syncPending
}
