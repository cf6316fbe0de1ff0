// This file is the originator's side of block ACK: its window of sequence numbers for one recipient.

package station

import (
	"hash/crc32"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

// transmitWindow holds the MPDUs from start, the oldest that is not done, up to next.
type transmitWindow struct {
	start, next uint16
	mpdus       [dot11.BlockACKWindow]*mpdu
	// digests covers two windows, since a block ACK may report MPDUs that are done.
	digests [2 * dot11.BlockACKWindow]uint32
}

// newTransmitWindow takes the first sequence number from the first packet and its time, much as
// TCP does from a clock, so that a station that restarts seldom repeats its recent numbers.
func newTransmitWindow(payload []byte, now time.Duration) *transmitWindow {
	const goldenRatio = 0x9e3779b97f4a7c15 // Fibonacci hashing
	first := uint16((uint64(now)+uint64(digest(0, payload)))*goldenRatio>>48) % dot11.SequenceModulus
	return &transmitWindow{start: first, next: first}
}

// digest identifies a packet under its sequence number.
func digest(sequence uint16, payload []byte) uint32 {
	return crc32.Update(uint32(sequence)+1, crc32.IEEETable, payload)
}

func (w *transmitWindow) isFull() bool {
	return dot11.SequenceOffset(w.start, w.next) == dot11.BlockACKWindow
}

// add gives an MPDU the next sequence number.
func (w *transmitWindow) add(m *mpdu) {
	m.window, m.sequence = w, w.next
	w.mpdus[int(w.next)%len(w.mpdus)], w.digests[int(w.next)%len(w.digests)] = m, digest(w.next, m.payload)
	w.next = dot11.SequenceAfter(w.next, 1)
}

// remove takes out an MPDU that is done, and moves the start past all that are.
func (w *transmitWindow) remove(m *mpdu) {
	w.mpdus[int(m.sequence)%len(w.mpdus)] = nil
	for w.start != w.next && w.mpdus[int(w.start)%len(w.mpdus)] == nil {
		w.start = dot11.SequenceAfter(w.start, 1)
	}
}

// acknowledge marks the MPDUs that a block ACK reports. It marks none if the checksum shows that
// the recipient holds other packets under their numbers, from before this station restarted.
func (w *transmitWindow) acknowledge(report *dot11.BlockACKReport) {
	var checksum uint32
	for sequence := range report.Sequences() {
		checksum += w.digests[int(sequence)%len(w.digests)]
	}
	if checksum != report.Checksum {
		return
	}
	for sequence := range report.Sequences() {
		if m := w.mpdus[int(sequence)%len(w.mpdus)]; m != nil && m.sequence == sequence {
			m.acked = true
		}
	}
}
