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
	// The hunt starts so many symbols before the search's window, which may lie late in SYNC.
	earlySymbols = 8

	// The rough rake covers one symbol's worth of paths, rakeLead of them before the strongest.
	rakeLead = 5
	rakeTaps = 48
)

// synchroniser locks roughly to the timing and carrier of Barker symbols, and follows SYNC
// until the start-of-frame delimiter. What it gathers on the way trains the channel estimate.
type synchroniser struct {
	front  *frontEnd
	locked bool
	first  int // the window's first sample before lock; then that of samples[0]
	tuner  tuner
	rake   [rakeTaps]complex64 // matched to one Barker symbol as it is received

	// Symbol k arrives over the strongest path from samples[shapeLead + k·samplesPerBarker] on.
	samples []complex64
	points  []complex64 // the rake's output for each symbol

	power float32 // of the latest stretch
	sfd   sfdDetector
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

// rakeStart is where in samples the rake's first tap lies for symbol 0.
const rakeStart = shapeLead - rakeLead - roughSymbolLead

// samplesToHunt returns how many samples hold n symbols.
func samplesToHunt(n int) int {
	return roundUp(rakeStart+(n-1)*samplesPerBarker+rakeTaps, kernel.RotateVector)
}

func (s *synchroniser) begin(window position, excise bool) {
	*s = synchroniser{front: s.front, first: int(window), tuner: tuner{excise: excise}, samples: s.samples[:0], points: s.points[:0]}
}

// symbolStart returns where symbol k's first chip is.
func (s *synchroniser) symbolStart(k int) position {
	return position(s.first + shapeLead + k*samplesPerBarker)
}

const (
	lockCorrelations = (lockSymbols + 2) * samplesPerBarker
	lockSamples      = lockCorrelations + roughSymbolTaps + 16
)

// next returns the stretch that the next step reads.
func (s *synchroniser) next() stretch {
	if !s.locked {
		return unlimited(s.first, lockSamples)
	}
	return unlimited(s.first+len(s.samples), samplesToHunt(len(s.points)+s.nextSymbols())-len(s.samples))
}

// nextSymbols is larger within a long preamble, whose header leaves the time to read ahead.
func (s *synchroniser) nextSymbols() int {
	if s.sfd.inLongSync() {
		return min(2*huntSymbols, maxHuntSymbols-len(s.points))
	}
	return huntSymbols
}

func (s *synchroniser) needs() sdr.SampleCount { return s.front.needs(s.next(), s.tuner.excise) }

func (s *synchroniser) step() syncResult {
	if !s.locked {
		s.lock()
		return syncPending
	}
	return s.hunt()
}

// lock finds the strongest path, the paths around it, and the carrier's offset.
func (s *synchroniser) lock() {
	buffer := s.samples[:cap(s.samples)]
	samples, correlations := buffer[:lockSamples], buffer[lockSamples:][:lockCorrelations]
	s.front.read(samples, s.next(), &s.tuner)
	filter := roughFilterFor(samples)
	filter.correlator.Run(correlations, samples, correlatorCentre, 1)
	if !s.tuner.excise && endsNarrowband(correlations) {
		s.tuner = tuner{excise: true}
		return
	}
	peak := rakeLead + strongestPhase(correlations[rakeLead:])

	// The strongest path stands in for the unknown symbols, to add up the other paths.
	var reference [lockSymbols]complex64
	for k := range reference {
		reference[k] = kernel.Conj(correlations[peak+k*samplesPerBarker])
	}
	var padded [roughSymbolTaps - 1 + rakeTaps]complex64
	paths := padded[roughSymbolTaps-1:][:paddedRow]
	correlations = correlations[peak-rakeLead:]
	kernel.FIR(paths, correlations, reference[:], samplesPerBarker)
	clear(paths[samplesPerBarker:])
	scaleToUnitEnergy(paths)
	conjugate(paths, paths)

	// Squaring takes DBPSK's half turns out of the turn from symbol to symbol, and leaves
	// a range of ±250 kHz.
	squares := reference[:]
	kernel.Despread(squares, correlations, paths, samplesPerBarker)
	for k, point := range squares {
		squares[k] = kernel.Mul(point, point)
	}
	turn := kernel.Dot(squares[1:], squares)
	s.tuner.carrier = oscillator{anchor: position(s.first), radiansPerSample: cmplx.Phase(complex128(turn)) / 2 / samplesPerBarker}

	kernel.FIR(s.rake[:], padded[:], filter.reversed[:], 1)
	s.first += peak + roughSymbolLead - shapeLead - earlySymbols*samplesPerBarker
	s.locked = true
}

// endsNarrowband looks for interference that began after the search's window.
func endsNarrowband(correlations []complex64) bool {
	const parts, partSamples, firstLag = 3, 64, 7
	last := correlations[len(correlations)-parts*partSamples-firstLag-narrowbandLags:]
	inversePower := 1 / meanPower(last)
	var test narrowbandTest
	for part := range parts {
		if test.add(last[part*partSamples:], partSamples, firstLag); !test.passes(inversePower, true) {
			return false
		}
	}
	return true
}

func strongestPhase(correlations []complex64) (strongest int) {
	var folded [paddedRow]complex64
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
	next, before := s.next(), s.tuner
	fresh := s.samples[len(s.samples):][:next.length]
	s.front.read(fresh, next, &s.tuner)
	// A step up in power that excision does not undo is a stronger frame, which despreading could
	// hide from this lock. The first stretch may be from before the frame, so it is no reference.
	power := meanPower(fresh[len(fresh)-huntSymbols*samplesPerBarker:])
	if len(s.points) > huntSymbols && power > powerStep*s.power {
		if s.tuner.excise {
			return syncLost
		}
		s.tuner = before
		s.tuner.excise = true
		return syncPending
	}
	s.power = power
	first := len(s.points)
	s.samples, s.points = s.samples[:len(s.samples)+len(fresh)], s.points[:first+s.nextSymbols()]
	kernel.Despread(s.points[first:], s.samples[rakeStart+first*samplesPerBarker:], s.rake[:], samplesPerBarker)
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
