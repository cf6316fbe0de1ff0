// This file weighs the evidence: damage that explains everything, then a setting that was tried,
// then causes that no flag mends, and else what was measured.

package advice

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// verdict is a message, and the part of it that stays the same as more of the input is seen.
type verdict struct{ cause, message string }

func because(cause, format string, args ...any) verdict {
	return verdict{cause, cause + fmt.Sprintf(format, args...)}
}

// judge returns the verdict, which is empty if there are good frames and nothing to add.
func (e *evidence) judge(ctx context.Context) verdict {
	if v := e.damage(); v.cause != "" {
		return v
	}
	if e.stats.GoodFrames == 0 {
		e.addOnsets()
	}
	s := newSearch(ctx, e)
	before, after := s.run()
	for _, find := range []func() verdict{
		func() verdict { return e.slipBetweenFrames(before, after) },
		func() verdict { return e.remedy(before, after) },
		e.slipInBytes,
		func() verdict { return e.wrongFCS(before) },
	} {
		if v := find(); v.cause != "" {
			return v
		}
	}
	if e.stats.GoodFrames == 0 {
		return s.explainSignal()
	}
	if e.stats.SwappedIQ > 1 {
		return because("some headers or frames pass their CRC only when mirrored", ", %d in all, for a cause that is unknown", e.stats.SwappedIQ)
	}
	return verdict{}
}

// damage names what has made the bytes other than samples.
func (e *evidence) damage() verdict {
	if e.Stored == nil {
		return verdict{}
	}
	if e.stats.Frames == 0 && isText(readSpan(e.store, span{0, pageBytes})) {
		return because("the input is text", ", not binary samples")
	}
	var feeds lineFeeds
	for _, s := range e.stretches {
		for ; s.size() > 0 && feeds.bare == 0; s.start += pageBytes {
			feeds.count(readSpan(e.store, span{s.start, min(s.start+pageBytes, s.end)}))
		}
	}
	if count := feeds.expanded(); count > 0 {
		return because("the samples were written or copied in text mode", ", as on Windows, which turns each byte 0A into 0D 0A (CRLF): "+
			"all %d examined are so; record or copy them again as binary, or change each 0D 0A back to 0A", count)
	}
	return verdict{}
}

const slipCause = "a byte was lost or added part-way"

func (e *evidence) secondsAt(offset int64) float64 {
	return float64(offset/e.setting().strideBytes()) / float64(e.Receiver.SampleRate)
}

// slipBetweenFrames finds that some frames decode only as the bytes lie, and others only when shifted.
func (e *evidence) slipBetweenFrames(before, after outcome) verdict {
	// A weak frame at 1 Mb/s survives a shift of 8-bit samples, or fails by chance.
	lost := slices.DeleteFunc(before.goodBeyond(after), func(f storedFrame) bool { return f.Mode.Rate == dsss.Rate1 && f.SNR < strongSNR })
	added := after.goodBeyond(before)
	if after.shift == 0 || after.format != before.format || after.swapIQ != before.swapIQ || len(lost) == 0 {
		return verdict{}
	}
	first, second := lost, added
	if added[0].start < lost[0].start {
		first, second = added, lost
	}
	next := slices.IndexFunc(first, func(f storedFrame) bool { return f.start > second[0].start })
	if next < 0 {
		next = len(first)
	} else if min(len(lost), len(added)) < 3 { // It takes more to show that the bytes slipped back as well.
		return verdict{}
	}
	return because(slipCause, ", between %.6f s and %.6f s: of the frames examined, %d decode only as the bytes lie and %d only when they are shifted",
		e.secondsAt(first[next-1].end), e.secondsAt(second[0].end), len(lost), len(added))
}

func (e *evidence) slipInBytes() verdict {
	if !e.alignment.slipped() || e.lastGood.start > e.alignment.firstShifted {
		return verdict{}
	}
	return because(slipCause, ", between %.6f s and %.6f s: from there on the bytes fit %s only when they are shifted",
		e.secondsAt(e.alignment.lastAligned), e.secondsAt(e.alignment.firstShifted+snippetBytes), e.Format)
}

