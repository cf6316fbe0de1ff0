// This file is virtual carrier sense for stretched timing. A slot of tens of milliseconds is
// never free of other users' energy, so the MAC is told only of its own network's turns: any one
// marker gives a turn's start and end, and the time for the reply is then reserved whether or
// not that is heard. Energy serves only where no marker could be decoded.

package station

import (
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/profile"
)

const (
	// longestPause is the longest silence within a turn. It is more than FrameSpacing and the
	// detector's error, and less than the 50 µs that DCF leaves between exchanges.
	longestPause = 25 * time.Microsecond
	// longestForeignEnergy is well over the longest 802.11 exchange, which is 19 ms at 1 Mb/s.
	longestForeignEnergy = 30 * time.Millisecond
	// turnsAfterFalseAlarm is how many decisions ignore energy after a deferral that no turn
	// bore out. It bounds what a neighbour with long frames can take from a station.
	turnsAfterFalseAlarm = 8
)

// turnSense stands between the link and its MAC.
type turnSense struct {
	mac    MAC
	config *Config
	marker turnMarker
	// All run from a turn's end: replyTime to the start of the gap, and replyWindow to the last moment that a reply can be heard.
	replyTime, replyWindow time.Duration
	// longestTurn bounds what a marker may claim, and suspectTime is how much energy makes the station defer.
	longestTurn, suspectTime time.Duration

	slot   busySlot
	energy energyRun
	// edgeAt is the last edge that the MAC was told of.
	edgeAt time.Duration
	// deferredAt is when the station last deferred to energy. It does not again for ignoring decisions.
	deferredAt time.Duration
	ignoring   int
}

// busySlot is the virtual slot under way: one turn, or several that collided.
type busySlot struct {
	open bool
	end  time.Duration
	// sender is that of the first turn, or zero if only energy told of it. shared marks a second sender.
	sender        Address
	shared, acked bool
	// replyOwed marks a turn for this station that it has yet to answer.
	replyOwed bool
}

// energyRun is the latest stretch of energy without a pause.
type energyRun struct {
	busy       bool
	start, end time.Duration
	// knownUntil is the end of the last transmission whose sender is known, in any network.
	knownUntil time.Duration
}

// unknown returns the start and the length of the part of the run that no known sender explains.
func (r *energyRun) unknown(now time.Duration) (start, length time.Duration) {
	if start = max(r.start, r.knownUntil); r.busy {
		return start, now - start
	}
	return start, r.end - start
}

// newTurnSense returns nil for a timing whose turns are not marked.
func newTurnSense(config *Config, now time.Duration) *turnSense {
	if !marksTurns(config) {
		return nil
	}
	p := profile.Profile{Timing: config.Timing, Burst: config.Burst}
	return &turnSense{
		mac: config.MAC, config: config, marker: turnMarker{config: config}, edgeAt: now, energy: energyRun{start: now, end: now},
		replyTime: p.ReplyTime(), replyWindow: replyWindow(config), suspectTime: p.SensingTime() / 2,
		// A first frame may overrun the burst's time, and turns that collide start apart.
		longestTurn: p.Burst + markersPerTurn*markerTime + longestForeignEnergy,
	}
}

// replyWindow ends no later than the next slot must be decided on.
func replyWindow(config *Config) time.Duration {
	t := &config.Timing
	return t.SIFS + min(2*t.Jitter+replyTrainTime(config)+frameLatency, t.Gap-t.Turnaround-2*t.Jitter)
}

// eventAt returns when there is next something to do, or Never.
func (s *turnSense) eventAt() time.Duration {
	if s == nil {
		return Never
	}
	return min(s.replyAt(), s.closeAt(), s.collisionAt())
}

// replyAt leaves time for the turn's last frame to arrive.
func (s *turnSense) replyAt() time.Duration {
	if !s.slot.replyOwed {
		return Never
	}
	return s.slot.end + longestPause
}

func (s *turnSense) closeAt() time.Duration {
	if !s.slot.open {
		return Never
	}
	return s.slot.end + s.replyWindow
}

// collisionAt returns when a run of energy proves to have been turns that collided so that no
// marker survived. Nothing else in the band lasts as long, and then stops within a turn's time.
func (s *turnSense) collisionAt() time.Duration {
	if _, length := s.energy.unknown(0); s.energy.busy || length < longestForeignEnergy || length > s.longestTurn {
		return Never
	}
	return s.energy.end + longestPause + idleLatency
}

// sense takes an edge of energy.
func (s *turnSense) sense(at time.Duration, busy bool) {
	switch r := &s.energy; {
	case !busy:
		r.busy, r.end = false, at
	case at-r.end > longestPause:
		s.countCollision()
		r.busy, r.start = true, at
	default:
		r.busy = true
	}
}

func (s *turnSense) countCollision() {
	if s.collisionAt() != Never {
		start, _ := s.energy.unknown(0)
		s.addTurn(start, s.energy.end, Address{})
	}
}

