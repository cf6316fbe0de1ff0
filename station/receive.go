// This file is frame reception. It filters by address, passes each frame to the MAC and the ARQ,
// delivers packets to the host, and sends the replies that are due a SIFS later.

package station

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// IncomingFrame is a frame received. The PSDU includes the FCS, and OK says that it is good.
type IncomingFrame struct {
	Start, End time.Duration
	PSDU       []byte
	OK         bool
}

// Receive reports a frame that has just ended. The link does not keep it. The station's own
// frames, which a full-duplex radio hears, go to the MAC and no further.
func (l *Link) Receive(now time.Duration, in *IncomingFrame) {
	l.Advance(now)
	if l.power.state == dozing {
		return
	}
	frame, ok := dot11.Parse(in.PSDU)
	if ok = ok && in.OK; ok && l.carrier.turns != nil {
		l.carrier.turns.hear(frame, in.Start, in.End)
		l.plan()
	}
	if l.config.AddressFilter && (!ok || l.isBetweenOthers(frame)) {
		return
	}
	heard := &l.heard
	*heard = Heard{Start: in.Start, End: in.End}
	if ok {
		heard.OK, heard.From, heard.To = true, frame.Transmitter(), frame.Receiver()
		heard.ForMe = heard.To == l.config.Address
		heard.NAV, heard.PowerSave = frame.Duration(), frame.Has(dot11.PowerManagement)
	}
	switch {
	case heard.From == l.config.Address:
		l.access.mac.Hear(heard)
	case heard.ForMe:
		l.access.mac.Hear(heard)
		l.receiveAddressed(frame, in.Start, in.End)
	case heard.To.IsGroup() && frame.BSSID() == l.config.BSSID:
		l.receiveGroup(frame)
	default:
		l.access.mac.Hear(heard)
	}
	l.plan()
}

// isBetweenOthers reports whether a frame is between two other stations, and asks nothing of a third.
// It reads no further than the receiver's address, so it cannot tell the station's own frames.
func (l *Link) isBetweenOthers(frame dot11.Frame) bool {
	to := Address(frame.Receiver())
	return to != l.config.Address && !to.IsGroup() && !frame.Has(dot11.PowerManagement)
}

func (l *Link) receiveAddressed(frame dot11.Frame, start, end time.Duration) {
	if l.receiveReply(frame, start) || dot11.IsGroup(frame.Transmitter()) { // no station has a group address
		return
	}
	disposition, reply := l.arq.accept(frame, l.now)
	if disposition != ignored {
		l.beacons.notePowerMode(frame)
	}
	switch disposition {
	case deliverNow:
		l.deliver(frame)
	case duplicate:
		l.stats.Duplicates++
	}
	l.releaseReordered()
	if reply != nil && l.carrier.turns == nil { // A marked turn is answered by runTurnSense.
		l.reply(reply, frame.Transmitter(), end)
	}
}

// receiveReply ends the turn that a frame answers, if there is one. Replies come in the order of
// their turns, so any earlier turn has gone unanswered.
func (l *Link) receiveReply(frame dot11.Frame, start time.Duration) bool {
	for i, t := range slices.Backward(l.access.turns) {
		due := !l.schedule.ahead || start >= t.replyFrom
		if t.state == awaitingReply && due && l.arq.confirm(frame, t.mpdus) {
			for range i {
				l.endTurn(Unacked)
			}
			l.endTurn(Acked)
			return true
		}
	}
	return false
}

// reply answers a frame a SIFS after its end, if the radio is free and there is time.
func (l *Link) reply(psdu []byte, to Address, end time.Duration) {
	s, start := &l.schedule, end+l.config.Timing.SIFS
	if start < max(l.access.notBefore, l.earliestReply()) || !s.ahead && s.state == transmitting {
		return
	}
	if !s.ahead && len(l.access.turns) > 0 {
		l.endTurn(Unacked)
	}
	if l.carrier.busy && !s.ahead { // the detector has yet to see the frame end
		l.carrier.report(end, false)
	}
	s.next.Frames = append(s.next.Frames[:0], OutgoingFrame{l.config.ACKMode, psdu})
	l.commit(start, to, true, false)
}

// earliestReply returns the time before which a lead, or a committed transmission, rules out a reply.
func (l *Link) earliestReply() time.Duration {
	if !l.schedule.ahead {
		return 0
	}
	return max(l.now+l.access.lead, l.schedule.freeAt)
}

func (l *Link) receiveGroup(frame dot11.Frame) {
	if frame.Kind() == dot11.KindBeacon {
		l.receiveBeacon(frame)
		return
	}
	l.access.mac.Hear(&l.heard)
	if frame.Kind().IsData() && frame.IsPlain() {
		l.deliver(frame)
	}
}

func (l *Link) receiveBeacon(frame dot11.Frame) {
	beacon, ok := dot11.ParseBeacon(frame)
	if ok {
		l.heard.Beacon, l.heard.BeaconInterval, l.heard.Element = true, beacon.Interval, beacon.Vendor
	}
	l.access.mac.Hear(&l.heard)
	if ok && l.config.Role != AccessPoint {
		l.stats.Beacons++
		l.power.hearBeacon(&beacon, l.heard.Start, l.config.Address)
		l.dozeIfIdle()
	}
}

func (l *Link) deliver(frame dot11.Frame) {
	l.deliverPacket(Packet{From: frame.Transmitter(), To: frame.Receiver(), Payload: frame.Body()})
}

func (l *Link) deliverPacket(packet Packet) {
	l.stats.Delivered++
	l.config.Host.Deliver(l.now, packet)
	l.refill()
}

// releaseReordered delivers the packets that no longer have to wait for earlier ones.
func (l *Link) releaseReordered() {
	l.releaseAt = l.arq.release(l.now, l.toHost)
	l.setTimer()
}
