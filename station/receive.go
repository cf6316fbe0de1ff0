package station

import (
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// IncomingFrame is a frame received. The PSDU includes the FCS, and OK says that it is good.
type IncomingFrame struct {
	Start, End time.Duration
	PSDU       []byte
	OK         bool
}

// Receive reports a frame that has just ended. The link does not keep it.
func (l *Link) Receive(now time.Duration, in *IncomingFrame) {
	l.Advance(now)
	if l.power.asleep {
		return
	}
	frame, ok := dot11.Parse(in.PSDU)
	if ok = ok && in.OK; l.ignoresOthers && (!ok || l.isOthers(frame)) {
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
	case heard.ForMe:
		l.mac.Hear(heard)
		l.receiveOwn(frame, in.End)
	case heard.To.IsGroup() && frame.BSSID() == l.config.BSSID:
		l.receiveGroup(frame)
	default:
		l.mac.Hear(heard)
	}
	l.plan()
}

// isOthers reports whether a frame is between two other stations, and asks nothing of a third.
func (l *Link) isOthers(frame dot11.Frame) bool {
	to := Address(frame.Receiver())
	return to != l.config.Address && !to.IsGroup() && !frame.Has(dot11.PowerManagement)
}

func (l *Link) receiveOwn(frame dot11.Frame, end time.Duration) {
	if l.turn.active && l.sendingUntil == Never && l.exchange.confirm(frame, l.turn.packets(&l.outbox)) {
		l.endTurn(Acked)
		return
	}
	if dot11.IsGroup(frame.Transmitter()) {
		return // no station has such an address
	}
	verdict, reply := l.exchange.accept(frame)
	if verdict != ignored {
		l.notePowerMode(frame)
	}
	switch verdict {
	case fresh:
		l.deliver(frame)
	case duplicate:
		l.stats.Duplicates++
	}
	if reply == nil || l.sendingUntil != Never || end+l.config.Timing.SIFS < l.quietUntil {
		return
	}
	if l.turn.active {
		l.endTurn(Unacked)
	}
	if l.busy { // the detector has yet to see the frame end
		l.tellEdge(end, false)
	}
	l.transmission.Frames = append(l.transmission.Frames[:0], OutgoingFrame{l.config.ACKMode, reply})
	l.send(end+l.config.Timing.SIFS, frame.Transmitter(), true)
}

func (l *Link) receiveGroup(frame dot11.Frame) {
	if frame.Kind() == dot11.KindBeacon {
		l.receiveBeacon(frame)
		return
	}
	l.mac.Hear(&l.heard)
	if (frame.Kind() == dot11.KindData || frame.Kind() == dot11.KindQoSData) && frame.IsPlain() {
		l.deliver(frame)
	}
}

func (l *Link) deliver(frame dot11.Frame) {
	l.stats.Delivered++
	l.config.Host.Deliver(l.now, Packet{From: frame.Transmitter(), To: frame.Receiver(), Payload: frame.Body()})
	l.refill()
}
