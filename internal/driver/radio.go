package driver

import (
	"context"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// Radio is hardware that drives a node: one device, or a pair of which one receives and the
// other transmits. Package radiotest checks an implementation against this contract.
type Radio interface {
	// Drive runs node until ctx ends, when it returns nil, or until the radio fails. It leaves
	// the radio idle, and refuses a node that was made for another sample rate.
	//
	// Each block starts where the last one ended. Time that the radio did not hear comes as
	// deaf blocks if its length is known; if it is not, a block is marked AfterLoss,
	// unless the gaps of about a second add up to less than tolerance.
	// A burst that would start more than tolerance late is not sent. It counts as a missed
	// deadline, and the next block heard is marked AfterLoss.
	//
	// On a full-duplex radio without timestamps a burst's Start counts the transmitted stream, at
	// the receive rate. That begins within 3 ms of the received one, and is never corrected.
	Drive(ctx context.Context, node sdr.Node, tolerance time.Duration) error

	// SampleRate is the rate of the received samples, and of the clock that positions count.
	SampleRate() sdr.SampleRate
	// TransmitRate is the rate of a burst's samples.
	TransmitRate() sdr.SampleRate
	Frequency() sdr.Frequency
	Capabilities() Capabilities
	// Stats may be called from any goroutine, and from the node.
	Stats() Stats
}

// Capabilities tell which protocols a radio can run.
type Capabilities struct {
	// FullDuplex radios go on receiving while they transmit, and hear their own bursts.
	FullDuplex bool
	// Timestamps let a radio start a burst on an exact sample, and tell the length of a gap.
	Timestamps bool
	// AddsBursts radios take bursts in any order, and send the sum of those that overlap.
	AddsBursts bool
}

// Stats are a radio's totals since it was opened.
type Stats struct {
	// Overruns counts the gaps in reception, and Underruns those in transmission.
	Overruns, Underruns int
	// LongestShortfall is the longest of either, where the radio can tell.
	LongestShortfall time.Duration
	// TimingLosses counts the times that they made the radio mark a block AfterLoss.
	TimingLosses int

	// Bursts were sent. MissedDeadlines were not, because their time had passed by up to WorstLateness.
	Bursts, MissedDeadlines int
	WorstLateness           time.Duration
}
