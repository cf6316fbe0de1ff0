package dsss

const (
	// headBytes reaches the end of an 802.11 frame's first address.
	headBytes = 10
	// With less error than this at the decision points, no CCK symbol is ever mistaken.
	surelyRightErrorPower = 0.05
)

// unwanted asks the filter, once the head of a CCK frame is in and beyond doubt. A Barker
// frame is always followed to its end, since the search would take its PSDU for preambles.
func (r *reception) unwanted(filter func(head []byte) bool, symbolsBefore int) bool {
	needed := r.rate.symbolsIn(headBytes)
	if filter == nil || !r.rate.isCCK() || symbolsBefore >= needed || len(r.symbols) < needed ||
		r.monitor.points == 0 || r.monitor.meanErrorPower() > surelyRightErrorPower {
		return false
	}
	r.head, _ = r.appendField(r.head[:0], r.mirror)
	return !filter(r.head[:headBytes])
}
