// This file reads radiotap: a chain of presence words, and then the fields that their bits
// announce, each aligned from the start of the header. gopacket loses its place in a vendor's namespace.

package capture

import (
	"encoding/binary"
)

// Bits of a presence word, which are also the types of TLVs.
const (
	bitFlags, bitRate, bitChannel           = 1, 2, 3
	bitMCS, bitVHT, bitHE, bitHEMU, bitLSIG = 19, 21, 23, 24, 27
	bitTLVs                                 = 28
	bitRadiotapNext, bitVendorNext, bitMore = 29, 30, 31
	typeS1G, typeUSIG, typeEHT              = 32, 33, 34
)

// radiotapFields gives the alignment and size of each field, by its bit.
var radiotapFields = [bitTLVs]struct{ alignment, size int }{
	{8, 8}, {1, 1}, {1, 1}, {2, 4}, {2, 2}, {1, 1}, {1, 1}, {2, 2}, {2, 2}, {2, 2}, {1, 1}, {1, 1}, {1, 1}, {1, 1},
	{2, 2}, {2, 2}, {1, 1}, {1, 1}, {4, 8}, {1, 3}, {4, 8}, {2, 12}, {8, 12}, {2, 12}, {2, 12}, {2, 6}, {1, 1}, {2, 4},
}

// radiotapReader walks a header's fields.
type radiotapReader struct {
	radioHeader
	header []byte
	at     int
}

// parseRadiotap finds the frame by the header's length alone, so a field that is unknown or does
// not fit costs only the fields after it.
func parseRadiotap(data []byte) (radioHeader, bool) {
	const firstWord, wordBytes = 4, 4
	if len(data) < firstWord+wordBytes || data[0] != 0 {
		return radioHeader{}, false
	}
	size := int(binary.LittleEndian.Uint16(data[2:]))
	if size > len(data) {
		return radioHeader{}, false
	}
	r := radiotapReader{radioHeader{frame: data[size:], link: linkTypeBare}, data[:size], firstWord}
	for more := true; more; {
		word := r.take(1, wordBytes)
		if word == nil {
			return radioHeader{}, false
		}
		more = binary.LittleEndian.Uint32(word)>>bitMore != 0
	}
	r.readNamespaces(data[firstWord:r.at])
	return r.radioHeader, true
}

// take returns the next field, or nil if the header has no room for it.
func (r *radiotapReader) take(alignment, size int) []byte {
	start := alignUp(r.at, alignment)
	if r.at = start + size; r.at > len(r.header) {
		return nil
	}
	return r.header[start:r.at]
}

func (r *radiotapReader) readNamespaces(words []byte) {
	const vendorHeaderBytes, vendorLengthAt = 6, 4
	const fieldBits = 1<<bitRadiotapNext - 1
	// Only the first word of a radiotap namespace has fields with a known size.
	for inVendor, first := false, true; len(words) > 0; words = words[4:] {
		word := binary.LittleEndian.Uint32(words)
		switch {
		case inVendor:
		case first:
			r.readFields(word)
		case word&fieldBits != 0:
			const laterPHYs = 1<<(typeS1G-32) | 1<<(typeUSIG-32) | 1<<(typeEHT-32)
			r.otherPHY = r.otherPHY || word&laterPHYs != 0
			return
		}
		first = word>>bitRadiotapNext&1 != 0
		if inVendor = inVendor && !first; word>>bitVendorNext&1 != 0 {
			vendor := r.take(2, vendorHeaderBytes)
			if vendor == nil {
				return
			}
			r.at, inVendor = r.at+int(binary.LittleEndian.Uint16(vendor[vendorLengthAt:])), true
		}
	}
}

func (r *radiotapReader) readFields(word uint32) {
	for bit, layout := range radiotapFields {
		if word>>bit&1 != 0 {
			r.note(bit, r.take(layout.alignment, layout.size))
		}
	}
	for word>>bitTLVs&1 != 0 {
		item := r.take(4, 4)
		if item == nil {
			return
		}
		r.note(int(binary.LittleEndian.Uint16(item)), r.take(1, int(binary.LittleEndian.Uint16(item[2:]))))
	}
}

// note takes in a field. Later namespaces describe single antennas, so the first flags and rate hold.
func (r *radiotapReader) note(kind int, field []byte) {
	switch kind {
	case bitFlags:
		if len(field) > 0 && r.fcs == FCSUnstated {
			flags := field[0]
			if r.fcs, r.shortPreamble, r.padded = FCSOmitted, flags&flagShortPreamble != 0, flags&flagPadded != 0; flags&flagFCS != 0 {
				r.fcs = FCSIncluded
			}
		}
	case bitRate:
		if len(field) > 0 && r.rate == 0 {
			r.rate, r.hasRate = int64(field[0])*radiotapRateStep, true
		}
	case bitChannel:
		r.otherBand = r.otherBand || len(field) >= 4 && isOtherBand(binary.LittleEndian.Uint16(field[2:]))
	case bitMCS:
		// Some drivers add this field to every frame, and then mark nothing in it as known.
		r.hasRate, r.otherPHY = true, r.otherPHY || len(field) > 0 && field[0] != 0
	case bitVHT, bitHE, bitHEMU, bitLSIG, typeS1G, typeUSIG, typeEHT:
		r.otherPHY = true
	}
}
