package receive

import (
	"fmt"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

// A carrier that is whole megahertz off turns by whole cycles in each 1 µs Barker symbol. Frames of
// 1 and 2 Mb/s then decode and look centred, while every CCK frame fails.

const (
	// strongSNR is enough for CCK, with a margin.
	strongSNR sdr.Decibels = 12
	// This many failures without a success are reported: at the end of a run, and during one.
	failuresInAll, failuresSoFar = 3, 50
)

// cckCheck notices that CCK frames fail however strong they are.
type cckCheck struct {
	anyGood, explained bool
	failures           int
	firstFailure       sdr.SampleCount
}

func (w *cckCheck) observe(frame dsss.Frame) {
	switch {
	case frame.Mode.Rate < dsss.Rate5p5:
	case frame.FCSOK:
		w.anyGood = true
	case frame.SNR >= strongSNR:
		if w.failures++; w.failures == 1 {
			w.firstFailure = frame.Start
		}
	}
}

func (w *cckCheck) allFail(atLeast int) bool { return !w.anyGood && w.failures >= atLeast }

// advice names the offset if the recording, which is nil for a stream, decodes better with one.
func (w *cckCheck) advice(recording sdr.ReaderAt, config dsss.ReceiverConfig) string {
	cause := "the channel may lie whole megahertz off centre (--offset), or I and Q be swapped (--swap-iq)"
	if recording != nil {
		samples := make([]complex64, excerptSamples)
		n, _ := recording.ReadAt(samples, max(0, w.firstFailure-leadSamples)) // A shorter excerpt still serves.
		config.OnSymbols = nil
		s := newSearch(try(samples[:n], config))
		observation{config: config}.tryOffsets(&s, samples[:n], measure(samples[:n], 0))
		if cause = "they may all be cut off or collide"; s.improved() {
			cause = s.advice
		}
	}
	return fmt.Sprintf("all %d strong frames at 5.5 and 11 Mb/s are bad: %s", w.failures, cause)
}
