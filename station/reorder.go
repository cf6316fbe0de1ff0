// This file is the recipient's reordering buffer for block ACK. It holds each packet until the
// ones before it have arrived, their originator has given them up, or it has fallen silent.
// Every packet that goes in comes out.

package station

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// maxReordered bounds the packets that wait in all of a station's buffers.
const maxReordered = 16 * dot11.BlockACKWindow

// reorderBuffer puts one originator's packets in order.
type reorderBuffer struct {
	from Address
	pool *reorderPool
	// next is the sequence number to deliver next, once started is set.
	next    uint16
	started bool
	// held is indexed by sequence number, and count is the number of its entries that have a payload.
	held    [dot11.BlockACKWindow]arrival
	count   int
	heardAt time.Duration
}

// arrival is a packet that has been received.
type arrival struct {
	from    Address
	payload []byte
	at      time.Duration
}

// moveTo takes the start of the originator's window. Nothing before it will be sent again.
func (b *reorderBuffer) moveTo(start uint16, now time.Duration) {
	b.heardAt = now
	// The start lags while the originator has yet to learn what arrived.
	if b.started && dot11.SequenceOffset(start, b.next) <= dot11.BlockACKWindow {
		return
	}
	for b.count > 0 && b.next != start {
		b.pass()
	}
	b.next, b.started = start, true
	b.passHeld()
}

// add takes a packet that has not arrived before.
func (b *reorderBuffer) add(sequence, windowStart uint16, retry bool, payload []byte) {
	own, entry := arrival{b.from, b.pool.copy(payload), b.heardAt}, &b.held[int(sequence)%len(b.held)]
	behind := dot11.SequenceOffset(b.next, sequence) >= dot11.BlockACKWindow
	switch {
	case behind && retry: // the wait for it has timed out
		b.pool.ready = append(b.pool.ready, own)
		return
	case behind || entry.payload != nil: // the originator has restarted
		b.flush()
		b.next = windowStart
	}
	*entry = own
	b.count, b.pool.count = b.count+1, b.pool.count+1
	if b.passHeld(); b.pool.count > maxReordered {
		b.flush()
	}
	if b.count > 0 && !slices.Contains(b.pool.waiting, b) {
		b.pool.waiting = append(b.pool.waiting, b)
	}
}

// pass moves on by one sequence number, and releases its packet if that is here.
func (b *reorderBuffer) pass() {
	if entry := &b.held[int(b.next)%len(b.held)]; entry.payload != nil {
		b.pool.ready = append(b.pool.ready, *entry)
		*entry, b.count, b.pool.count = arrival{}, b.count-1, b.pool.count-1
	}
	b.next = dot11.SequenceAfter(b.next, 1)
}

func (b *reorderBuffer) passHeld() {
	for b.held[int(b.next)%len(b.held)].payload != nil {
		b.pass()
	}
}

func (b *reorderBuffer) flush() {
	for b.count > 0 {
		b.pass()
	}
}

// reorderPool is what a station's buffers share: their memory, their timeout and their output.
type reorderPool struct {
	// waiting lists the buffers that may hold packets, and count is the number that they hold.
	waiting []*reorderBuffer
	count   int
	ready   []arrival
	spare   [][]byte
}

// copy never returns nil, which stands for no packet.
func (p *reorderPool) copy(payload []byte) []byte {
	own := []byte{}
	if last := len(p.spare) - 1; last >= 0 {
		own, p.spare = p.spare[last][:0], p.spare[:last]
	}
	return append(own, payload...)
}

// release delivers the packets that are in order or have timed out, and returns when the next
// will time out, or Never.
func (p *reorderPool) release(now time.Duration, config *Config, deliver func(Packet)) time.Duration {
	next := Never
	p.waiting = slices.DeleteFunc(p.waiting, func(b *reorderBuffer) bool {
		if timeoutAt := b.heardAt + config.ReorderTimeout; timeoutAt <= now {
			b.flush()
		} else if b.count > 0 {
			next = min(next, timeoutAt)
		}
		return b.count == 0
	})
	for _, a := range p.ready {
		deliver(Packet{From: a.from, To: config.Address, Payload: a.payload, Reordered: now - a.at})
		p.spare = append(p.spare, a.payload)
	}
	p.ready = p.ready[:0]
	return next
}
