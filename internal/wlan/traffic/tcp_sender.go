// TCP NewReno (RFC 5681 and RFC 6582), with the retransmission timer of RFC 6298.

package traffic

import "time"

const (
	// segmentBytes is the payload of a full segment, in a 1500-byte IP packet.
	segmentBytes = 1460
	// receiveWindow is 64 kB, in segments.
	receiveWindow = 44
	initialWindow = 3
	// duplicateThreshold duplicate ACKs mean that a segment was lost.
	duplicateThreshold = 3

	initialTimeout = time.Second
	minTimeout     = 200 * time.Millisecond
	maxTimeout     = time.Minute
)

// tcpSender is NewReno, counting in whole segments: slow start, congestion avoidance,
// fast retransmit, fast recovery with partial ACKs, and a retransmission timer.
type tcpSender struct {
	transmit func(now time.Duration, number uint32)

	// Segments below unacked have arrived, those below highest have been sent at least
	// once, and next is behind highest only after a timeout.
	unacked, next, highest, total uint32

	window, threshold float64
	duplicates        int
	recovering        bool
	// recoverTo is what highest was at the last loss. Losses below it are the same event.
	recoverTo uint32

	timer    retransmitTimer
	deadline time.Duration

	// One segment at a time is timed, and never one that was sent twice.
	timing  bool
	timed   uint32
	timedAt time.Duration
}

func startTCPSender(now time.Duration, segments uint32, transmit func(time.Duration, uint32)) *tcpSender {
	s := &tcpSender{
		transmit: transmit, total: segments,
		window: initialWindow, threshold: receiveWindow,
		timer: retransmitTimer{timeout: initialTimeout}, deadline: now + initialTimeout,
	}
	s.fillWindow(now)
	return s
}

func (s *tcpSender) fillWindow(now time.Duration) {
	limit := min(s.total, s.unacked+uint32(min(s.window, receiveWindow)))
	for ; s.next < limit; s.next++ {
		if s.next == s.highest {
			s.highest++
			if !s.timing {
				s.timing, s.timed, s.timedAt = true, s.next, now
			}
		}
		s.transmit(now, s.next)
	}
}

// acknowledge takes an ACK that asks for the given segment next.
func (s *tcpSender) acknowledge(now time.Duration, wanted uint32) {
	switch {
	case wanted > s.highest || s.unacked == s.total:
		return
	case wanted > s.unacked:
		s.onNewData(now, wanted)
	case wanted == s.unacked:
		s.onDuplicate(now)
	}
	s.fillWindow(now)
}

func (s *tcpSender) onNewData(now time.Duration, wanted uint32) {
	covered := float64(wanted - s.unacked)
	s.unacked, s.next, s.duplicates = wanted, max(s.next, wanted), 0
	if s.timing && wanted > s.timed {
		s.timing = false
		s.timer.measure(now - s.timedAt)
	}
	switch {
	case s.recovering && wanted < s.recoverTo:
		s.window = max(1, s.window-covered+1)
		s.resend(now)
	case s.recovering:
		s.recovering, s.window = false, s.threshold
	case s.window < s.threshold:
		s.window++
	default:
		s.window += 1 / s.window
	}
	s.deadline = now + s.timer.timeout
	if s.unacked == s.total {
		s.deadline = Never
	}
}

func (s *tcpSender) onDuplicate(now time.Duration) {
	s.duplicates++
	switch {
	case s.recovering:
		s.window++ // a segment has left the network
	case s.duplicates == duplicateThreshold && s.unacked >= s.recoverTo:
		s.noteLoss()
		s.recovering, s.window = true, s.threshold+duplicateThreshold
		s.resend(now)
	}
}

// timeOut goes back to the first missing segment and to slow start.
func (s *tcpSender) timeOut(now time.Duration) {
	s.noteLoss()
	s.recovering, s.duplicates, s.timing = false, 0, false
	s.window, s.next = 1, s.unacked
	s.timer.backOff()
	s.deadline = now + s.timer.timeout
	s.fillWindow(now)
}

func (s *tcpSender) noteLoss() {
	s.threshold = max(float64(s.highest-s.unacked)/2, 2)
	s.recoverTo = s.highest
}

func (s *tcpSender) resend(now time.Duration) {
	s.timing = false
	s.transmit(now, s.unacked)
}

// retransmitTimer is Jacobson's estimator: the smoothed round trip plus four deviations.
type retransmitTimer struct {
	smoothed, deviation, timeout time.Duration
}

func (t *retransmitTimer) measure(roundTrip time.Duration) {
	if t.smoothed == 0 {
		t.smoothed, t.deviation = roundTrip, roundTrip/2
	} else {
		t.deviation += ((t.smoothed - roundTrip).Abs() - t.deviation) / 4
		t.smoothed += (roundTrip - t.smoothed) / 8
	}
	t.timeout = min(max(t.smoothed+4*t.deviation, minTimeout), maxTimeout)
}

func (t *retransmitTimer) backOff() { t.timeout = min(2*t.timeout, maxTimeout) }
