// This file recognises a station's own control frames when it hears them, which tells it when its
// samples reach the air. Its own signal may be clipped so hard that the FCS fails. Such a frame is
// compared with the waveform that was sent, by differential correlation symbol by symbol.

package station

import (
	"bytes"
	"cmp"
	"math/cmplx"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// maxUnheard is how many frames are kept until they are heard, and maxCompared with how many
	// of them a damaged frame is compared.
	maxUnheard, maxCompared = 32, 4
	// comparedSymbols is how much of a frame's end is compared. The scrambler makes two frames
	// unrelated from their first different bit on, and all differ before this.
	comparedSymbols = 160
	// echoCorrelation parts a clipped copy, at some 0.9, from another frame, at 0 ± 0.08.
	echoCorrelation = 0.6
	// longestEcho is well above the air time of any control frame.
	longestEcho = time.Millisecond
)

// sentFrame is a control frame of the station's own, with its transmit time.
type sentFrame struct {
	OutgoingFrame
	at time.Duration
}

type echoFinder struct {
	unheard []sentFrame
	// replicas makes the frames again at the receive rate.
	replicas *dsss.Transmitter

	candidates []*sentFrame
	replica    []complex64
	spare      [][]byte
}

func (e *echoFinder) add(frame OutgoingFrame, at time.Duration) {
	if len(e.unheard) == maxUnheard {
		e.forget(1)
	}
	var psdu []byte
	if last := len(e.spare) - 1; last >= 0 {
		psdu, e.spare = e.spare[last][:0], e.spare[:last]
	}
	e.unheard = append(e.unheard, sentFrame{OutgoingFrame{frame.Mode, append(psdu, frame.PSDU...)}, at})
}

func (e *echoFinder) forget(count int) {
	for _, sent := range e.unheard[:count] {
		e.spare = append(e.spare, sent.PSDU)
	}
	e.unheard = slices.Delete(e.unheard, 0, count)
}

// find returns the transmit time of a frame that was heard, if it is the station's own. expected
// is its transmit time by the present estimate. A frame that was sent twice alike tells nothing.
func (e *echoFinder) find(heard *dsss.Frame, expected time.Duration, samples *sampleHistory, rate sdr.SampleRate) (at time.Duration, ok bool) {
	e.candidates = e.candidates[:0]
	for i := range e.unheard {
		sent := &e.unheard[i]
		if sent.Mode == heard.Mode && (!heard.FCSOK || bytes.Equal(sent.PSDU, heard.PSDU)) {
			e.candidates = append(e.candidates, sent)
		}
	}
	slices.SortFunc(e.candidates, func(a, b *sentFrame) int { return cmp.Compare((a.at - expected).Abs(), (b.at - expected).Abs()) })
	for _, sent := range e.candidates[:min(len(e.candidates), maxCompared)] {
		if heard.FCSOK || e.correlation(sent, heard.Start, samples, rate) > echoCorrelation {
			isTwin := func(other sentFrame) bool { return other.at != sent.at && bytes.Equal(other.PSDU, sent.PSDU) }
			at, ok = sent.at, !slices.ContainsFunc(e.unheard, isTwin)
			e.forget(1 + slices.IndexFunc(e.unheard, func(other sentFrame) bool { return other.at == at }))
			return at, ok
		}
	}
	return 0, false
}

// correlation returns how well the end of the frame that was heard from start on matches one that
// was sent, from 0 to 1. Products of neighbouring symbols do not depend on the carrier's phase.
func (e *echoFinder) correlation(sent *sentFrame, start sdr.SampleCount, samples *sampleHistory, rate sdr.SampleRate) float64 {
	e.replica, _ = e.replicas.Modulate(e.replica[:0], sent.Mode, sent.PSDU) // It has been modulated once.
	replica, end := e.replica[e.replicas.Ramp():], sent.Mode.Airtime(len(sent.PSDU))
	if !samples.holds(start, start+rate.Samples(end)) {
		return 0
	}
	var sum, previous complex128
	var energy float64
	for at := end - comparedSymbols*time.Microsecond; at < end; at += time.Microsecond {
		from, to := rate.Samples(at), rate.Samples(at+time.Microsecond)
		symbol := complex128(kernel.Dot(samples.slice(start+from, int(to-from)), replica[from:to]))
		sum, previous = sum+symbol*cmplx.Conj(previous), symbol
		energy += real(symbol * cmplx.Conj(symbol))
	}
	return cmplx.Abs(sum) / energy
}
