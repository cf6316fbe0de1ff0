// Package calibration holds what "doctor --tx" measured on two radios and their host, and the
// settings that it recommends, so that a node can run on them and a simulation can model them.
package calibration

import (
	"time"

	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
)

// Calibration is the result of one self-test.
type Calibration struct {
	// Receiver and Transmitter are the radios' serial numbers. Amp tells whether the gains
	// below were found with the RF amplifiers on.
	Receiver, Transmitter string
	Frequency             sdr.Frequency
	Amp                   bool

	// These are recommended. Timing is the stretched profile for a node with one radio, and
	// zero if none is slow enough.
	ReceiveRate, TransmitRate sdr.SampleRate
	LNAGain, VGAGain, TXGain  sdr.Decibels
	Timing                    profile.Profile
	// TransmitTransfer is the shortest USB transfer that the host sustained at TransmitRate
	// while the other radio received.
	TransmitTransfer sdr.SampleCount

	// A received transfer reaches the program UsualDelay after its last sample on average.
	UsualDelay, WorstDelay time.Duration
	// Turnaround runs from a sample at the antenna to a burst that it causes. Of that, ToTransmit
	// follows the decision to send. ToReceive runs from the end of the last transfer sent to the
	// first sample heard. Jitter is the error in the time from one burst to the next.
	// Each is the worst that was seen.
	Turnaround, ToTransmit, ToReceive, Jitter time.Duration
	// Overruns and Underruns were counted at the recommended rates.
	Overruns, Underruns Shortfalls
	// ClockOffset is the transmitter's crystal against the receiver's.
	ClockOffset sdr.PPM
	// Leak is the transmitter's carrier against its frames, or the least that could have been seen.
	Leak sdr.Decibels
}

// Shortfalls are the gaps in some time of one direction's stream.
type Shortfalls struct {
	Count int
	// Longest is zero if the radio cannot tell.
	Longest, Within time.Duration
}

// Interval returns the mean time between them, or zero if there were none.
func (s Shortfalls) Interval() time.Duration {
	if s.Count == 0 {
		return 0
	}
	return s.Within / time.Duration(s.Count)
}
