// This file chooses the stretches of an input to examine: its opening, its first bursts of each
// strength, and the frames that failed. Of a stream, which is read only once, it keeps copies.

package advice

import (
	"io"
	"math"
	"slices"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// A stretch starts leadSamples before the probe that met a burst, to hold its preamble.
	leadSamples = 2 * probeStride
	// A long stretch holds the longest frame at 20 Msps, and an onset a preamble at 100 Msps.
	longSamples, shortSamples, onsetSamples = 1 << 20, 1 << 17, 1 << 15

	// Of a stream at most so much is kept of each kind of stretch, and of the latest bytes.
	longBytes, openingBytes, shortBytes, frameBytes, recentBytes = 3 << 20, 2 << 20, 1 << 18, 1 << 19, 1 << 20

	// strongSNR is enough for any rate, with a margin.
	strongSNR sdr.Decibels = 10
)

// tally sums up the frames of a run.
type tally struct {
	stats   dsss.Stats
	bestSNR sdr.Decibels
	// strongFailures are whole frames that noise does not explain.
	truncated, strongFailures int64
	// onChannel marks a good frame that is not from a neighbouring channel.
	onChannel   bool
	lastGood    span
	fastestGood dsss.Rate
}

type selection struct {
	input Input
	given layout
	// file is nil for a stream, which has a recorder.
	file     io.ReaderAt
	recorder recorder
	size     int64

	// survey is nil until the layout of the first bytes has been judged.
	survey    *survey
	alignment alignment
	tally
	// control is a good frame, which a better setting must not lose.
	control     span
	controlRate dsss.Rate
	// Failures that noise does not explain are held apart, so that the others cannot crowd them out.
	strongFailed, otherFailed []span
	// A stream that gives good frames is copied only up to wantedUntil, which trouble moves on.
	wantedUntil int64
}

func newSelection(input Input) *selection {
	s := &selection{input: input, given: input.setting().layout, recorder: recorder{pages: pages{}}, wantedUntil: openingBytes}
	s.alignment, s.bestSNR = newAlignment(s.given.format), sdr.Decibels(math.Inf(-1))
	if input.Stored != nil {
		s.file, _ = input.Stored.Bytes.(io.ReaderAt)
	}
	return s
}

// take sees stored bytes. Those of a file may come in any order, and more than once.
func (s *selection) take(stored []byte, offset int64) {
	s.size = max(s.size, offset+int64(len(stored)))
	if s.input.Stored != nil {
		s.alignment.check(stored, offset)
	}
	switch shifted := s.alignment.firstShifted; {
	case s.file != nil:
		s.probe(stored, offset)
	case s.stats.GoodFrames == 0, offset < s.wantedUntil, s.size > shifted && offset < shifted+longBytes:
		s.recorder.record(stored, offset, s.takePage)
	}
}

func (s *selection) takePage(page []byte, offset int64) {
	if s.probe(page, offset); len(s.recorder.free) == 0 {
		stretches, _ := s.stretches(s.surveyed().view)
		s.recorder.keepOnly(append(stretches, span{offset - recentBytes, nowhere}))
	}
}

// surveyed returns the survey, which it starts in the layout that the first bytes fit best.
func (s *selection) surveyed() *survey {
	if s.survey == nil {
		view, from := s.given, s.file
		if from == nil {
			from = s.recorder.pages
		}
		if s.input.Stored != nil {
			view = plausibleLayouts(readSnippets(from, span{0, pageBytes}), s.given)[0]
		}
		s.survey = newSurvey(view.withChannel(0, 1))
	}
	return s.survey
}

func (s *selection) probe(stored []byte, offset int64) {
	if s.stats.GoodFrames == 0 {
		s.surveyed().probe(stored, offset)
	}
}

// finish probes the last page of a stream, which is not full.
func (s *selection) finish() {
	if last := s.size / pageBytes; s.file == nil {
		s.probe(s.recorder.pages[last], last*pageBytes)
	}
}

// misread reports that the first bytes fit another layout better than the given one.
func (s *selection) misread() bool { return s.surveyed().view != s.given.withChannel(0, 1) }

func (s *selection) note(frame dsss.Frame) {
	stride := s.given.strideBytes()
	place := span{max(0, int64(frame.Start)-leadSamples) * stride, (int64(frame.End) + probeSamples) * stride}
	s.stats.Frames++
	s.bestSNR = max(s.bestSNR, frame.SNR)
	switch {
	case frame.FCSOK:
		s.stats.GoodFrames++
		s.onChannel = s.onChannel || frame.ChannelOffset == 0
		s.lastGood, s.fastestGood = span{int64(frame.Start) * stride, int64(frame.End) * stride}, max(s.fastestGood, frame.Mode.Rate)
		if frame.Mode.Rate > s.controlRate && s.hold(place) {
			s.control, s.controlRate = place, frame.Mode.Rate
		}
	case frame.Truncated:
		s.truncated++
		s.otherFailed = s.withFailure(s.otherFailed, place)
	case frame.SNR >= strongSNR:
		s.strongFailures++
		s.strongFailed = s.withFailure(s.strongFailed, place)
	default:
		s.otherFailed = s.withFailure(s.otherFailed, place)
	}
}

