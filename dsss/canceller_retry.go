// This file is the second round of interference cancellation. The weaker frame may decode though
// the stronger was subtracted with wrong symbols. The stronger is then decoded again from the
// stream less the weaker. Rounds between two frames that are both bad gain almost nothing, since
// both have their errors in the same places.

package dsss

import (
	"slices"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// retryOver decodes again the bad frames that were subtracted over a good one from the residual.
func (c *canceller) retryOver(weak *report) {
	for _, strong := range slices.Clone(c.held) {
		if !strong.subtracted || strong.FCSOK || strong.retried || strong.Start >= weak.End || weak.Start >= strong.End {
			continue
		}
		strong.retried = true
		samples, waveformStart := c.residualAround(&weak.Frame)
		waveform := c.rebuilder.rebuild(weak, samples, waveformStart)
		samples, start := c.residualAround(&strong.Frame)
		c.retrySamples = sized(c.retrySamples, len(samples))
		c.probe.stream.read(c.retrySamples, start)
		overlap, waveform := c.retrySamples[max(0, waveformStart-start):], waveform[max(0, start-waveformStart):]
		kernel.Subtract(overlap[:min(len(overlap), len(waveform))], overlap, waveform)

		c.third.Reset(start)
		for _, found := range c.third.Receive(c.retrySamples) {
			if found.FCSOK && found.Mode == strong.Mode && len(found.PSDU) == len(strong.PSDU) && c.startTogether(&found, &strong.Frame) &&
				!slices.Equal(found.PSDU, weak.PSDU) {
				found.Recovered, found.End = true, min(found.End, c.streamEnd)
				c.improve(slices.Index(c.held, strong), report{Frame: found})
				break
			}
		}
	}
}
