// This file is the link layer's event loop. It holds the link's parts, passes each event to
// them, and finds the next time at which one of them has work to do.

package station

import (
	"errors"
	"time"
)

// Link is a station without its signal processing: edges and frames go in, transmissions
// come out. A [Station] feeds it from samples; an event-level simulator can feed it directly.
//
// Each method takes the present time, which must not go back, and first does what fell due.
type Link struct {
	// now is the present, and deadline the next time at which there is something to do.
	now, deadline time.Duration
	// timerAt is the earliest of the times at which a packet arrives, a beacon is due, a sleep ends
	// and, at releaseAt, a packet has waited too long for earlier ones.
	timerAt, releaseAt time.Duration

	carrier  carrierSense
	access   access
	schedule schedule
	power    powerSaver
	queue    transmitQueue
	beacons  beaconSender
	arq      arq

	// toHost is deliverPacket, bound once so that no call allocates.
	toHost func(Packet)
	heard  Heard
	config Config
	stats  Stats
}

// NewLink returns a link that starts to listen at time now. It calls transmit for all that it
// sends, a lead or more ahead, with a value that is valid until it next does.
func NewLink(config Config, now time.Duration, transmit func(*Transmission)) (*Link, error) {
	config = config.withDefaults()
	if err := config.validate(); err != nil {
		return nil, err
	}
	if transmit == nil {
		return nil, errors.New("a link needs a function to transmit with")
	}
	l := &Link{now: now, timerAt: now, releaseAt: Never, config: config}
	l.toHost = l.deliverPacket
	l.carrier = carrierSense{mac: config.MAC, turns: newTurnSense(&l.config, now), edgeAt: now}
	l.access = newAccess(&l.config)
	l.schedule = newSchedule(&l.config, transmit)
	l.power = newPowerSaver(config.Role)
	l.queue.arrivalAt = now
	l.beacons = newBeaconSender(&l.config, now)
	l.arq = newARQ(&l.config)
	config.MAC.Reset(now, Started)
	l.plan()
	return l, nil
}

// Stats returns the link's counts.
func (l *Link) Stats() Stats {
	stats := l.stats
	stats.Asleep = l.power.timeAsleep(l.now)
	return stats
}

// Deadline returns when Advance next has something to do, or Never. Any call may move it.
func (l *Link) Deadline() time.Duration { return l.deadline }

// Advance does all that falls due up to and at now.
func (l *Link) Advance(now time.Duration) {
	if l.deadline <= now {
		l.runUntil(now)
	}
	l.now = now
}

func (l *Link) runUntil(now time.Duration) {
	for l.deadline <= now && l.deadline != Never {
		l.now = max(l.now, l.deadline)
		switch {
		case l.timerAt <= l.now:
			l.runTimers()
		case l.schedule.eventAt <= l.now:
			l.runSchedule()
		case l.carrier.turns.eventAt() <= l.now:
			l.runTurnSense()
		case l.access.timeoutAt() <= l.now:
			l.endTurn(Unacked)
		default:
			l.beginTurn()
		}
		l.plan()
	}
}

// plan finds the next deadline. Every event ends with it.
func (l *Link) plan() {
	next := min(l.timerAt, l.schedule.eventAt, l.carrier.turns.eventAt())
	l.access.plannedAt = Never
	if l.schedule.state != transmitting {
		next = min(next, l.access.timeoutAt())
	}
	if l.mayPlan() {
		next = min(next, l.access.plan(max(l.now+l.access.lead, l.schedule.freeAt)))
	}
	l.deadline = next
}

// mayPlan reports whether the MAC is to be asked for a turn.
func (l *Link) mayPlan() bool {
	if l.access.demand == (Demand{}) || l.power.state == dozing {
		return false
	}
	return l.schedule.ahead || l.schedule.state == listening && len(l.access.turns) == 0
}

// Sense reports that energy began, or ended, at a time up to now.
func (l *Link) Sense(now, at time.Duration, busy bool) {
	l.Advance(now)
	l.carrier.sensed = busy
	if l.schedule.state == transmitting || l.power.state == dozing {
		return
	}
	l.carrier.report(at, busy)
	if len(l.access.turns) > 0 {
		l.access.updateTimeout(&l.carrier)
	}
	l.plan()
}

// Poll makes the link ask its host again, after a change that NextArrival did not foresee.
func (l *Link) Poll() {
	l.refill()
	l.plan()
}

// Lose reports that an unknown stretch of time has gone unheard.
func (l *Link) Lose(now time.Duration) {
	l.Advance(now)
	l.stats.Losses++
	l.resetMAC(LostSamples)
}

// resetMAC tells the MAC that it knows nothing of the time just past.
func (l *Link) resetMAC(cause Cause) {
	if l.power.state == dozing {
		return
	}
	l.access.detachTurns()
	l.carrier.reset(l.now, cause, l.schedule.state == transmitting)
	l.plan()
}

// runTimers does whatever timerAt stood for, and takes packets from the host.
func (l *Link) runTimers() {
	if l.power.wakeIfDue(l.now) {
		l.carrier.reset(l.now, Woke, false)
	}
	if l.beacons.takeDue(l.now) {
		l.access.demand.Beacon = true
	}
	if l.releaseAt <= l.now {
		l.releaseReordered()
	}
	l.refill()
}

// refill tops up the transmit queue from the host, and brings the demand up to date.
func (l *Link) refill() {
	l.stats.Dropped += l.queue.refill(l.now, l.config.Host, l.arq, &l.beacons)
	l.access.demand.Packets, l.access.demand.Group = l.queue.demand()
	l.setTimer()
}

func (l *Link) setTimer() {
	l.timerAt = min(l.queue.arrivalAt, l.beacons.dueAt, l.releaseAt)
	if l.power.state == dozing {
		l.timerAt = l.power.wakeAt
	}
}

// dozeIfIdle puts a power saver to sleep once it has nothing left to send or to wait for.
func (l *Link) dozeIfIdle() {
	idle := l.access.demand.Packets == 0 && len(l.access.turns) == 0 && l.schedule.state == listening
	if idle && l.power.dozeIfAllowed(l.now) {
		l.setTimer()
	}
}
