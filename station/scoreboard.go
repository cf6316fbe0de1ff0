// This file is the recipient's block ACK scoreboard: which of one originator's recent packets
// have arrived. It detects duplicates, and fills in the block ACK.

package station

import "github.com/zcradio/zcradio/internal/wlan/dot11"

type scoreboard struct {
	// start is that of the originator's window, as it last said. end follows the newest sequence
	// number heard: marks beyond it are left from before the originator restarted.
	start, end uint16
	// marks is indexed by sequence number. A mark is overwritten only by a number a whole
	// window away, which the originator does not send until it is done with the first.
	marks [dot11.BlockACKWindow]mark
}

type mark struct {
	arrived  bool
	sequence uint16
	digest   uint32
}

// mark records a packet, and reports whether it is new. A known number with other contents is.
func (s *scoreboard) mark(sequence uint16, retry bool, payload []byte) bool {
	entry, own := &s.marks[int(sequence)%len(s.marks)], mark{true, sequence, digest(sequence, payload)}
	isNew := *entry != own
	*entry = own
	covered := dot11.SequenceOffset(s.start, sequence) < s.span()
	if !covered || isNew && !retry { // first attempts come in order
		s.end = dot11.SequenceAfter(sequence, 1)
	}
	return isNew
}

// span returns how many numbers from the start on may have arrived.
func (s *scoreboard) span() int {
	if span := dot11.SequenceOffset(s.start, s.end); span <= dot11.BlockACKWindow {
		return span
	}
	return 0
}

func (s *scoreboard) report() dot11.BlockACKReport {
	report := dot11.BlockACKReport{Start: s.start}
	for offset := range s.span() {
		sequence := dot11.SequenceAfter(s.start, offset)
		if entry := s.marks[int(sequence)%len(s.marks)]; entry.arrived && entry.sequence == sequence {
			report.Add(offset)
			report.Checksum += entry.digest
		}
	}
	return report
}
