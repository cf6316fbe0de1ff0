// Package baseline holds the MACs that ZC is measured against: 802.11's DCF and a fixed
// TDMA. Each is a station.MAC, so it runs on both engines and knows only what its own
// station hears.
package baseline

import (
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/station"
)

// A backoff is drawn from zero up to, but not including, the contention window. These are
// therefore 802.11b's CWmin and CWmax, plus one.
const (
	minWindow = 32
	maxWindow = 1024
)

// DCF is 802.11's distributed coordination function: CSMA/CA with binary exponential
// backoff, in basic access with no RTS/CTS.
type DCF struct {
	slot, difs, eifs, ackTimeout time.Duration
	random                       *rand.Rand

	window int
	// backoff is the number of idle slots still to count, if backingOff.
	backoff    int
	backingOff bool
	// waiting is set while the link has something to send.
	waiting bool

	busy bool
	// badFCS is set from a frame with a bad FCS until a good one, or until EIFS is over.
	badFCS            bool
	idleSince, navEnd time.Duration
	// sentUntil is the end of the station's last frame: Never while that is on the air.
	// heldUntil keeps it back for as long as that frame's ACK could still have come.
	sentUntil, heldUntil time.Duration
}

// NewDCF returns a DCF whose intervals follow from the timing's slot and SIFS.
func NewDCF(timing station.Timing, random *rand.Rand) *DCF {
	difs := timing.SIFS + 2*timing.Slot
	return &DCF{
		slot: timing.Slot, difs: difs,
		eifs:       timing.SIFS + dsss.Mode{Rate: dsss.Rate1}.Airtime(dot11.ACKBytes) + difs,
		ackTimeout: timing.SIFS + timing.Slot + dsss.LongPreamble.Duration(),
		random:     random, window: minWindow,
	}
}

// countFrom returns when the backoff starts to count, if the energy ends at idle.
func (d *DCF) countFrom(idle time.Duration) time.Duration {
	space := d.difs
	if d.badFCS {
		space = d.eifs
	}
	return max(idle+space, d.navEnd+d.difs, d.heldUntil)
}

func (d *DCF) startAfter(idle time.Duration) time.Duration {
	return d.countFrom(idle) + time.Duration(d.backoff)*d.slot
}

func (d *DCF) drawBackoff() { d.backoff, d.backingOff = d.random.IntN(d.window), true }

// Busy freezes the backoff.
func (d *DCF) Busy(at time.Duration) {
	d.busy = true
	// Another station starts on a slot boundary, and its edge may be dated a little early.
	idleFor := at + d.slot/4 - d.countFrom(d.idleSince)
	if idleFor < 0 {
		return
	}
	d.badFCS = false
	d.backoff = max(0, d.backoff-int(idleFor/d.slot))
	if d.backoff == 0 && !d.waiting {
		d.backingOff = false
	}
}

// Idle starts the interframe space.
func (d *DCF) Idle(at time.Duration) {
	d.busy, d.idleSince, d.sentUntil = false, at, min(d.sentUntil, at)
}

// Hear sets the NAV from a good frame for another station, and EIFS from a bad frame.
func (d *DCF) Hear(frame *station.Heard) {
	d.badFCS = !frame.OK
	if frame.OK && !frame.ForMe {
		d.navEnd = max(d.navEnd, frame.End+frame.NAV)
	}
}

// Plan sends at once on a medium that has been idle for long enough, and backs off otherwise.
func (d *DCF) Plan(from time.Duration, _ station.Demand) time.Duration {
	d.waiting = true
	if !d.backingOff && (d.busy || from < d.navEnd) {
		d.drawBackoff()
	}
	if d.busy {
		return station.Never
	}
	return max(from, d.startAfter(d.idleSince))
}

// NotBefore implements station.Forecaster: energy can only put a turn off.
func (d *DCF) NotBefore(from time.Duration, _ station.Demand) time.Duration {
	if d.busy {
		return d.startAfter(from)
	}
	return d.startAfter(d.idleSince)
}

// Begin sends a beacon if one is due, and data otherwise.
func (d *DCF) Begin(_ time.Duration, demand station.Demand) station.Turn {
	d.backoff, d.backingOff, d.waiting, d.badFCS = 0, false, false, false
	d.sentUntil = station.Never
	return station.Turn{Data: true, Beacon: demand.Beacon}
}

// End doubles the window for a retry and resets it otherwise. A backoff follows every
// turn, even with nothing left to send.
func (d *DCF) End(now time.Duration, outcome station.Outcome) {
	if outcome == station.Unacked {
		d.window = min(2*d.window, maxWindow)
	} else {
		d.window = minWindow
	}
	d.heldUntil = now
	if outcome == station.Unacked || outcome == station.Dropped {
		d.heldUntil = max(now, min(d.sentUntil, now)+d.ackTimeout+d.difs)
	}
	d.drawBackoff()
}

// Reset backs off, so that stations that start together do not all send together.
func (d *DCF) Reset(now time.Duration, _ station.Cause) {
	d.busy, d.badFCS, d.waiting, d.idleSince = false, false, false, now
	d.drawBackoff()
}
