// This file decides where a signal ends when the radiometer cannot. A weak signal's end is told from
// a chance dip by its matched energy and its Barker code. A signal that ends over a floor that has
// risen meanwhile is told from that floor by its spectrum.

package energy

const (
	// A weak frame ends when a CUSUM test of its matched energy reaches a limit. The reference value
	// is a share of what the frame adds, and the limit what it adds in some microseconds. Together
	// they find a SIFS, and pass over shorter dips.
	fallShare        = 0.62
	fallMicroseconds = 3.3
	// Where the Barker code has ended too, this share of the limit will do.
	barkerFallShare = 0.7
	// shortestPSDUMicroseconds is an ACK's at 11 Mb/s.
	shortestPSDUMicroseconds = 10
)

// examineFall decides whether a fall of energy is the end of a signal, or a chance dip in a weak one.
func (c *cca) examineFall() {
	const levelWindows = 64
	from, windows := c.recent()
	quiet := from + window(changePoint(windows, c.cusum.fallThreshold(), -1))
	signal := c.meter.between(max(quiet-levelWindows, c.edgeWindow), quiet)
	if c.endsClearly(signal) {
		floor := float32(c.floor.mean)
		halfway := floor + edgeShareWeak*(mean(signal[max(len(signal)-longestRise/2, 0):])-floor)
		c.fall(from, locateFall(windows, floor, min(max(halfway, c.cusum.fallThreshold()), c.cusum.afterStrong)))
		return
	}
	if c.next < c.preambleUntil && !c.cusum.fallOverdue() {
		return
	}
	excess := c.bands.signalShare * c.weakExcess(signal)
	matched, reference := c.matchedEnergies(from), c.matchedFloor()+fallShare*excess
	progress := c.shortfall(matched[changePoint(matched, float32(reference), -1):], reference) / (fallMicroseconds * excess)
	level := c.matchedFloor() + edgeShareWeak*excess
	end := changePoint(matched, float32(level), -1)
	after, ended := float64(end), progress >= 1 || c.cusum.fallOverdue()
	if progress >= barkerFallShare && !c.cusum.fallOverdue() {
		after, ended = c.endByCode(from, matched, level, end, ended)
	}
	if ended {
		c.fall(from, after)
	} else {
		c.cusum.deferFall(progress / barkerFallShare)
	}
}

// endByCode revises whether and where a signal has ended, if it has the Barker code. Its matched
// energy, from a window on, has been below a level since an index.
func (c *cca) endByCode(from window, matched []float32, level float64, end int, ended bool) (float64, bool) {
	c.barker.correlate(&c.meter.samples, from, c.next)
	peak := c.barker.peak(from, from+window(end))
	if peak.odds <= barkerLimit {
		return float64(end), ended
	}
	codeEnd, odds := c.barker.edge(peak, -1)
	psdu, afterCode := int(shortestPSDUMicroseconds/c.windowMicroseconds), matched[int(codeEnd):]
	switch outlasts := end - int(codeEnd); {
	case outlasts < psdu/3:
	case len(afterCode) < psdu: // It is too soon to tell a short CCK PSDU from noise that ran high.
		return codeEnd, false
	case outlasts >= psdu || c.shortfall(afterCode[:psdu], level) < 0:
		return max(float64(end), codeEnd+float64(psdu)), ended
	}
	return codeEnd, odds > strongOdds
}

// endsClearly reports that a signal was clear of the noise up to its last windows. Those alone must
// show more, since they are few.
func (c *cca) endsClearly(signal []float32) bool {
	const few, many = 6, 48
	if len(signal) == 0 {
		return false
	}
	excess := float64(mean(signal[max(len(signal)-few, 0):])) - c.floor.mean
	if excess > 2*weakestToClear*c.weakest() {
		return true
	}
	return excess > c.weakest() && len(signal) >= many && c.isClear(mean(signal)) && c.isClear(mean(signal[len(signal)-many/2:]))
}

// examinePlateau ends a signal whose latest windows are noise that grew while it lasted. Their
// spectrum must show that by the given odds.
func (c *cca) examinePlateau(length window, odds float64) {
	start := c.next - length
	if start < c.edgeWindow || c.cusum.falling() || c.cusum.exceedsSwing(c.meter.between(start, c.next)) {
		return
	}
	isNoise := c.bands.matchedOdds(c.through(&c.bands.matched, start, c.next), c.floor.mean, c.noise.matched) < c.noiseOdds()-odds
	if !isNoise || c.guardOdds(start) > fairOdds || c.barker.search(&c.meter.samples, start, c.next).odds > barkerLimit/2 {
		return
	}
	from, windows := c.recent()
	c.followSwing(start)
	c.fall(from, locateFall(windows, float32(c.floor.mean), c.cusum.fallThreshold()))
}

// examineStepDown looks at the windows since a strong signal, when they have not fallen to the floor.
func (c *cca) examineStepDown() {
	const before, leastStep = 24, 2
	length := window(afterStrongWindows - c.cusum.raisedFor)
	start := c.next - length
	if mean(c.meter.between(min(max(start-before, c.edgeWindow), start-1), start)) > leastStep*mean(c.meter.between(start, c.next)) {
		c.examinePlateau(length, fairOdds)
		c.updateAt = min(c.updateAt, start+longestRise+1)
	}
}

// weakExcess returns the energy that a weak signal adds to windows, erring on the low side.
func (c *cca) weakExcess(windows []float32) float64 {
	// A few windows before a dip are those that happened to run high, so they count for little.
	const cautionWindows = 12
	weakest := c.weakest()
	if len(windows) == 0 {
		return weakest
	}
	excess := float64(mean(windows)) - c.floor.mean - weakest*cautionWindows/float64(len(windows))
	return min(max(excess, weakest), 2*weakestToClear*weakest)
}
