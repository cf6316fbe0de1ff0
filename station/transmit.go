package station

import (
	"time"

	"github.com/zcradio/zcradio/dsss"
)

// Transmission is a burst of frames, each FrameSpacing after the end of the one before.
type Transmission struct {
	Start, End time.Duration
	Frames     []OutgoingFrame
	// To is the receiver of the frames.
	To Address
	// Reply tells an ACK, which belongs to another station's turn, from a turn.
	Reply bool
}

// FrameSpacing is the silence between the frames of one transmission, whatever the timing.
const FrameSpacing = 10 * time.Microsecond

// OutgoingFrame is a frame to send. The PSDU includes the FCS.
type OutgoingFrame struct {
	Mode dsss.Mode
	PSDU []byte
}

// send commits the link to the frames in l.transmission.
func (l *Link) send(start time.Duration, to Address, reply bool) {
	t := &l.transmission
	t.Start, t.End, t.To, t.Reply = start, start-FrameSpacing, to, reply
	for _, frame := range t.Frames {
		t.End += FrameSpacing + frame.Mode.Airtime(len(frame.PSDU))
	}
	l.sendingUntil = t.End
	l.tellEdge(start, true)
	if l.config.Trace.Transmit != nil {
		l.config.Trace.Transmit(t)
	}
	l.transmit(t)
}

func (l *Link) finishSending() {
	l.tellEdge(l.sendingUntil, l.sensed)
	l.sendingUntil = Never
	switch {
	case !l.turn.active:
	case l.transmission.To.IsGroup():
		l.endTurn(Broadcast)
	default:
		l.awaitReply()
	}
}
