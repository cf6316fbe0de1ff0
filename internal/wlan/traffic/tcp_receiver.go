// The receiving end of TCP: reassembly, and cumulative, delayed ACKs (RFC 5681).

package traffic

import "time"

// ackDelay is the longest that a receiver waits for a second segment to acknowledge.
const ackDelay = 40 * time.Millisecond

// tcpReceiver puts segments in order and decides when to acknowledge them.
type tcpReceiver struct {
	wanted uint32
	// ahead has bit i set when segment wanted+i has come out of order.
	ahead uint64
	// ackPending is set while one segment waits for its ACK.
	ackPending bool
}

// accept takes a segment and reports whether to acknowledge at once: for every second
// segment, and for any that repeats, leaves a hole or fills one.
func (r *tcpReceiver) accept(number uint32) (ackNow bool) {
	inOrder := number == r.wanted && r.ahead == 0
	if number >= r.wanted && number < r.wanted+receiveWindow {
		r.ahead |= 1 << (number - r.wanted)
	}
	for ; r.ahead&1 == 1; r.ahead >>= 1 {
		r.wanted++
	}
	r.ackPending = inOrder && !r.ackPending
	return !r.ackPending
}
