package radios

import (
	"context"
	"fmt"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// HackRFPair is two HackRFs, of which one always receives and the other always transmits.
type HackRFPair struct{ RX, TX *hackrf.Radio }

// Drive implements [driver.Radio].
func (p HackRFPair) Drive(ctx context.Context, node sdr.Node, tolerance time.Duration) error {
	return hackrf.DrivePair(ctx, p.RX, p.TX, node, tolerance)
}

// SampleRate implements [driver.Radio].
func (p HackRFPair) SampleRate() sdr.SampleRate { return p.RX.SampleRate() }

// TransmitRate implements [driver.Radio].
func (p HackRFPair) TransmitRate() sdr.SampleRate { return p.TX.TransmitRate() }

// Frequency implements [driver.Radio].
func (p HackRFPair) Frequency() sdr.Frequency { return p.TX.Frequency() }

// Capabilities implements [driver.Radio].
func (HackRFPair) Capabilities() driver.Capabilities {
	return driver.Capabilities{FullDuplex: true, AddsBursts: true}
}

// Stats implements [driver.Radio].
func (p HackRFPair) Stats() driver.Stats {
	received, stats := p.RX.Stats(), driver.Stats(p.TX.Stats())
	stats.Overruns, stats.TimingLosses = received.Overruns, received.TimingLosses
	stats.LongestShortfall = max(stats.LongestShortfall, received.LongestShortfall)
	return stats
}

// BusWarning says what libhackrf knows of a shared USB bus, or is empty. The library counts the
// other devices on each radio's bus, and does not say which they are.
func (p HackRFPair) BusWarning() string {
	rx, tx := p.RX.Info(), p.TX.Info()
	if rx.OthersOnBus == 0 || rx.OthersOnBus != tx.OthersOnBus {
		return ""
	}
	return fmt.Sprintf("the two HackRFs may share a USB bus (other devices on the bus of each: %d), and one fills it: "+
		"if samples are lost, move one to another controller", rx.OthersOnBus)
}

// The sizes of libhackrf's transfers and of the radio's own buffer, in samples.
const (
	hackRFTransfer, hackRFTransferStep sdr.SampleCount = 131072, 8192
	hackRFQueuedTransfers                              = 4
	hackRFBuffer                       sdr.SampleCount = 16384
)

// HackRFPairLead returns the longest transmit transfer, up to limit unless that is zero, with which
// a pair needs no more lead than allowed, and the lead that it then needs. That is a received
// transfer, an allowance for USB and the host, and all that is queued for the antenna.
func HackRFPairLead(receive, transmit sdr.SampleRate, limit sdr.SampleCount, allowed time.Duration) (transfer sdr.SampleCount, lead time.Duration) {
	const hostDelay = 7 * time.Millisecond
	for transfer = hackRFTransfer; ; transfer -= hackRFTransferStep {
		lead = receive.Duration(hackRFTransfer) + hostDelay + transmit.Duration(hackRFQueuedTransfers*transfer+hackRFBuffer)
		lead = (lead + time.Millisecond - 1).Truncate(time.Millisecond)
		if transfer == hackRFTransferStep || lead <= allowed && (limit == 0 || transfer <= limit) {
			return transfer, lead
		}
	}
}
