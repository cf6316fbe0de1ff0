// This file is timing synchronisation: it keeps the round clock and the transmit clock right
// through start-up, merging networks and lost samples. As with an IBSS's timer (802.11's TSF), a
// station adopts a time that is ahead of its own, so the oldest network wins and needs no founder.

package pipelined

import (
	"math/rand/v2"
	"time"
)

const (
	// adoptThreshold is how far ahead a sync frame must be to step the clock. Less is left to the loop.
	adoptThreshold = 3 * time.Microsecond
	// A station sends on the grid only while its transmit clock's deviation is within
	// calibratedDeviation, and from staleDeviation on looks for a chance to hear itself.
	calibratedDeviation = 1500 * time.Nanosecond
	staleDeviation      = 500 * time.Nanosecond

	// probeMargin is added to the lead for a probe, since the two streams may be that far out of step.
	probeMargin = 5 * time.Millisecond
	// maxProbeDoublings bounds the backoff of a station that does not hear its probes.
	maxProbeDoublings = 5
	// gapProbes is how many probes in a row reach four times as far as the last: up to 20 s.
	gapProbes = 7
	// foundingRounds bounds the random wait of a station that has heard no network.
	foundingRounds = 6
	// maxUnheardFields is how many fields in a row may hide the station's own pulses.
	maxUnheardFields = 8
	// openSyncOdds is the chance, as one in so many, of using an open sync interval that is needed.
	openSyncOdds = 3
	// laggardRounds is how long beyond the lead a younger network must go on, to count as deaf
	// to this one. Until then its frames may only have been committed, or delayed by an underrun.
	laggardRounds = 4
)

// State is how much a station knows of its timing.
type State uint8

// The states.
const (
	// Calibrating stations do not know when their samples reach the air, and send probes.
	Calibrating State = iota
	// Searching stations listen for a network, and found one if they hear none.
	Searching
	// Recovering stations have lost received samples, and send nothing until they know how many.
	Recovering
	Synchronised
)

// Synchroniser is one station's timing. All times are on its receive clock unless they are
// called network times or transmit times.
type Synchroniser struct {
	settings Settings
	lead     time.Duration
	random   *rand.Rand

	round    roundClock
	transmit transmitClock

	// inNetwork is set once the station has adopted or announced a time.
	inNetwork bool
	// calibrated is cleared when the station's own pulses are not where it sent them.
	calibrated    bool
	unheardFields int
	// lost marks a gap in reception whose length is not yet known. It lies before lostUntil, so only
	// what comes after that can show that it was harmless. From recoverBy on the station probes.
	lost                 bool
	lostUntil, recoverBy time.Duration

	// probeAt is when the next probe or founding frame may be committed, and unheardProbes counts
	// those since the station last heard itself.
	probeAt       time.Duration
	unheardProbes int
	laggard       laggard
	// trackedAt is when other stations' pulses last steered the round clock.
	trackedAt time.Duration
}

// laggard is a run of sync frames whose time was behind: when the first and the last were heard.
type laggard struct{ first, last, behind time.Duration }

// NewSynchroniser returns the timing of a station that has just been switched on. It keeps random.
func NewSynchroniser(s Settings, lead time.Duration, random *rand.Rand) *Synchroniser {
	return &Synchroniser{settings: s, lead: lead, random: random}
}

// NetworkTime converts a receive time.
func (s *Synchroniser) NetworkTime(local time.Duration) time.Duration {
	return s.round.networkTime(local)
}

// LocalTime converts a network time to a receive time.
func (s *Synchroniser) LocalTime(network time.Duration) time.Duration {
	return s.round.localTime(network)
}

// TransmitTime returns the time in the transmit stream that reaches the air at a receive time.
func (s *Synchroniser) TransmitTime(local time.Duration) time.Duration {
	return s.transmit.transmitTime(local)
}

// InNetwork reports whether the round clock is a network's, so that claim fields can be read.
func (s *Synchroniser) InNetwork() bool { return s.inNetwork }

// UnheardProbes returns the number of probes sent since the station last heard itself.
func (s *Synchroniser) UnheardProbes() int { return s.unheardProbes }

// State returns the state for a transmission that is committed now.
func (s *Synchroniser) State(now time.Duration) State {
	switch {
	case s.lost && now < s.recoverBy:
		return Recovering
	case s.lost || !s.calibrated || s.transmit.deviation(now+s.lead) > calibratedDeviation:
		return Calibrating
	case !s.inNetwork:
		return Searching
	}
	return Synchronised
}

// Probe is called once a round while the station is not synchronised. It says whether to send a
// sync frame outside the grid, when, and whether with the time. Such a frame may hit another station's.
func (s *Synchroniser) Probe(now time.Duration) (start time.Duration, withTime, ok bool) {
	state := s.State(now)
	if state == Recovering || now < s.probeAt {
		return 0, false, false
	}
	window := s.settings.Period << min(max(s.unheardProbes-2, 0), maxProbeDoublings)
	margin := probeMargin
	switch {
	case s.lost:
		// The receive clock is behind by the gap, and a probe within that is too late for the radio.
		margin <<= 2 * (s.unheardProbes % gapProbes)
	case s.transmit.measured && s.unheardProbes == 0:
		// An underrun only makes the stream later, so the first probe after one can go at once.
		margin, window = 0, window/2
	}
	start, withTime = now+s.lead+margin+s.uniform(window), state == Searching
	s.inNetwork, s.calibrated = s.inNetwork || withTime, withTime
	s.probeAt = start + 2*probeMargin
	s.unheardProbes++
	return start, withTime, true
}

