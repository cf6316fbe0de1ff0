// This file decides what a rise of energy is. A strong one is a signal. A weak one is a signal if
// it has the Barker code or a narrower spectrum than the noise, and otherwise a swing of the floor.

package energy

import "math"

const (
	// A rise is examined once it spans shortestRise windows, and the time allowed for assessment
	// holds this share of the weakest signal's energy. That signal seldom falls short of it.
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
	case ackDue && c.isStepping(risen): // Noise that ran high in a SIFS must not date the ACK.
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

// isStepping reports that the last pair of a long rise lies far above the rest.
func (c *cca) isStepping(risen []float32) bool {
	floor, last := float32(c.floor.mean), mean(risen[len(risen)-2:])
	return len(risen) >= 2*shortestRise && c.isClear(last) && last-floor > 2*(mean(risen)-floor)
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
