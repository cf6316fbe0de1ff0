package radiomodel

import (
	"cmp"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/calibration"
)

// Calibrated returns the model with a self-test's measurements in place of its estimates.
// Each switch takes as long as the worst that was seen.
func (m Model) Calibrated(c calibration.Calibration) Model {
	m.UsualDelay, m.WorstDelay, m.ToTransmit, m.ToReceive = c.UsualDelay, c.WorstDelay, c.ToTransmit, c.ToReceive
	// The jitter that was measured holds two errors of a start and one of the clock, and cannot
	// tell them apart. Half of it for each can add up to somewhat more.
	m.StartError, m.ClockError = min(c.Jitter/2, c.ToTransmit), c.Jitter/2
	m.LossInterval, m.LongestLoss = calibratedLoss(c.Overruns, m.LossInterval, m.LongestLoss)
	return m
}

// Calibrated is [Model.Calibrated] for a pair of HackRFs, on the shortest transfers that their
// host sustained. Both directions get the shortfalls of the worse one.
func (m DuplexModel) Calibrated(c calibration.Calibration) DuplexModel {
	const queuedTransfers, deviceSamples = 3, 16384
	m.UsualDelay, m.WorstDelay, m.Leak = c.UsualDelay, c.WorstDelay, min(c.Leak, 0)
	m.TransmitTransfer = c.ReceiveRate.Samples(c.TransmitRate.Duration(c.TransmitTransfer))
	m.ToTransmit = c.TransmitRate.Duration(queuedTransfers*c.TransmitTransfer + deviceSamples)
	worse := c.Overruns
	if c.Underruns.Count > worse.Count {
		worse = c.Underruns
	}
	worse.Longest = max(c.Overruns.Longest, c.Underruns.Longest)
	m.LossInterval, m.LongestLoss = calibratedLoss(worse, m.LossInterval, m.LongestLoss)
	return m
}

// calibratedLoss keeps the estimates where the self-test says nothing: it saw no shortfall but was
// too short to expect one, or the radio could not tell their length.
func calibratedLoss(seen calibration.Shortfalls, interval, longest time.Duration) (time.Duration, time.Duration) {
	switch {
	case seen.Count > 0:
		return seen.Interval(), cmp.Or(seen.Longest, longest)
	case seen.Within > interval:
		return 0, longest
	}
	return interval, longest
}
