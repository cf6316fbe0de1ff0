// This file finds the start-of-frame delimiter (SFD) by matching the descrambled bits, and
// tolerates one wrong symbol.

package dsss

import "math/bits"

const (
	// One wrong bit on the air becomes three behind the descrambler.
	toleratedErrors = 3
	// One wrong symbol makes two wrong bits, and these six behind the descrambler.
	wrongSymbolErrors = 0b1_1011_0011

	// The detector matches the SFD and a byte of SYNC before it.
	matchedBits = sfdBits + 8
	// The detector gives up this many bits after the last 16 that were nearly SYNC, or exactly
	// SYNC.
	timeoutBits, longTimeoutBits = 24, 48
)

// sfdDetector follows the bits of SYNC and finds the start-of-frame delimiter, which also
// tells the two preambles apart. The zero value is ready.
type sfdDetector struct {
	preamble Preamble // once found

	descrambler scrambler
	recent      uint32 // descrambled bits, newest on top
	taken       int
	deadline    int
}

// take reports whether a bit from the air completes an SFD.
func (d *sfdDetector) take(scrambled uint8) bool {
	d.recent = d.recent>>1 | uint32(d.descrambler.descrambleBit(scrambled))<<31
	if d.taken++; d.taken < matchedBits {
		return false
	}
	ones := bits.OnesCount32(d.recent >> 16)
	if wrong := min(ones, 16-ones); wrong == 0 {
		d.deadline = d.taken + longTimeoutBits
		return false // neither SFD is that near to all ones or all zeros
	} else if wrong <= toleratedErrors {
		d.deadline = max(d.deadline, d.taken+timeoutBits)
	}
	for preamble := range plcpFormats {
		format := &plcpFormats[preamble]
		if tolerable(d.recent>>(32-matchedBits) ^ (uint32(format.sfd)<<8 | uint32(format.syncByte))) {
			d.preamble = Preamble(preamble)
			return true
		}
	}
	return false
}

// tolerable reports whether one wrong bit or symbol can explain a pattern of errors.
func tolerable(errors uint32) bool {
	if count := bits.OnesCount32(errors); count <= toleratedErrors || count > 6 {
		return count <= toleratedErrors
	}
	for shift := range matchedBits + 8 {
		if errors == uint32(uint64(wrongSymbolErrors)<<shift>>8)&(1<<matchedBits-1) {
			return true
		}
	}
	return false
}

func (d *sfdDetector) inLongSync() bool { return d.recent>>16 == 0xffff }

// timedOut reports that the bits have not looked like SYNC for too long.
func (d *sfdDetector) timedOut() bool { return d.taken > max(d.deadline, sfdBits+timeoutBits) }
