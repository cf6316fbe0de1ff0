package station

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

const (
	// maxHeld is how many packets an access point keeps for sleeping stations.
	maxHeld = 64
	// wakeMargin covers the drift of two clocks over a beacon interval, and lets the
	// detector and the receiver settle.
	wakeMargin = 500 * time.Microsecond
)

// powerState is both sides of power saving. A power saver wakes for every beacon, and
// stays awake until the next one if the beacon announces packets for it.
type powerState struct {
	asleep              bool
	asleepSince, wakeAt time.Duration
	// maySleepUntil is when a power saver must be awake for the next beacon.
	maySleepUntil time.Duration

	// sleepers are the power savers that an access point has heard from, and
	// announced is the map in its last beacon.
	sleepers  map[Address]bool
	announced dot11.TrafficMap
	beacon    []byte
}

func (l *Link) notePowerMode(frame dot11.Frame) {
	if l.config.Role != AccessPoint {
		return
	}
	if !frame.Has(dot11.PowerManagement) {
		delete(l.power.sleepers, frame.Transmitter())
		return
	}
	if l.power.sleepers == nil || len(l.power.sleepers) == maxPeers {
		l.power.sleepers = map[Address]bool{}
	}
	l.power.sleepers[frame.Transmitter()] = true
}

// mustHold reports whether a packet's receiver may be asleep.
func (l *Link) mustHold(to Address) bool {
	if len(l.power.sleepers) == 0 || l.power.announced.Has(to) {
		return false
	}
	return to.IsGroup() || l.power.sleepers[to]
}

// sendBeacon announces all packets in hand for sleepers, which may then be sent.
func (l *Link) sendBeacon(at time.Duration, element []byte) {
	config, o := &l.config, &l.outbox
	o.ready, o.held = append(o.ready, o.held...), slices.Delete(o.held, 0, len(o.held))
	l.power.announced = dot11.TrafficMap{}
	for _, p := range o.ready {
		if l.mustHold(p.to) {
			l.power.announced.Set(p.to)
		}
	}
	beacon := dot11.Beacon{
		Timestamp: at, Interval: config.BeaconInterval, SSID: []byte(config.SSID),
		Traffic: l.power.announced, Vendor: element[:min(len(element), dot11.MaxVendorBytes)],
	}
	l.power.beacon = beacon.Build(l.power.beacon, dot11.Header{
		Receiver: dot11.Broadcast(), Transmitter: config.Address, BSSID: config.BSSID,
		Sequence: uint16(l.stats.Beacons % dot11.SequenceModulus),
	})
	l.stats.Beacons++
	l.demand.Beacon = false
	l.transmission.Frames = append(l.transmission.Frames[:0], OutgoingFrame{config.ACKMode, l.power.beacon})
	l.send(at, dot11.Broadcast(), false)
}

func (l *Link) receiveBeacon(frame dot11.Frame) {
	beacon, ok := dot11.ParseBeacon(frame)
	if ok {
		l.heard.Beacon, l.heard.BeaconInterval, l.heard.Element = true, beacon.Interval, beacon.Vendor
	}
	l.mac.Hear(&l.heard)
	if !ok || l.config.Role == AccessPoint {
		return
	}
	l.stats.Beacons++
	l.power.maySleepUntil = 0
	if !beacon.Traffic.Has(l.config.Address) && !beacon.Traffic.Has(dot11.Broadcast()) {
		nextDue := l.heard.Start + beacon.Interval - beacon.Timestamp%beacon.Interval
		l.power.maySleepUntil = nextDue - wakeMargin
	}
	l.sleepIfDone()
}

// sleepIfDone puts a power saver to sleep. It stays awake until one of its frames has been
// acknowledged, since only then does the access point know to hold its packets.
func (l *Link) sleepIfDone() {
	if l.config.Role != PowerSaver || l.power.maySleepUntil <= l.now || l.stats.Acked == 0 ||
		l.demand.Packets > 0 || l.turn.active || l.sendingUntil != Never {
		return
	}
	l.power.asleep, l.power.asleepSince, l.power.wakeAt = true, l.now, l.power.maySleepUntil
	l.scheduleChores()
}

func (l *Link) wake() {
	l.stats.Asleep += l.now - l.power.asleepSince
	l.power.asleep, l.power.wakeAt = false, Never
	l.listenAfresh(Woke)
}
