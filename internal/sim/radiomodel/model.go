// Package radiomodel puts a HackRF's limits between a simulated channel and a node:
// its transfers, its latency, the time that it is deaf round a burst, and its lost samples.
package radiomodel

import (
	"fmt"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// Model is how a radio behaves. No figure in it was measured on one.
type Model struct {
	// Transfer is the size of the blocks that the host gets.
	Transfer sdr.SampleCount
	// A transfer reaches the node some time after its last sample: exponentially
	// distributed with a mean of UsualDelay, and WorstDelay at most.
	UsualDelay, WorstDelay time.Duration
	// ToTransmit runs from the decision to send to the first sample on the air. ToReceive
	// runs from the end of the last transfer sent to the first sample heard.
	ToTransmit, ToReceive time.Duration
	// StartError bounds how early or late a burst starts, and ClockError how far the
	// node's clock slips while it is deaf.
	StartError, ClockError time.Duration
	// LossInterval is the mean time between overruns while the radio listens, or zero for none.
	// They come at random, and each drops from ShortestLoss to LongestLoss of the stream.
	LossInterval, ShortestLoss, LongestLoss time.Duration
}

// HackRF returns a radio whose reply can come no sooner than 20 to 34 ms after a frame.
func HackRF() Model {
	return Model{
		Transfer:   131072,
		UsualDelay: time.Millisecond, WorstDelay: 7 * time.Millisecond,
		ToTransmit: 20 * time.Millisecond, ToReceive: 10 * time.Millisecond,
		StartError: 1500 * time.Microsecond, ClockError: 500 * time.Microsecond,
		LossInterval: 20 * time.Second, LongestLoss: 10 * time.Millisecond,
	}
}

// Latency returns the bounds of the time from a sample to the earliest burst that it can cause.
func (m Model) Latency(rate sdr.SampleRate) (least, most time.Duration) {
	return m.ToTransmit, rate.Duration(m.Transfer) + m.WorstDelay + m.ToTransmit
}

// DescribeLatency returns those bounds in words.
func (m Model) DescribeLatency(rate sdr.SampleRate) string {
	least, most := m.Latency(rate)
	return fmt.Sprintf("%d to %d ms", least.Milliseconds(), most.Round(time.Millisecond).Milliseconds())
}
