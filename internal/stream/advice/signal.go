// This file says what an input holds when no setting gives a good frame.

package advice

import (
	"fmt"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
)

// explainSignal says what an input without a good frame holds.
func (s *search) explainSignal() verdict {
	l, prefix := s.layouts[0], ""
	step := QuantiserStep(s.Format)
	if l.format != s.given.format {
		step, prefix = QuantiserStep(l.format), fmt.Sprintf("read as %s, which fits the bytes better than %s, ", l.format, s.given.format)
	}
	var m measurement
	for part := range s.partsOf(l) {
		m.add(part.samples, step)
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
	var layouts []layout
	if !s.steady { // Training fields start a burst, and show only above the noise.
		layouts = s.likelyLayouts()
	}
	if !s.steady && s.Stored != nil {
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
