package receive

import (
	"fmt"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

// A carrier that is whole megahertz off turns by whole circles in a Barker symbol. Frames of
// 1 and 2 Mb/s then decode and look centred, while every CCK frame fails.

const (
	// ampleSNR is enough for CCK, with a margin.
	ampleSNR sdr.Decibels = 12
	// So many failures and no success are no chance: at the end of a run, and during one.
	failuresInAll, failuresSoFar = 3, 50
)

// cckWatch notices that CCK frames fail however strong they are.
type cckWatch struct {
	anyGood, explained bool
	failures           int
	firstFailure       sdr.SampleCount
}

func (w *cckWatch) observe(frame dsss.Frame) {
	switch {
	case frame.Mode.Rate < dsss.Rate5p5:
	case frame.FCSOK:
		w.anyGood = true
	case frame.SNR >= ampleSNR:
		if w.failures++; w.failures == 1 {
			w.firstFailure = frame.Start
		}
	}
}

func (w *cckWatch) allFail(atLeast int) bool { return !w.anyGood && w.failures >= atLeast }

// advice names the offset if the recording, which is nil for a stream, decodes better with one.
func (w *cckWatch) advice(recording sdr.ReaderAt, config dsss.ReceiverConfig) string {
	cause := "the channel may lie whole megahertz off centre (--offset), or I and Q be swapped (--swap-iq)"
	if recording != nil {
		samples := make([]complex64, excerptSamples)
		n, _ := recording.ReadAt(samples, max(0, w.firstFailure-leadSamples)) // What can be read will do.
		config.OnSymbols = nil
		t := newTrials(try(samples[:n], config))
		evidence{config: config}.tryOffsets(&t, samples[:n], measure(samples[:n], 0))
		if cause = "they may all be cut off or collide"; t.mended() {
			cause = t.advice
		}
	}
	return fmt.Sprintf("all %d strong frames at 5.5 and 11 Mb/s are bad: %s", w.failures, cause)
}
