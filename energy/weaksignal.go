// This file decides on energy that lies within a few decibels of the noise floor, where a frame and
// a swing of the floor look alike to the radiometer. The CUSUM tests only propose such changes, and
// the Barker code and the matched filter decide. Strong frames never come here.

package energy

import "math"

const (
	// weakestPerMicrosecond is what a signal at an Ec/N0 of 0 dB adds to the radiometer, in units of
	// N0: 11 chips, less what is removed with DC.
	weakestPerMicrosecond = 9.8
	// The radiometer alone can place the edges of a signal that adds this many times as much.
	weakestToClear = 1.8

	// A rise is examined once it spans shortestRise windows, and the time allowed for assessment
	// holds this share of the weakest signal's energy. That signal falls short once in 5000 times.
	shortestRise       = 4
	leastRiseShare     = 0.4
	assessMicroseconds = 14
	// Steady noise never reaches this significance, so only a swing is left to rule out, and weaker
	// evidence of a signal will do. A frame in multipath may show no more.
	certainSigmas      = 6.5
	certainBarkerLimit = 6.5
	// A rise that is still no signal after this many windows is one of the floor.
	longestRise = 32

	// narrowSigmas is how clearly a rise must have a narrower spectrum than the noise.
	narrowSigmas = 3.5
	// guardLimit is the log-likelihood ratio at which the guard band shows a signal that is nearly as
	// wide as the noise, such as 802.11g.
	guardLimit = 6
	// matchedLimit is the log-likelihood ratio at which the matched energy has risen.
	matchedLimit = 11

	// Log-likelihood ratios of the spectrum that overturn what is expected, and that bear it out.
	strongOdds = 12
	fairOdds   = 4
	// swingOdds favours noise while the floor has been swinging.
	swingOdds = 5

	// A weak frame ends when a CUSUM test of its matched energy reaches a limit. The reference value
	// is a share of what the frame adds, and the limit what it adds in some microseconds. Together
	// they find a SIFS, and pass over shorter dips.
	fallShare        = 0.62
	fallMicroseconds = 3.3
	// Where the Barker code has ended too, this share of the limit will do.
	barkerFallShare = 0.7
	// shortestPSDUMicroseconds is an ACK's at 11 Mb/s.
	shortestPSDUMicroseconds = 10
	// edgeShareWeak is the share of what a weak frame adds at which its edges are placed.
	edgeShareWeak = 0.45
)

// examineRise decides whether a rise of energy is a signal or the floor's, or leaves that to a later window.
func (c *cca) examineRise() {
	from, windows := c.recent()
	if len(windows) >= strongWindows && c.cusum.exceedsSwing(windows[len(windows)-strongWindows:]) {
		c.rise(from, locateRise(windows, float32(c.floor.mean), c.cusum.threshold))
		return
	}
	// An ACK that is due is looked for sooner, in case the end of its frame was dated early.
	latest, ackDue := max(c.next-c.assessWindows, from), c.next < c.hiddenUntil+c.assessWindows
	if !ackDue && -c.shortfall(windows[latest-from:], c.floor.mean) < leastRiseShare*assessMicroseconds*c.weakest() {
		return
	}
	onset := changePoint(windows, float32(c.floor.mean+edgeShareWeak*c.weakest()), +1)
	risen, start := windows[onset:], from+window(onset)
	if len(risen) < shortestRise {
		return
	}
	sigmas, codeFrom := c.floor.sigmasAbove(momentsOf(risen, c.cusum.ceiling)), max(start-1, from)
	faint := sigmas < certainSigmas && latest < codeFrom // It may have begun sooner than its energy shows.
	switch {
	case c.cusum.exceedsSwing(risen):
		c.rise(from, locateRise(windows, float32(c.floor.mean), c.cusum.threshold))
	case risen[len(risen)-1] > c.cusum.strong: // An impulse or a strong frame, which the next windows will show.
	case c.state == Unknown && c.check.provisional && c.floorHasBarker(): // The floor is the frame.
		c.check.signal = true
	case (ackDue || !faint) && c.hasBarker(codeFrom, sigmas):
		c.riseByCode(codeFrom)
	case faint && c.hasBarker(latest, sigmas):
		c.riseByCode(latest)
	case c.risesInBand(start, sigmas):
		c.rise(from, c.locateInBand(from, risen))
	case len(risen) >= longestRise && sigmas > swingSigmas && c.floor.sigmasAbove(momentsOf(risen[:longestRise/2], c.cusum.ceiling)) > swingSigmas/2:
		c.followSwing(c.next - longestRise/2)
	}
}

// hasBarker reports that the windows from start on, which have risen by some standard deviations,
// hold the Barker code.
func (c *cca) hasBarker(start window, sigmas float64) bool {
	odds := c.barker.search(&c.meter.samples, start, c.next).odds
	if odds > barkerLimit || sigmas < certainSigmas || odds < certainBarkerLimit+c.noiseOdds() {
		return odds > barkerLimit
	}
	// A neighbour's sidelobes have some of the code too, but lie at the edge of the band.
	return c.bands.shareSigmas(c.through(&c.bands.matched, start, c.next), c.noise.matched) > 0
}