func (s *Synchroniser) uniform(limit time.Duration) time.Duration {
	return time.Duration(s.random.Int64N(int64(limit)))
}

// WantsOpenSync says whether to send a sync frame in an open interval, to hear oneself.
func (s *Synchroniser) WantsOpenSync(now time.Duration) bool {
	return s.transmit.deviation(now+s.lead) > staleDeviation && s.random.IntN(openSyncOdds) == 0
}

// AnswerLaggard is called once a round. It says whether to tell the time to a younger network
// that has not heard this one's sync frames, and when: in that network's own open interval.
func (s *Synchroniser) AnswerLaggard(now time.Duration) (start time.Duration, ok bool) {
	l, period := &s.laggard, s.settings.Period
	if l.last-l.first < s.lead+laggardRounds*period || now-l.last > laggardRounds*period {
		return 0, false
	}
	round := s.settings.RoundAt(s.NetworkTime(now+s.lead)-l.behind) + 1
	if !round.IsOpen() || s.random.IntN(openSyncOdds) != 0 {
		return 0, false
	}
	l.first = l.last
	return s.LocalTime(s.settings.Start(round) + s.settings.SyncOffset() + l.behind), true
}

// Lose reports that an unknown number of received samples went missing, at some time up to until.
func (s *Synchroniser) Lose(now, until time.Duration) {
	if !s.lost && s.inNetwork {
		s.recoverBy = max(now, until) + s.lead + 2*s.settings.Period
	}
	s.lost, s.lostUntil = true, until
}

// confirm notes a signal that was heard where it was expected.
func (s *Synchroniser) confirm(heard time.Duration) {
	if heard > s.lostUntil {
		s.lost = false
	}
}

// HearOwnFrame takes a frame that was sent at a transmit time.
func (s *Synchroniser) HearOwnFrame(sent, heard time.Duration) {
	early := s.transmit.update(sent, heard)
	// Only a gap in reception makes a signal early, and the round clock has missed the same time.
	if s.lost && early > 0 {
		s.round.step(heard, early)
		s.lost = false
	}
	s.confirm(heard)
	s.calibrated, s.unheardFields, s.unheardProbes = true, 0, 0
	if s.probeAt = heard; s.State(heard) == Searching {
		s.probeAt += s.uniform(foundingRounds * s.settings.Period)
	}
}

// HearSync takes another station's sync frame. It reports whether the station has moved to
// another network's grid, which its committed pulses will then miss.
func (s *Synchroniser) HearSync(network, heard time.Duration) (moved bool) {
	switch ahead := network - s.NetworkTime(heard); {
	case !s.inNetwork:
		s.round.step(heard, ahead)
		s.inNetwork = true
		return true
	case ahead < -adoptThreshold:
		if s.laggard.behind == 0 || heard-s.laggard.last > 2*laggardRounds*s.settings.Period {
			s.laggard.first = heard
		}
		s.laggard.last, s.laggard.behind = heard, -ahead
	case ahead <= adoptThreshold:
		if s.confirm(heard); heard-s.trackedAt > 2*s.settings.Period {
			s.round.track(heard, ahead, s.settings.Period)
		}
	case s.lost:
		s.round.step(heard, ahead)
		s.transmit.offset += ahead
		s.calibrated, s.lost, s.unheardFields = s.transmit.measured, false, 0
	default:
		s.round.step(heard, ahead)
		s.laggard = laggard{}
		return true
	}
	return false
}

// Arrivals sums up the timing of one claim field.
type Arrivals struct {
	// Others counts other stations' pulses, and Late is the sum of how late they were.
	Others int
	Late   time.Duration

	// Own is the reading of the station's own pulse if it sent one, at the transmit time Sent.
	// If that is a Pulse, it arrived at Heard.
	SentOwn     bool
	Own         Reading
	Sent, Heard time.Duration
}

// HearField takes the arrivals of the claim field that has just ended.
func (s *Synchroniser) HearField(now time.Duration, a Arrivals) {
	pulses := a.Others
	if a.SentOwn {
		pulses++ // the station's own clock has a say too
		s.hearOwnPulse(a)
	}
	if a.Others > 0 {
		s.round.track(now, -a.Late/time.Duration(pulses), s.settings.Period)
		s.trackedAt = now
	}
	if a.Others > 0 || a.SentOwn && a.Own == Pulse {
		s.confirm(now - s.settings.FieldLength() - MiniSlot)
	}
}

func (s *Synchroniser) hearOwnPulse(a Arrivals) {
	if a.Own == Pulse {
		s.transmit.update(a.Sent, a.Heard)
		s.unheardFields = 0
		return
	}
	// A pulse that is plainly missing shows a transmit underrun, unless reception has had a gap.
	if s.unheardFields++; a.Own == Empty && !s.lost || s.unheardFields >= maxUnheardFields {
		s.calibrated = false
	}
}
