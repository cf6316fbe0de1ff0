// This file keeps a recording's missing samples out of the count, since their zeros are no idle channel.

package slotlog

import "github.com/zcradio/zcradio/sdr"

// gapQueue holds the stretches of missing samples that have been read but not yet counted.
type gapQueue []gap

type gap struct{ start, end sdr.SampleCount }

func (q *gapQueue) add(start, end sdr.SampleCount) { *q = append(*q, gap{start, end}) }

// takeAroundGaps counts the next samples, and treats those in a gap as a radio's loss.
func (c *count) takeAroundGaps(samples []complex64) {
	for gaps := c.job.gaps; len(samples) > 0; {
		block, length := sdr.Block{Start: c.detector.Position()}, sdr.SampleCount(len(samples))
		for gaps != nil && len(*gaps) > 0 && (*gaps)[0].end*c.factor <= block.Start {
			*gaps = (*gaps)[1:]
		}
		if gaps != nil && len(*gaps) > 0 {
			edge := (*gaps)[0].start * c.factor
			if block.AfterLoss = edge <= block.Start; block.AfterLoss {
				edge = (*gaps)[0].end * c.factor
			}
			length = min(length, edge-block.Start)
		}
		block.Samples, samples = samples[:length], samples[length:]
		c.takeBlock(block)
	}
}