// riseByCode reports a signal whose Barker code shows from start on.
func (c *cca) riseByCode(start window) {
	from, windows := c.recent()
	after := locateRise(windows, float32(c.floor.mean), c.cusum.threshold)
	if !c.isClear(mean(windows[start-from:])) {
		c.barker.correlate(&c.meter.samples, from, c.next)
		after, _ = c.barker.edge(c.barker.peak(start, c.next), +1)
	}
	c.rise(from, after)
	c.preambleUntil = c.next + longestRise
}

// locateInBand returns where a weak signal began. Its level is that of the latest windows, since
// those that have risen may start with noise that ran high.
func (c *cca) locateInBand(from window, risen []float32) float64 {
	excess := max(float64(mean(risen[len(risen)-strongWindows:]))-c.floor.mean, c.weakest())
	level := c.matchedFloor() + c.bands.signalShare*excess/2
	return float64(changePoint(c.matchedEnergies(from), float32(level), +1))
}

// risesInBand reports that the windows from start on hold a signal, by their matched energy and
// their spectrum.
func (c *cca) risesInBand(start window, sigmas float64) bool {
	const fewestWindows = 6
	// A frame may be under way with no preamble. The wait keeps noise in a SIFS from passing for one.
	hidden := start < c.hiddenUntil && c.next >= c.hiddenUntil && !c.swinging()
	if c.next-start < fewestWindows || !hidden && sigmas < certainSigmas {
		return false
	}
	band, limit := c.through(&c.bands.matched, start, c.next), float64(narrowSigmas)
	if c.swinging() {
		limit += 1.5
	}
	isSignal := c.bands.shareSigmas(band, c.noise.matched) > limit ||
		hidden && c.bands.matchedOdds(band, c.floor.mean, c.noise.matched) > -fairOdds ||
		c.guardOdds(start) > guardLimit+c.noiseOdds()
	// The energy has a gamma distribution, with this many independent samples.
	samples := c.matchedFloor() / (c.bands.signalShare * c.floor.density()) / (1/band.count + 1/c.floor.count)
	ratio := band.passed / c.matchedFloor()
	return isSignal && ratio > 1 && samples*(ratio-1-math.Log(ratio)) > matchedLimit
}

// noiseOdds returns the log-likelihood ratio in favour of noise that is known beforehand.
func (c *cca) noiseOdds() float64 {
	if c.swinging() {
		return swingOdds
	}
	return 0
}

// examineFall decides whether a fall of energy is the end of a signal, or a chance dip in a weak one.
func (c *cca) examineFall() {
	const levelWindows = 64
	from, windows := c.recent()
	quiet := from + window(changePoint(windows, c.cusum.fallThreshold(), -1))
	signal := c.meter.between(max(quiet-levelWindows, c.edgeWindow), quiet)
	if c.endsClearly(signal) {
		c.fall(from, locateFall(windows, float32(c.floor.mean), c.cusum.fallThreshold()))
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
	return excess > 2*weakestToClear*c.weakest() || excess > c.weakest() && len(signal) >= many && c.isClear(mean(signal)) && c.isClear(mean(signal[len(signal)-many/2:]))
}

func (c *cca) isClear(energy float32) bool {
	return float64(energy) > c.floor.mean+weakestToClear*c.weakest()
}

// shortfall returns the integral over microseconds of how far windows lie below a level.
func (c *cca) shortfall(windows []float32, level float64) float64 {
	return (level*float64(len(windows)) - float64(sum(windows))) * c.windowMicroseconds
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

// through measures some windows before a filter and after it.
func (c *cca) through(filter *bandFilter, from, to window) bandEnergy {
	return bandEnergyOf(c.meter.between(from, to), c.bands.measure(filter, &c.meter.samples, from, to), c.cusum.strongCeiling)
}

func (c *cca) matchedEnergies(from window) []float32 {
	return c.bands.measure(&c.bands.matched, &c.meter.samples, from, c.next)
}

// guardOdds returns the odds that the windows from start on hold a signal, by the guard band if there is one.
func (c *cca) guardOdds(start window) float64 {
	if !c.bands.hasGuardBand(c.noise.guard) {
		return 0
	}
	return c.bands.guardOdds(c.through(&c.bands.guard, start, c.next), c.floor.mean, c.noise.guard)
}

// weakest returns the energy that a signal at 0 dB adds to a window.
func (c *cca) weakest() float64 {
	return weakestPerMicrosecond * c.windowMicroseconds * c.floor.density()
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

func (c *cca) matchedFloor() float64 { return c.noise.matched.share * c.floor.mean }
