// This file weighs the evidence: damage that explains everything, then a setting that was tried,
// then causes that no flag mends, and else what was measured.

package advice

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
)

// evidence is all that is known of an input at one time.
type evidence struct {
	Input
	tally
	store     store
	size      int64
	alignment alignment
	// noiseless marks an input with digital silence.
	noiseless bool
	// layouts are the plausible ones, the best first.
	layouts []layout
	// stretches are to be examined. Onsets are short parts of them, each from before a burst.
	stretches, onsets []span
}

// verdict is a message, and the part of it that stays the same as more of the input is seen.
type verdict struct{ cause, message string }

func because(cause, format string, args ...any) verdict {
	return verdict{cause, cause + fmt.Sprintf(format, args...)}
}

// samplesOf decodes spans in a layout.
func (e *evidence) samplesOf(spans []span, l layout) (excerpts []excerpt) {
	for _, s := range spans {
		s.start = l.sampleFrom(s.start)
		stored := readSpan(e.store, s)
		if samples := l.decode(make([]complex64, len(stored)/int(l.sampleBytes())), stored); len(samples) > 0 {
			excerpts = append(excerpts, excerpt{span{s.start, s.start + int64(len(samples))*l.strideBytes()}, samples})
		}
	}
	return excerpts
}

// judge returns the verdict, which is empty if there are good frames and nothing to add.
func (e *evidence) judge(ctx context.Context) verdict {
	if v := e.damage(); v.cause != "" {
		return v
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

// explainSignal says what an input without a good frame holds.
func (s *search) explainSignal() verdict {
	l, prefix := s.layouts[0], ""
	step := QuantiserStep(s.Format)
	if l.format != s.given.format {
		step, prefix = QuantiserStep(l.format), fmt.Sprintf("read as %s, which fits the bytes better than %s, ", l.format, s.given.format)
	}
	var m measurement
	for _, stretch := range s.stretches {
		for ; stretch.size() > 0; stretch.start += pageBytes {
			for _, e := range s.samplesOf([]span{{stretch.start, min(stretch.start+pageBytes, stretch.end)}}, l) {
				m.add(e.samples, step)
			}
		}
	}
	facts := strings.Join(s.receiverFacts(), "; ")
	if ofdm := s.findOFDM(); ofdm != "" {
		if facts != "" {
			facts = "; beside that, for a cause that is unknown, " + facts
		}
		return because("the input holds OFDM Wi-Fi (802.11a, g, n or later), which is not decoded", ": it has that signal's %s%s", ofdm, facts)
	}
	switch steps := m.strongestSteps(step); {
	case s.stats.Unsupported > s.stats.Frames && s.stats.Unsupported >= s.stats.BadHeaders:
		return because("the headers name PBCC or another mode that is not decoded", "")
	case s.Stored != nil && s.preambles[s.layouts[0]].score >= certainScore && s.preambles[s.layouts[0]].symbolSamples < 0.99*float64(stream.MinRecordingRate)/1e6:
		return because("the recording is too slow for 802.11b", ": a preamble's symbols of 1 µs take only %.1f samples; record at %v or more",
			s.preambles[s.layouts[0]].symbolSamples, dsss.MinSampleRate)
	case l != s.given.layout: // A level is not to be trusted then.
	case steps > 0 && steps < 1:
		return because("the signal is too weak", ": at its strongest the input spans %.2f quantiser steps RMS; %s", steps, raiseGain)
	case m.clips():
		return because("the input clips", ": up to %.0f%% of it is at full scale; %s", 100*m.clipped, lowerGain)
	}
	if facts != "" {
		facts = "; " + facts
	}
	if s.size/l.strideBytes() < int64(s.given.rate.Samples(dsss.ShortPreamble.Duration())) {
		return because("the input is too short to hold a frame", "")
	}
	return because("the cause is unknown", ", and no other setting that was tried gave one: %sin the %.3g ms examined %s%s",
		prefix, millisecondsIn(s.stretches, s.given.withLayout(l)), m.describe(), facts)
}

// receiverFacts says how far the receiver got with 802.11b.
func (s *search) receiverFacts() (facts []string) {
	if s.stats.Frames > 0 {
		fact := fmt.Sprintf("%s had a sound header but failed, at an SNR of %.1f dB at best", plural(s.stats.Frames, "frame"), s.bestSNR)
		if s.truncated > 0 {
			fact += fmt.Sprintf(", with %d cut off", s.truncated)
		}
		return []string{fact}
	}
	if s.preambles[s.layouts[0]].score >= certainScore { // Noise alone gives the receiver an occasional false preamble.
		return []string{"there is an 802.11b preamble, but no sound header"}
	}
	return nil
}

// findOFDM returns the feature of OFDM Wi-Fi that the onsets have, if any.
func (s *search) findOFDM() string {
	l := s.layouts[0]
	layouts := s.likelyLayouts()
	if s.Stored != nil {
		layouts = append(layouts, l.halfShifted())
		if l.channels == 1 && interleaving(s.onsetsIn(l), 2) > 0 {
			layouts = append(layouts, l.withChannel(0, 2), l.withChannel(1, 2))
		}
	}
	for _, l := range layouts {
		if slices.ContainsFunc(s.onsetsIn(l), func(e excerpt) bool { return hasTrainingFields(e.samples) }) {
			return "training fields"
		}
	}
	if s.preambles[s.layouts[0]].score >= certainScore { // Barker symbols at some rates could pass for a prefix.
		return ""
	}
	var joined []complex64
	for _, onset := range s.onsetsIn(l) {
		joined = append(joined, onset.samples...)
	}
	if slices.ContainsFunc(append([]sdr.SampleRate{s.given.rate}, commonRates...), func(rate sdr.SampleRate) bool { return hasCyclicPrefix(joined, rate) }) {
		return "cyclic prefix"
	}
	return ""
}
