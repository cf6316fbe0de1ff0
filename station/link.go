package station

import "time"

// Link is a station without its signal processing: edges and frames go in, transmissions
// come out. A [Station] feeds it from samples; an event-level simulator can feed it directly.
//
// Each method takes the present time, which must not go back, and first does what fell due.
type Link struct {
	// now is the present, and deadline the next time at which there is something to do.
	now, deadline time.Duration
	mac           MAC
	// ignoresOthers marks a MAC with no use for other stations' frames, which saves their cost.
	ignoresOthers bool

	// sensed is what the detector last said. busy is what the MAC was last told, at
	// edgeAt; the two differ while the station sends.
	sensed, busy bool
	edgeAt       time.Duration

	// sendingUntil is the end of the burst that the link is committed to, or Never.
	sendingUntil time.Duration
	turn         turnState
	// turnAt is the MAC's plan. No turn starts before quietUntil, which has been promised.
	turnAt, quietUntil time.Duration

	demand Demand
	// chore is the earliest of the times below and the sleeper's.
	chore, arrivalAt, beaconAt time.Duration

	heard        Heard
	config       Config
	outbox       outbox
	exchange     exchange
	power        powerState
	transmit     func(*Transmission)
	transmission Transmission
	stats        Stats
}

// NewLink returns a link that starts to listen at time now. It calls transmit for all that
// it sends, Timing.Turnaround or more ahead, with a value that is valid until it next does.
func NewLink(config Config, now time.Duration, transmit func(*Transmission)) (*Link, error) {
	config = config.withDefaults()
	if err := config.validate(); err != nil {
		return nil, err
	}
	l := &Link{config: config, mac: config.MAC, transmit: transmit}
	switch config.MAC.(type) {
	case *ZC, listener:
		l.ignoresOthers = true
	}
	l.exchange = newExchange(&l.config)
	l.start(now)
	return l, nil
}

func (l *Link) start(now time.Duration) {
	l.now, l.edgeAt, l.arrivalAt, l.chore = now, now, now, now
	l.sendingUntil, l.beaconAt, l.power.wakeAt = Never, Never, Never
	if l.config.Role == AccessPoint {
		l.beaconAt = now
	}
	l.mac.Reset(now, Started)
	l.plan()
}

// Stats returns the link's counts.
func (l *Link) Stats() Stats {
	stats := l.stats
	if l.power.asleep {
		stats.Asleep += l.now - l.power.asleepSince
	}
	return stats
}

// Deadline returns when Advance next has something to do, or Never. Any call may move it.
func (l *Link) Deadline() time.Duration { return l.deadline }

// Advance does all that falls due up to and at now.
func (l *Link) Advance(now time.Duration) {
	if l.deadline <= now {
		l.catchUp(now)
	}
	l.now = now
}

func (l *Link) catchUp(now time.Duration) {
	for l.deadline <= now && l.deadline != Never {
		l.now = max(l.now, l.deadline)
		switch {
		case l.chore <= l.now:
			l.doChores()
		case l.sendingUntil <= l.now:
			l.finishSending()
		case l.turn.active:
			l.endTurn(Unacked)
		default:
			l.beginTurn()
		}
		l.plan()
	}
}

// Sense reports that energy began, or ended, at a time up to now.
func (l *Link) Sense(now, at time.Duration, busy bool) {
	l.Advance(now)
	l.sensed = busy
	if l.sendingUntil != Never || l.power.asleep {
		return
	}
	l.tellEdge(at, busy)
	if l.turn.active {
		l.awaitReply()
	}
	l.plan()
}

func (l *Link) tellEdge(at time.Duration, busy bool) {
	if busy == l.busy {
		return
	}
	l.busy, l.edgeAt = busy, max(at, l.edgeAt)
	if busy {
		l.mac.Busy(l.edgeAt)
	} else {
		l.mac.Idle(l.edgeAt)
	}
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
	l.forgetCount()
}

func (l *Link) forgetCount() {
	if l.power.asleep {
		return
	}
	l.turn.forgotten = l.turn.active
	l.listenAfresh(LostSamples)
	l.plan()
}

// listenAfresh restarts the MAC, and tells it of energy that is already there.
func (l *Link) listenAfresh(cause Cause) {
	l.busy, l.edgeAt = false, l.now
	l.mac.Reset(l.now, cause)
	l.tellEdge(l.now, l.sensed || l.sendingUntil != Never)
}

// plan finds the next deadline. Every event ends with it.
func (l *Link) plan() {
	next := Never
	l.turnAt = Never
	switch {
	case l.sendingUntil != Never:
		next = l.sendingUntil
	case l.turn.active:
		next = l.turn.replyBy
	case l.demand != Demand{} && !l.power.asleep:
		from := max(l.now+l.config.Timing.Turnaround, l.quietUntil)
		if at := l.mac.Plan(from, l.demand); at != Never {
			l.turnAt = max(at, from)
			next = l.turnAt - l.config.Timing.Turnaround
		}
	}
	l.deadline = min(next, l.chore)
}

// doChores wakes a sleeper, notes a beacon that is due and takes packets from the host.
func (l *Link) doChores() {
	if l.power.wakeAt <= l.now {
		l.wake()
	}
	if l.beaconAt <= l.now {
		interval := l.config.BeaconInterval
		l.demand.Beacon, l.beaconAt = true, l.now.Truncate(interval)+interval
	}
	l.refill()
}
