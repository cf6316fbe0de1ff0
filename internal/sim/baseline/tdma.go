// Static TDMA with guard times, synchronised by the frames that each station hears.

package baseline

import (
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/station"
)

// worstDrift is how fast two 802.11b clocks may part: each is within 25 ppm.
const worstDrift = 50e-6

// Schedule is a TDMA round of equal slots, which all its stations are given beforehand.
// It never changes, so they may share it.
type Schedule struct {
	// exchange is the air time that a slot holds, and slot adds the guard.
	exchange, slot, round time.Duration
	// offsets holds the start of each owner's slots within the round, in order.
	offsets map[station.Address][]time.Duration
}

// NewSchedule returns a round with a slot for each entry of owners. An address may own
// several, and the zero address leaves a slot unused. A slot holds the longest exchange
// (data, SIFS and ACK) and a guard of timing.Gap, the same that ZC leaves.
func NewSchedule(owners []station.Address, exchange time.Duration, timing station.Timing) *Schedule {
	s := &Schedule{exchange: exchange, slot: exchange + timing.Gap, offsets: map[station.Address][]time.Duration{}}
	for _, owner := range owners {
		if owner != (station.Address{}) {
			s.offsets[owner] = append(s.offsets[owner], s.round)
		}
		s.round += s.slot
	}
	return s
}

// Round returns how long a round takes.
func (s *Schedule) Round() time.Duration { return s.round }

// TDMA sends at the start of its own slots, however many others go unused.
//
// No clock is shared. A station sets its round by every data frame that it hears, since
// the sender's address tells the slot. If it hears none in its first round, it starts
// the round itself, and the others follow it.
type TDMA struct {
	schedule *Schedule
	own      []time.Duration
	random   *rand.Rand

	// origin is the start of some round, and listenUntil the end of listening for one.
	origin, listenUntil time.Duration
	// syncedUntil is when clocks may have drifted by a whole guard since the last frame.
	syncedUntil time.Duration
	busy        bool
}

// NewTDMA returns the MAC of one station. With no slot in the schedule it never sends.
func NewTDMA(schedule *Schedule, self station.Address, random *rand.Rand) *TDMA {
	return &TDMA{schedule: schedule, own: schedule.offsets[self], random: random}
}

// Busy notes energy, which matters only to a station that has lost the round.
func (t *TDMA) Busy(time.Duration) { t.busy = true }

// Idle notes that the energy has ended.
func (t *TDMA) Idle(time.Duration) { t.busy = false }

// Hear sets the round. A data frame marks the start of its sender's slot. An ACK, which
// is all that a station hears of a hidden one, shows only that the slot is not over.
func (t *TDMA) Hear(frame *station.Heard) {
	s := t.schedule
	if starts, ok := s.offsets[frame.From]; ok {
		t.origin += t.lateness(frame.Start, starts)
		t.listenUntil, t.syncedUntil = 0, frame.End+time.Duration(float64(s.slot-s.exchange)/worstDrift)
	} else if starts, ok := s.offsets[frame.To]; ok && frame.From == (station.Address{}) {
		if late := t.lateness(frame.End-s.exchange, starts); late > 0 || frame.End < t.listenUntil {
			t.origin, t.listenUntil = t.origin+late, 0
		}
	}
}

// lateness returns how long after the nearest of some slots' starts a time is.
func (t *TDMA) lateness(at time.Duration, starts []time.Duration) time.Duration {
	least := t.schedule.round
	for _, start := range starts {
		since := at - t.origin - start
		if late := since - since.Round(t.schedule.round); late.Abs() < least.Abs() {
			least = late
		}
	}
	return least
}

// Plan returns the next own slot. A station whose round may be stale waits out energy.
func (t *TDMA) Plan(from time.Duration, demand station.Demand) time.Duration {
	if t.busy && from > t.syncedUntil {
		return station.Never
	}
	return t.NotBefore(from, demand)
}

// NotBefore implements station.Forecaster: only a good frame moves the round.
func (t *TDMA) NotBefore(from time.Duration, _ station.Demand) time.Duration {
	from = max(from, t.listenUntil)
	next, round := station.Never, t.schedule.round
	for _, start := range t.own {
		wait := (t.origin + start - from) % round
		if wait < 0 {
			wait += round
		}
		next = min(next, from+wait)
	}
	return next
}

// Begin sends a beacon if one is due, and data otherwise.
func (*TDMA) Begin(_ time.Duration, demand station.Demand) station.Turn {
	return station.Turn{Data: true, Beacon: demand.Beacon}
}

// End listens afresh after a drop, if the station has decoded no frame for a while: it may
// have been sending at the same time as the others. The random wait lets one be heard first.
func (t *TDMA) End(now time.Duration, outcome station.Outcome) {
	if outcome == station.Dropped && now > t.syncedUntil {
		t.listen(now + time.Duration(t.random.Int64N(int64(t.schedule.round))))
	}
}

// Reset listens for a round, unless the station has only slept and its clock still holds.
func (t *TDMA) Reset(now time.Duration, cause station.Cause) {
	t.busy = false
	if cause != station.Woke {
		t.listen(now)
	}
}

func (t *TDMA) listen(from time.Duration) {
	t.origin = from + t.schedule.round
	t.listenUntil, t.syncedUntil = t.origin, 0
}
