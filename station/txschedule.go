// This file records the transmissions that the link has handed to the radio and cannot take
// back, and whether the radio is listening or transmitting now.

package station

import (
	"slices"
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

// radioState is what the radio is doing.
type radioState uint8

const (
	listening radioState = iota
	// transmitting includes the turnaround before a transmission, in which the radio hears nothing.
	transmitting
)

// commitment is a transmission that has been handed to the radio and has not ended.
type commitment struct {
	start, end time.Duration
	// inTurn marks the transmission of one of the station's own turns.
	inTurn bool
}

type schedule struct {
	state radioState
	// ahead marks a radio with a lead, which listens until a turnaround before each transmission.
	// Any other radio stops listening as soon as one is committed.
	ahead bool
	// eventAt is when the state next changes, or Never.
	eventAt time.Duration
	// freeAt is the earliest start of a transmission that follows the committed ones.
	freeAt time.Duration

	committed  []commitment
	turnaround time.Duration

	// next is the transmission being put together. Its memory is reused.
	next            Transmission
	transmit, trace func(*Transmission)
}

func newSchedule(config *Config, transmit func(*Transmission)) schedule {
	return schedule{
		ahead: config.Lead > 0, eventAt: Never, turnaround: config.Timing.Turnaround,
		transmit: transmit, trace: config.Trace.Transmit,
	}
}

// add appends the frames in s.next to the schedule, and returns their end.
func (s *schedule) add(start time.Duration, to Address, reply, inTurn bool) time.Duration {
	t := &s.next
	t.Start, t.End, t.To, t.Reply = start, start-FrameSpacing, to, reply
	for _, frame := range t.Frames {
		t.End += FrameSpacing + frame.Mode.Airtime(len(frame.PSDU))
	}
	s.committed = append(s.committed, commitment{start, t.End, inTurn})
	if s.ahead {
		s.freeAt = t.End + FrameSpacing
	}
	s.setEvent()
	return t.End
}

// handOver gives the radio the transmission that was added last.
func (s *schedule) handOver() {
	if s.trace != nil {
		s.trace(&s.next)
	}
	s.transmit(&s.next)
}

// begin turns the radio to the first commitment, and returns its start.
func (s *schedule) begin() time.Duration {
	s.state = transmitting
	s.setEvent()
	return s.committed[0].start
}

// finish turns the radio back to listening, and returns the commitment that has ended.
func (s *schedule) finish() commitment {
	ended := s.committed[0]
	s.state, s.committed = listening, slices.Delete(s.committed, 0, 1)
	s.setEvent()
	return ended
}

// bringForward moves the commitments earlier, when the receive clock is found to have missed some time.
func (s *schedule) bringForward(by time.Duration) {
	for i := range s.committed {
		s.committed[i].start, s.committed[i].end = s.committed[i].start-by, s.committed[i].end-by
	}
	s.freeAt -= by
	s.setEvent()
}

func (s *schedule) setEvent() {
	switch {
	case len(s.committed) == 0:
		s.eventAt = Never
	case s.state == transmitting:
		s.eventAt = s.committed[0].end
	default:
		s.eventAt = s.committed[0].start - s.turnaround
	}
}

// commit hands the frames in l.schedule.next to the radio, and returns their end.
func (l *Link) commit(start time.Duration, to Address, reply, inTurn bool) time.Duration {
	next, turns := &l.schedule.next, l.carrier.turns
	if turns != nil {
		next.Frames = turns.marker.protect(next.Frames, to, reply)
	}
	end := l.schedule.add(start, to, reply, inTurn)
	if turns != nil {
		turns.sent(next)
	}
	if !l.schedule.ahead {
		l.runSchedule()
	}
	l.schedule.handOver()
	return end
}

// runSchedule makes the radio's next change of state.
func (l *Link) runSchedule() {
	if l.schedule.state == listening {
		l.carrier.report(l.schedule.begin(), true)
		return
	}
	ended := l.schedule.finish()
	l.carrier.report(ended.end, l.carrier.sensed)
	if ended.inTurn {
		l.turnSent()
	}
}
