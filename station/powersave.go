// This file is 802.11's power management in a station that sleeps. It wakes for every beacon,
// and stays awake until the next one if the traffic indication map has packets for it.

package station

import (
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// wakeMargin covers the drift of two clocks over a beacon interval, and lets the
// detector and the receiver settle.
const wakeMargin = 500 * time.Microsecond

type powerState uint8

const (
	// activeMode is a station that never sleeps.
	activeMode powerState = iota
	// announcing is a power saver none of whose frames has been acknowledged yet. It stays
	// awake, since the access point may not know to buffer its packets.
	announcing
	awake
	dozing
)

type powerSaver struct {
	state powerState
	// wakeAt is when the station must be awake for the next beacon. Until then it may doze.
	wakeAt time.Duration
	// dozingSince is the start of the present sleep, and dozed the length of the earlier ones.
	dozingSince, dozed time.Duration
}

func newPowerSaver(role Role) powerSaver {
	if role == PowerSaver {
		return powerSaver{state: announcing}
	}
	return powerSaver{state: activeMode}
}

// announced notes that a frame with the Power Management bit has been acknowledged.
func (p *powerSaver) announced() {
	if p.state == announcing {
		p.state = awake
	}
}

// hearBeacon works out how long the station may doze after a beacon that began at start.
func (p *powerSaver) hearBeacon(beacon *dot11.Beacon, start time.Duration, self Address) {
	p.wakeAt = 0
	if !beacon.Traffic.Has(self) && !beacon.Traffic.Has(broadcast) {
		p.wakeAt = start + beacon.Interval - beacon.Timestamp%beacon.Interval - wakeMargin
	}
}

func (p *powerSaver) dozeIfAllowed(now time.Duration) bool {
	if p.state != awake || p.wakeAt <= now {
		return false
	}
	p.state, p.dozingSince = dozing, now
	return true
}

func (p *powerSaver) wakeIfDue(now time.Duration) bool {
	if p.state != dozing || now < p.wakeAt {
		return false
	}
	p.state, p.dozed = awake, p.timeAsleep(now)
	return true
}

func (p *powerSaver) timeAsleep(now time.Duration) time.Duration {
	if p.state == dozing {
		return p.dozed + now - p.dozingSince
	}
	return p.dozed
}
