package soapy

import (
	"context"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// longestKnownGap parts a gap in reception from a step of the device's clock.
const longestKnownGap = time.Minute

// chunk is a run of received samples in the device's format, and what came between it and the last.
type chunk struct {
	native []byte
	// gap is the number of samples that are known to be missing. afterLoss marks an unknown number.
	gap       sdr.SampleCount
	afterLoss bool
}

// timeline reads a stream and counts its positions from zero, across gaps where it has timestamps.
type timeline struct {
	*stream
	// end is the position after the last sample that was read.
	end sdr.SampleCount
	// The device's clock read anchorTime at anchorPosition. Each timestamp renews the two, so that
	// neither rounding nor the size of the clock's reading builds up an error.
	anchored       bool
	anchorTime     time.Duration
	anchorPosition sdr.SampleCount
	// carried was read after a gap, and so opens the next chunk.
	carried chunk
}

// timeAt returns the device's time at a position.
func (t *timeline) timeAt(position sdr.SampleCount) time.Duration {
	return t.anchorTime + t.rate.Duration(position-t.anchorPosition)
}

func (t *timeline) positionAt(deviceTime time.Duration) sdr.SampleCount {
	return t.anchorPosition + t.rate.Samples(deviceTime-t.anchorTime)
}

// fill reads until buffer is full or a gap comes. Every buffer must have the same capacity. With an
// error it returns the samples before that.
func (t *timeline) fill(ctx context.Context, buffer []byte) (chunk, error) {
	c := chunk{append(buffer[:0], t.carried.native...), t.carried.gap, t.carried.afterLoss}
	t.carried = chunk{native: t.carried.native[:0]}
	for len(c.native) < cap(buffer) {
		room := c.native[len(c.native):cap(buffer)]
		got, err := t.read(ctx, room)
		if err != nil {
			return c, err
		}
		room = room[:got.samples*t.sampleBytes()]
		switch gap, afterLoss := t.place(got); {
		case gap == 0 && !afterLoss:
		case len(c.native) == 0:
			c.gap, c.afterLoss = gap, afterLoss
		default:
			t.carried = chunk{append(t.carried.native, room...), gap, afterLoss}
			return c, nil
		}
		c.native = c.native[:len(c.native)+len(room)]
	}
	return c, nil
}

// place finds what lies between a read and the one before. Timestamps overrule the device's reports:
// a LimeSDR makes none, and a bladeRF's may follow the gap.
func (t *timeline) place(got received) (gap sdr.SampleCount, afterLoss bool) {
	afterLoss = got.overflowed && t.end > 0
	if got.stamped && t.anchored {
		gap = t.positionAt(got.time) - t.end
		if afterLoss = gap < 0 || gap > t.rate.Samples(longestKnownGap); afterLoss {
			gap = 0
		}
	}
	if got.stamped {
		t.anchored, t.anchorTime, t.anchorPosition = true, got.time, t.end+gap
	}
	t.end += gap + sdr.SampleCount(got.samples)
	if gap > 0 || afterLoss {
		t.radio.count(func(s *Stats) {
			s.Overruns++
			s.LongestShortfall = max(s.LongestShortfall, t.rate.Duration(gap))
			if afterLoss {
				s.TimingLosses++
			}
		})
	}
	return gap, afterLoss
}

func (c *chunk) isSpent() bool { return c.gap == 0 && len(c.native) == 0 }

// take moves the chunk's next block, which starts at a position, into dst. The gap comes first, as deaf blocks.
func (c *chunk) take(dst []complex64, start sdr.SampleCount, from converter) sdr.Block {
	if c.gap > 0 {
		dst = dst[:min(c.gap, sdr.SampleCount(len(dst)))]
		clear(dst)
		c.gap -= sdr.SampleCount(len(dst))
		return sdr.Block{Start: start, Samples: dst, Deaf: true}
	}
	block := sdr.Block{Start: start, Samples: dst[:min(len(dst), len(c.native)/from.sampleBytes())], AfterLoss: c.afterLoss}
	from.decode(block.Samples, c.native)
	c.native, c.afterLoss = c.native[len(block.Samples)*from.sampleBytes():], false
	return block
}
