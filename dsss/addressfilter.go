// This file lets a station drop a frame that is not addressed to it as soon as the first
// address is decoded.

package dsss

const (
	// headBytes reaches the end of an 802.11 frame's first address.
	headBytes = 10
	// With less error power than this at the decision points, a wrong CCK symbol is too rare
	// to matter.
	reliableErrorPower = 0.05
)

// unwanted asks the filter, once the head of a CCK frame is decoded reliably. A Barker frame
// is always followed to its end, since the search would take its PSDU for preambles.
func (r *reception) unwanted(filter func(head []byte) bool, symbolsBefore int) bool {
	needed := r.rate.symbolsIn(headBytes)
	if filter == nil || !r.rate.isCCK() || symbolsBefore >= needed || len(r.symbols) < needed ||
		r.monitor.points == 0 || r.monitor.meanErrorPower() > reliableErrorPower {
		return false
	}
	r.head, _ = r.appendField(r.head[:0], r.mirror)
	return !filter(r.head[:headBytes])
}
