// This file merges the frames of the canceller's receivers, so that each comes out once, in order,
// and with the frames that it collided with.

package dsss

import (
	"slices"

	"github.com/zcradio/zcradio/internal/dsp"
)

// merge takes the second receiver's frames.
func (c *canceller) merge(frames []Frame) {
	for i, frame := range frames {
		found := report{frame, c.second.clues[i]}
		found.Recovered = true
		same := func(known *heardFrame) bool { return c.sameFrame(known, &found.Frame) }
		if at := slices.IndexFunc(c.held, same); at >= 0 {
			c.improve(at, found)
		} else if !slices.ContainsFunc(c.passed, same) {
			c.added.Preambles++
			if found.FCSOK {
				c.budget.spent = 0
			}
			c.added.countFrame(frame, false)
			c.hold(c.keep(found))
		}
		if found.FCSOK {
			c.probe.uncovered = c.probe.remembered((frame.Level - frame.SNR).Power(), &frame)
			c.retryOver(&found)
		}
	}
}

// improve replaces a held frame by another decoding of it, if that is better.
func (c *canceller) improve(at int, found report) {
	known := c.held[at]
	if known.FCSOK || !found.FCSOK && (known.subtracted || len(found.PSDU) <= len(known.PSDU)) {
		return
	}
	if found.FCSOK {
		c.added.GoodFrames++
		c.budget.spent = 0
	}
	found.Clipped = known.Clipped
	c.held, c.unused = slices.Delete(c.held, at, at+1), append(c.unused, known)
	c.hold(c.keep(found))
}

// sameFrame reports whether a frame found in the residual is one that is known: decoded again,
// or as what its subtraction left, which may be an echo beyond the fit's span.
func (c *canceller) sameFrame(known *heardFrame, found *Frame) bool {
	switch {
	case found.Mode != known.Mode || found.Start >= known.End || known.Start >= found.End:
		return false
	case known.FCSOK && found.FCSOK:
		return slices.Equal(known.PSDU, found.PSDU)
	case !c.startTogether(&known.Frame, found):
		return false
	case !known.subtracted || !found.FCSOK:
		return true
	}
	// This is a good frame under a bad one. Two senders' frames differ in most bytes.
	alike, n := 0, min(len(known.PSDU), len(found.PSDU))
	for i := range n {
		if known.PSDU[i] == found.PSDU[i] {
			alike++
		}
	}
	return 2*alike > n
}

// startTogether allows for any echo.
func (c *canceller) startTogether(a, b *Frame) bool {
	const latestEchoMicroseconds = 16
	return max(a.Start-b.Start, b.Start-a.Start) <= c.config.microseconds(latestEchoMicroseconds)
}

// pass lets a frame out, with the frames that it overlapped.
func (c *canceller) pass(frame *heardFrame) {
	kept := c.passed[:0]
	for _, earlier := range c.passed {
		if earlier.End > frame.Start {
			kept = append(kept, earlier)
		} else {
			c.unused = append(c.unused, earlier)
		}
	}
	c.passed = kept
	out := c.inStream(frame)
	c.psdus = append(c.psdus, frame.PSDU...)
	out.PSDU = c.psdus[len(c.psdus)-len(frame.PSDU) : len(c.psdus) : len(c.psdus)]
	for _, others := range [...][]*heardFrame{c.passed, c.held} {
		for _, other := range others {
			// Frames that only touch did not collide, though rounding may make them seem to.
			if min(frame.End, other.End)-max(frame.Start, other.Start) > c.config.microseconds(1) {
				collided := c.inStream(other)
				collided.PSDU = slices.Clone(other.PSDU)
				out.Collisions = append(out.Collisions, collided)
			}
		}
	}
	// The second receiver may also find a frame that nothing hid, such as one after a broken sample.
	if out.Recovered = out.Recovered && len(out.Collisions) > 0; out.Recovered && out.FCSOK {
		c.added.Recovered++
	}
	c.frames, c.passed = append(c.frames, out), append(c.passed, frame)
}

func (c *canceller) inStream(frame *heardFrame) Frame {
	out := frame.Frame
	out.Start, out.End = dsp.AddSaturating(c.origin, out.Start), dsp.AddSaturating(c.origin, out.End)
	return out
}