// withFailure adds a frame to a few. The first ones stay, and the others are renewed as the input doubles.
func (s *selection) withFailure(held []span, frame span) []span {
	const most = 4
	if len(held) == most && frame.start > 2*held[most-1].start+recentBytes {
		held = held[:most/2]
	}
	if len(held) < most && s.hold(frame) {
		held = append(held, frame)
	}
	return held
}

// hold reports whether a frame can be examined. If it was not copied, the next ones will be.
func (s *selection) hold(frame span) bool {
	const watchedBytes = 64 << 20
	if s.file != nil {
		return true
	}
	if frame.size() > frameBytes {
		return false
	}
	if held := s.recorder.pages.held(frame); held.start == frame.start && held.end >= min(frame.end, s.size) {
		s.wantedUntil = max(s.wantedUntil, frame.end)
		return true
	}
	s.wantedUntil = s.size + watchedBytes
	return false
}

// troubled reports whether the run is worth examining. Collisions fail a few frames of any.
func (s *selection) troubled() bool {
	const share = 50
	bad := s.stats.Frames - s.stats.GoodFrames - s.truncated
	return !s.onChannel || s.stats.SwappedIQ > 0 || s.strongFailures*share > s.stats.GoodFrames ||
		s.stats.BadHeaders+bad > s.stats.GoodFrames || bad > 0 && s.misread() ||
		s.lastGood.start < s.alignment.lastShifted
}

// sufficient reports that reading up to an offset has taken in a burst, or the place where the bytes slipped.
func (s *selection) sufficient(offset int64) bool {
	if s.stats.GoodFrames > 0 {
		return s.alignment.lastShifted > s.alignment.firstShifted && offset > s.alignment.firstShifted+longBytes
	}
	return s.survey != nil && slices.ContainsFunc(s.survey.bursts(&s.survey.spread, 1), func(at int64) bool { return offset > at+longBytes })
}

// stretches returns what to examine of samples in a layout, and the onsets within that.
func (s *selection) stretches(l layout) (stretches, onsets []span) {
	stride := l.strideBytes()
	add := func(start, samples, mostBytes int64) {
		if s.file != nil {
			mostBytes = nowhere
		}
		start = max(start, 0)
		stretches = append(stretches, span{start, start + min(samples*stride, mostBytes)})
		onsets = append(onsets, span{start, start + min(min(samples, onsetSamples)*stride, mostBytes)})
	}
	add(0, longSamples, openingBytes)
	if s.stats.GoodFrames == 0 {
		onsets[0].end *= 2
		for i, at := range slices.Concat(s.survey.bursts(&s.survey.spread, 4), s.survey.bursts(&s.survey.all, 3)) {
			if i < 2 {
				add(at-leadSamples*stride, longSamples, longBytes)
			} else {
				add(at-leadSamples*stride, shortSamples, shortBytes)
			}
		}
	} else {
		stretches = append(stretches, s.control)
		if s.file != nil { // Frames may have stopped for a cause that leaves no trace.
			add(s.lastGood.end, longSamples, 0)
		}
	}
	if at := s.alignment.firstShifted; at != nowhere && s.alignment.lastAligned >= 0 {
		add(at, longSamples, longBytes)
	}
	for _, frame := range slices.Concat(s.strongFailed, s.otherFailed) {
		stretches, onsets = append(stretches, frame), append(onsets, span{frame.start, min(frame.end, frame.start+onsetSamples*stride)})
	}
	return stretches, onsets
}

// evidence returns what is known now. It stays valid while the stream goes on, until the next call.
func (s *selection) evidence() *evidence {
	e := &evidence{Input: s.input, tally: s.tally, size: s.size, alignment: s.alignment, layouts: []layout{s.given}}
	if e.store = (fileStore{s.file, s.size}); s.file == nil {
		e.store = s.recorder.lend()
	}
	held := func(spans []span) []span {
		for i := range spans {
			spans[i] = e.store.held(spans[i])
		}
		return merged(spans)
	}
	view := s.surveyed().view
	e.noiseless = s.stats.GoodFrames == 0 && s.survey.quietest() == 0
	if s.input.Stored != nil {
		var snippets []snippet
		_, onsets := s.stretches(view)
		for _, onset := range held(onsets) {
			snippets = append(snippets, readSnippets(e.store, onset)...)
		}
		e.layouts = plausibleLayouts(snippets, s.given)
		view = e.layouts[0].withChannel(0, 1)
	}
	stretches, onsets := s.stretches(view)
	e.stretches, e.onsets = held(stretches), held(onsets)
	e.steady = len(stretches) == 1
	return e
}
