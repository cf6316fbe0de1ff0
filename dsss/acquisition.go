// This file is the state machine that acquires a frame: preamble search, synchronisation and
// the PLCP header. It runs beside the PSDU of the frame before, so that a stronger frame can
// capture the receiver (message-in-message capture).

package dsss

import (
	"errors"
	"math"

	"github.com/zcradio/zcradio/sdr"
)

// stage is the state of acquisition.
type stage uint8

const (
	searching stage = iota
	synchronising
	readingHeader
)

func (r *Receiver) acquisitionNeeds() sdr.SampleCount {
	switch {
	case r.stage == synchronising:
		return r.sync.needs()
	case r.stage == readingHeader:
		return r.candidate.needs()
	case r.receiving && r.search.start() >= r.searchUntil:
		return never
	}
	return r.search.needs()
}

// stepAcquisition does the next step of the current stage. After a failure the search resumes
// at the window after the one that triggered it, so that a false alarm hides no frame.
func (r *Receiver) stepAcquisition() {
	switch r.stage {
	case searching:
		if window, excise := r.search.start(), r.search.excise; r.search.step() {
			r.sync.begin(window, excise)
			r.stage = synchronising
		}
	case synchronising:
		switch r.sync.step() {
		case syncLost:
			r.stage = searching
		case syncFound:
			r.candidate.begin(&r.sync, r.preamble)
			if r.stage = readingHeader; r.receiving && (r.candidate.isNeighbour() || r.candidate.liesUnder(r.current)) {
				r.stage = searching
			}
		}
	case readingHeader:
		if quality, done := r.candidate.step(); done {
			r.candidate.monitor.observe(quality)
		}
		if r.candidate.done() {
			r.stage = searching
			r.acceptHeader()
		}
	}
}

// acceptHeader makes the candidate the current frame if its header is valid. A header that
// could be read over a frame in progress is the stronger, or on our own channel where that one is
// not, so it takes over.
func (r *Receiver) acceptHeader() {
	headerEnd := r.candidate.position()
	searchFrom, searchUntil := headerEnd, headerEnd
	if r.candidate.monitor.everDisturbed {
		searchFrom, searchUntil = r.sync.symbolStart(len(r.sync.points)), headerEnd+captureSpan
	}
	swapped, err := r.candidate.readHeader()
	if err == nil && r.candidate.isNeighbour() && !r.leavesToCanceller(r.candidate) {
		// A frame on our own channel may begin anywhere under it.
		searchUntil = r.candidate.fieldEnd()
	} else if !errors.Is(err, errHeaderCRC) || swapped {
		r.search.skipTo(searchFrom)
	}
	again := math.Abs(float64(headerEnd-r.lastHeader)) < float64(2*microsecond)
	if again && !r.lastHeaderBad {
		return // The search has gone back under a neighbour's frame, and met its preamble again.
	}
	r.lastHeader, r.lastHeaderBad = headerEnd, errors.Is(err, errHeaderCRC)
	r.stats.countHeader(err, swapped, again)
	if err != nil {
		return
	}
	if r.receiving {
		r.finishFrame()
	}
	r.current, r.candidate = r.candidate, r.current
	r.receiving, r.searchUntil = true, searchUntil
	if r.config.CSI { // now, before the PSDU can retrain the estimate
		r.current.frame.CSI = r.current.channel.impulseResponse(r.current.frame.Level, r.config.SwapIQ)
	}
	r.noteHeader()
}

// liesUnder reports a preamble that only despreading has lifted out of a stronger frame on our own
// channel. Taking over would lose both frames.
func (r *reception) liesUnder(current *reception) bool {
	return r.frame.SNR < 0 && r.frame.Level < current.frame.Level-1 && !current.isNeighbour() && current.monitor.fadedSymbols == 0
}

// leavesToCanceller reports a neighbour's frame that is better decoded whole and subtracted,
// than searched under.
func (r *Receiver) leavesToCanceller(frame *reception) bool {
	return r.tracesBlocks && frame.isNeighbour() && !frame.rate.isCCK()
}