// remedy recommends a setting that gave more good frames, and not by chance.
func (e *evidence) remedy(before, after outcome) verdict {
	added, lost := after.goodBeyond(before), before.goodBeyond(after)
	// Frames outside the stretches might be lost too, unless one at the highest rate was among them.
	harmless := len(lost) == 0 && (e.stats.GoodFrames == 0 || slices.ContainsFunc(before.frames, func(f storedFrame) bool {
		return f.FCSOK && f.Mode.Rate >= e.fastestGood
	}))
	// Noise decides the fate of a marginal frame, which is then as clean under either setting.
	marginal := before.SwappedIQ == 0 && evmRatio(added, before) > 0.9 && !slices.ContainsFunc(added, func(f storedFrame) bool {
		_, found := before.match(f)
		return !found
	})
	decisive := len(added) >= 3*(len(lost)+1) && after.GoodFrames >= 2*before.GoodFrames
	if after.GoodFrames <= before.GoodFrames || !harmless && after.GoodFrames <= e.stats.GoodFrames || (marginal || len(lost) > 0) && !decisive {
		return verdict{}
	}
	if after.offset != before.offset && leavesChannel(before, after) {
		return verdict{}
	}
	causes, remedy := describe(e.changes(after.setting))
	return because(causes, "; read so, %.3g ms of the input gave %s in place of %d: %s",
		millisecondsIn(e.stretches, after.setting), plural(after.GoodFrames, "good frame"), before.GoodFrames, remedy)
}

// leavesChannel reports that there are frames on the given channel, and that the other one is only busier.
func leavesChannel(before, after outcome) bool {
	var left int64
	for _, frame := range before.frames {
		if twin, _ := after.match(frame); frame.FCSOK && frame.ChannelOffset == 0 && (!twin.FCSOK || twin.ChannelOffset != 0) {
			left++
		}
	}
	return 4*left > before.GoodFrames
}

func millisecondsIn(spans []span, s setting) (total float64) {
	for _, part := range spans {
		total += 1e3 * float64(part.size()/s.strideBytes()) / float64(s.rate)
	}
	return total
}

func plural(count int64, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}

// wrongFCS finds frames that fail their check although nothing can have changed a bit of them.
func (e *evidence) wrongFCS(before outcome) verdict {
	// At this EVM the noise is five standard deviations from a wrong decision.
	const cleanEVM = 0.2
	var clean int64
	for _, frame := range before.frames {
		if !frame.FCSOK && !frame.Truncated && frame.EVM < cleanEVM && e.undisturbed(frame) {
			clean++
		}
	}
	// Among frames that fail in other ways, a clean one may have had a brief upset that was missed.
	if clean == 0 || before.SwappedIQ > 0 || 2*clean < before.Frames-before.GoodFrames-int64(len(e.stretches)) {
		return verdict{}
	}
	return verdict{"a wrong FCS", fmt.Sprintf("%s examined came whole and clean, and so had a wrong FCS or none when sent", plural(clean, "frame"))}
}

// undisturbed reports that a frame's power is steady, since a mean EVM hides a short burst or dropout.
func (e *evidence) undisturbed(frame storedFrame) bool {
	window := int(e.Receiver.SampleRate.Samples(2 * time.Microsecond))
	for _, whole := range e.samplesOf([]span{e.store.held(frame.span)}, e.setting().layout) {
		dc, usual := meanAndPower(whole.samples)
		kernel.Rotate(whole.samples, whole.samples, dc, 1, 0)
		for rest := whole.samples[min(window, len(whole.samples)):]; len(rest) >= 2*window; rest = rest[window/2:] {
			if _, energy := kernel.Moments(rest[:window]); !(math.Abs(math.Log2(float64(energy)/float64(window)/usual)) < 1) {
				return false
			}
		}
	}
	return true
}