// hear takes any good frame, before the address filter.
func (s *turnSense) hear(frame dot11.Frame, start, end time.Duration) {
	from, forMe := Address(frame.Transmitter()), frame.Receiver() == s.config.Address
	ours := frame.BSSID() == s.config.BSSID
	if from == s.config.Address || from.IsGroup() {
		return
	}
	switch marker, isMarker := frame.Marker(); {
	case isMarker && marker.Elapsed+marker.Remaining > s.longestTurn:
	case isMarker && ours:
		s.addTurn(start-marker.Elapsed, end+marker.Remaining, from)
		s.slot.replyOwed = forMe && !s.slot.shared
	case isMarker:
		s.energy.knownUntil = max(s.energy.knownUntil, end+marker.Remaining)
	case frame.Kind() == dot11.KindBlockACKRequest && forMe:
		s.addTurn(start, end, from)
		s.slot.replyOwed = !s.slot.shared
	case frame.Kind() == dot11.KindBeacon && ours:
		s.addTurn(start, end+markersPerTurn*markerTime, from)
	case frame.Kind() == dot11.KindBlockACK && frame.Receiver() == s.slot.sender:
		s.slot.acked = true
	}
}

// sent takes one of the station's own transmissions, as it is committed.
func (s *turnSense) sent(t *Transmission) {
	if t.Reply {
		s.slot.acked, s.energy.knownUntil = true, max(s.energy.knownUntil, t.End)
		return
	}
	s.addTurn(t.Start, t.End, s.config.Address)
}

// addTurn opens a slot, or adds to the one that is open. Stations that share a slot get no
// reply, or markers that survive their collision would let both keep it.
func (s *turnSense) addTurn(start, end time.Duration, sender Address) {
	s.energy.knownUntil = max(s.energy.knownUntil, end)
	if start <= s.deferredAt && s.deferredAt <= end+s.replyWindow {
		s.ignoring = 0
	}
	switch slot := &s.slot; {
	case !slot.open:
		*slot = busySlot{open: true, end: end, sender: sender}
		s.tell(start, true)
	case sender == slot.sender && !slot.shared:
		slot.end = end // Lost samples make an earlier marker's forecast late.
	default:
		slot.end, slot.shared, slot.replyOwed = max(slot.end, end), true, false
	}
}

// advance does what has fallen due. It returns whose turn is now to be answered, if any is.
func (s *turnSense) advance(now time.Duration) (originator Address, answer bool) {
	if s.collisionAt() <= now {
		s.countCollision()
	}
	if s.replyAt() <= now {
		s.slot.replyOwed = false
		return s.slot.sender, true
	}
	if s.closeAt() <= now {
		s.close()
	}
	return Address{}, false
}

// close tells the MAC of a slot that is as long with a reply as without, and has the pause
// that tells the two apart.
func (s *turnSense) close() {
	gapStart := s.slot.end + s.replyTime
	if s.slot.acked {
		s.tell(s.slot.end, false)
		s.tell(gapStart-s.config.Timing.ShortestAck, true)
	}
	s.tell(gapStart, false)
	s.slot = busySlot{}
}

func (s *turnSense) tell(at time.Duration, busy bool) {
	if s.edgeAt = max(s.edgeAt, at); busy {
		s.mac.Busy(s.edgeAt)
	} else {
		s.mac.Idle(s.edgeAt)
	}
}

// mustDefer reports whether the energy on the air may be a turn whose first markers were lost.
// The station then leaves out its own, and the MAC counts nothing until that is known.
func (s *turnSense) mustDefer(now time.Duration) bool {
	if s == nil {
		return false
	}
	start, length := s.energy.unknown(now)
	suspect := (s.energy.busy || now-s.energy.end <= longestPause) && length >= s.suspectTime && length <= s.longestTurn
	if !suspect || s.ignoring > 0 && s.deferredAt < start {
		s.ignoring = max(0, s.ignoring-1)
		return false
	}
	s.deferredAt, s.ignoring = now, turnsAfterFalseAlarm
	return true
}

// reset follows the MAC's. After lost samples, the slot under way is still the best guess.
func (s *turnSense) reset(now time.Duration, cause Cause) {
	if cause != LostSamples {
		s.slot, s.edgeAt, s.energy = busySlot{}, now, energyRun{start: now, end: now}
		return
	}
	s.energy.busy, s.energy.end = false, now
	if s.slot.open {
		s.tell(s.edgeAt, true)
	}
}

// runTurnSense closes a slot whose time is over, or answers the turn that has just ended. Any
// marker stands for the block ACK request, so the reply does not depend on that one frame.
func (l *Link) runTurnSense() {
	turns := l.carrier.turns
	if originator, answer := turns.advance(l.now); answer {
		l.reply(l.arq.(*blockACK).replyTo(originator), originator, turns.slot.end)
	}
}
