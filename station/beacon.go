// This file is an access point's beacon generation. It keeps the target beacon transmission
// time, and lists the stations in power-save mode that have packets buffered in the traffic
// indication map.

package station

import (
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// maxBuffered is how many packets an access point keeps for power savers.
const maxBuffered = 64

var broadcast = Address(dot11.Broadcast())

// beaconSender does nothing in a station that is no access point.
type beaconSender struct {
	// dueAt is the next target beacon transmission time, or Never.
	dueAt time.Duration
	// powerSavers are the stations whose last frame had the Power Management bit, and
	// announced is the traffic indication map of the last beacon.
	powerSavers map[Address]bool
	announced   dot11.TrafficMap

	config   *Config
	sequence uint16
	psdu     []byte
}

func newBeaconSender(config *Config, now time.Duration) beaconSender {
	if config.Role != AccessPoint {
		return beaconSender{dueAt: Never}
	}
	return beaconSender{dueAt: now, powerSavers: map[Address]bool{}, config: config}
}

// takeDue reports whether a beacon has fallen due since the last call.
func (b *beaconSender) takeDue(now time.Duration) bool {
	if now < b.dueAt {
		return false
	}
	b.dueAt = now.Truncate(b.config.BeaconInterval) + b.config.BeaconInterval
	return true
}

func (b *beaconSender) notePowerMode(frame dot11.Frame) {
	switch {
	case b.powerSavers == nil:
	case frame.Has(dot11.PowerManagement):
		remember(b.powerSavers, frame.Transmitter(), true)
	default:
		delete(b.powerSavers, frame.Transmitter())
	}
}

// mustBuffer reports whether a packet's receiver may be asleep.
func (b *beaconSender) mustBuffer(to Address) bool {
	if len(b.powerSavers) == 0 || b.announced.Has(to) {
		return false
	}
	return to.IsGroup() || b.powerSavers[to]
}

// compose returns a beacon that announces all queued packets for power savers, which may then
// be sent. The frame is valid until the next call.
func (b *beaconSender) compose(at time.Duration, element []byte, queue *transmitQueue) OutgoingFrame {
	queue.releaseBuffered()
	b.announced = dot11.TrafficMap{}
	for _, m := range queue.waiting {
		if b.mustBuffer(m.to) {
			b.announced.Set(m.to)
		}
	}
	config := b.config
	beacon := dot11.Beacon{
		Timestamp: at, Interval: config.BeaconInterval, SSID: []byte(config.SSID), Channel: config.Channel,
		Traffic: b.announced, Vendor: element[:min(len(element), dot11.MaxVendorBytes)],
	}
	b.psdu = beacon.Build(b.psdu, dot11.Header{Receiver: broadcast, Transmitter: config.Address, BSSID: config.BSSID, Sequence: b.sequence})
	b.sequence = (b.sequence + 1) % dot11.SequenceModulus
	return OutgoingFrame{config.ACKMode, b.psdu}
}
