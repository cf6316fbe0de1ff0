// This file searches for a better setting. Measurements propose candidates, which are screened
// on the onsets of the bursts.

package advice

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

const (
	// The budgets are in samples decoded. Each trial is also charged for making its receiver.
	screeningBudget, finalBudget sdr.SampleCount = 1 << 26, 1 << 26
	trialOverhead                sdr.SampleCount = 1 << 16

	mostChannels = 4
	// The receiver follows a carrier and a clock that are this far off, so such errors need no flag.
	carrierTolerance sdr.Frequency = 150e3
	clockTolerance   sdr.PPM       = 150
)

type search struct {
	*evidence
	ctx    context.Context
	given  setting
	budget sdr.SampleCount

	screened map[setting]outcome
	// promising are the settings that gave a sound header when screened, or fit a certain preamble.
	promising []outcome
	// mimic reads proven channels as one faster channel, which may give frames too.
	mimic setting
	// preambles are the clearest one seen in each layout.
	preambles map[layout]preamble

	// loaded holds the onsets in the layout that was last asked for.
	loaded       []excerpt
	loadedLayout layout
}

func newSearch(ctx context.Context, e *evidence) *search {
	return &search{evidence: e, ctx: ctx, given: e.setting(), screened: map[setting]outcome{}, preambles: map[layout]preamble{}}
}

// onsetsIn returns the onsets as samples without DC, and with a power of 1 unless they are constant.
func (s *search) onsetsIn(l layout) []excerpt {
	if l == s.loadedLayout {
		return s.loaded
	}
	s.loaded, s.loadedLayout = s.samplesOf(s.onsets, l), l
	for _, e := range s.loaded {
		mean, power := meanAndPower(e.samples)
		if power == 0 {
			clear(e.samples)
			continue
		}
		kernel.Rotate(e.samples, e.samples, mean, complex(1/math.Sqrt(power), 0), 0)
	}
	return s.loaded
}

func (s *search) spend(excerpts []excerpt, candidate setting) outcome {
	if s.budget <= 0 || s.ctx.Err() != nil {
		return outcome{setting: candidate}
	}
	result := trial(s.ctx, s.store, excerpts, candidate)
	s.budget -= result.samples + trialOverhead
	return result
}

// screen tries a setting on the onsets, and its mirror image if the receiver hints at that.
func (s *search) screen(candidate setting) outcome {
	result, known := s.screened[candidate]
	if known {
		return result
	}
	result = s.spend(s.onsetsIn(candidate.layout), candidate)
	if s.screened[candidate] = result; result.SwappedIQ > 0 {
		if mirrored := s.screen(candidate.mirrored()); !result.beats(mirrored) {
			result = mirrored
		}
	}
	s.screened[candidate] = result
	return result
}

// bestOf screens settings, the likeliest first, and notes the best as promising.
func (s *search) bestOf(candidates []setting) (best outcome) {
	for _, candidate := range candidates {
		if result := s.screen(candidate); result.beats(best) {
			best = result
		}
	}
	if len(best.frames) > 0 {
		best = s.polish(best)
		s.promising = append(s.promising, best)
	}
	return best
}

// polish moves the offset and the rate to where the frames say that they are.
func (s *search) polish(found outcome) outcome {
	polished := found.setting
	carrier := found.offset + medianOf(found, func(f storedFrame) sdr.Frequency { return f.ChannelOffset + f.CarrierOffset })
	for _, offset := range []sdr.Frequency{s.given.offset, roundTo(carrier, 1e6), roundTo(carrier, 0.5e6), roundTo(carrier, 0.1e6)} {
		if polished.offset = offset; math.Abs(float64(offset-carrier)) < float64(carrierTolerance) {
			break
		}
	}
	clock := medianOf(found, func(f storedFrame) sdr.PPM { return f.ClockOffset })
	if s.Stored != nil && math.Abs(float64(clock)) > float64(clockTolerance) {
		polished.rate = roundRates(found.rate/sdr.SampleRate(1+clock.Fraction()), clockTolerance)[0]
	}
	if result := s.screen(polished); len(result.frames) > 0 && 4*result.GoodFrames >= 3*found.GoodFrames && evmRatio(result.frames, found) < 1.1 {
		return result
	}
	return found
}

func roundTo[T ~float64](value, step T) T { return T(math.Round(float64(value/step)))*step + 0 }

// roundRates returns the rates that a radio might have near a measured one, the roundest first.
func roundRates(measured sdr.SampleRate, tolerance sdr.PPM) (rates []sdr.SampleRate) {
	// Many radios divide a clock of 200 MHz, or multiply LTE's 1.92 MHz.
	divided := roundTo(200e6/roundTo(200e6/measured, 1), 1)
	for _, rate := range []sdr.SampleRate{
		roundTo(measured, 0.5e6), roundTo(measured, 1.92e6), divided, roundTo(measured, 1e5), roundTo(measured, 1e4), roundTo(measured, 1e2),
	} {
		if math.Abs(float64(rate/measured)-1) <= tolerance.Fraction() && !slices.Contains(rates, rate) {
			rates = append(rates, rate)
		}
	}
	return rates
}

// tunings returns a setting at offsets within reach of a centre: whole megahertz, where
// channels lie when a radio is tuned to one, and then the quarters next to the centre.
func tunings(base setting, centre, reach sdr.Frequency) []setting {
	// The centre is that of the samples as they lie.
	if base.swapIQ {
		centre = -centre
	}
	var whole, quarters []setting
	farthest := max(sdr.Frequency(base.rate-dsss.ChipRate)/2, 2e6)
	for tuned, offset := base, -roundTo(farthest, 0.25e6); offset <= farthest; offset += 0.25e6 {
		tuned.offset = offset + 0
		switch distance := sdr.Frequency(math.Abs(float64(offset - centre))); {
		case offset == roundTo(offset, 1e6) && (distance <= reach || offset == 0):
			whole = append(whole, tuned)
		case distance <= 1e6:
			quarters = append(quarters, tuned)
		}
	}
	slices.SortStableFunc(whole, func(a, b setting) int {
		return cmp.Compare(math.Abs(float64(a.offset-centre)), math.Abs(float64(b.offset-centre)))
	})
	return slices.Concat(whole, quarters)
}

// followPreambles screens the rates and offsets at which each onset's preamble is measured.
func (s *search) followPreambles(l layout) (best outcome) {
	for _, onset := range s.onsetsIn(l) {
		found := findPreamble(onset.samples)
		if s.budget -= sdr.SampleCount(16 * len(onset.samples)); found.score > s.preambles[l].score {
			s.preambles[l] = preamble{score: found.score, symbolSamples: found.symbolSamples}
		}
		if found.score < likelyScore {
			continue
		}
		for i, rate := range s.ratesOf(found) {
			candidate := s.given.withLayout(l)
			candidate.rate = rate
			candidates := tunings(candidate, sdr.Frequency(found.centre()*float64(rate)), 3e6)
			result := s.bestOf(candidates)
			if i == 0 && result.Frames == 0 && found.score >= certainScore { // The onset may end before the header does.
				s.promising = append(s.promising, outcome{setting: candidates[0]})
			}
			if result.beats(best) {
				best = result
			}
			if result.Frames > 0 {
				break
			}
		}
		if best.GoodFrames > 0 || s.budget <= 0 {
			break
		}
	}
	return best
}

// ratesOf returns the sample rates that a preamble allows, with the given one first if it is among them.
func (s *search) ratesOf(found preamble) (rates []sdr.SampleRate) {
	if s.Stored == nil || s.stats.GoodFrames > 0 {
		return []sdr.SampleRate{s.given.rate}
	}
	// The measurement is good to about half a sample, or a quarter of a chip, in 32 symbols.
	tolerance := sdr.PPM(1e6*max(0.5, found.symbolSamples/44)/(32*found.symbolSamples)) + clockTolerance
	for _, symbols := range []float64{1, 2, 4} {
		measured := sdr.SampleRate(1e6 * found.symbolSamples / symbols)
		if math.Abs(float64(s.given.rate/measured)-1) <= tolerance.Fraction() {
			rates = append(rates, s.given.rate)
		}
		rates = append(rates, roundRates(measured, tolerance)...)
	}
	return slices.DeleteFunc(rates, func(r sdr.SampleRate) bool { return r < stream.MinRecordingRate || r > dsss.MaxSampleRate })
}

// follow reports whether a layout gives good frames. A skew between I and Q leaves a preamble
// to be found, but can hide its offset.
func (s *search) follow(l layout) bool {
	return s.followChannels(l).GoodFrames > 0 ||
		s.Stored != nil && s.preambles[l].score >= likelyScore && s.followChannels(l.halfShifted()).GoodFrames > 0
}

// likelyLayouts returns the most plausible layouts, and the given one.
func (s *search) likelyLayouts() []layout {
	likely := slices.Clone(s.layouts[:min(len(s.layouts), 3)])
	if !slices.Contains(likely, s.given.layout) {
		likely = append(likely, s.given.layout)
	}
	return likely
}

// sweep screens offsets and the commonest rates blindly, since the receiver is more sensitive than findPreamble.
func (s *search) sweep(l layout) {
	candidate := s.given.withLayout(l)
	if s.bestOf(tunings(candidate, 0, sdr.Frequency(candidate.rate))).Frames > 0 || s.Stored == nil || s.stats.Frames > 0 {
		return
	}
	var candidates []setting
	for _, candidate.rate = range []sdr.SampleRate{sdr.NativeRate, 2 * sdr.NativeRate} {
		candidates = append(candidates, candidate)
	}
	s.bestOf(candidates)
}

// variants returns a setting with those that a screening may not tell from it. A shift of half
// a sample mirrors the spectrum too, and differs from a swap only by a skew between I and Q.
func (s *search) variants(base setting) []setting {
	if s.Stored == nil {
		return []setting{base, base.mirrored()}
	}
	var variants []setting
	plainest := layout{format: iqfile.Format(strings.TrimSuffix(string(base.format), "_be"))}
	for _, l := range slices.Concat([]layout{base.layout, plainest}, s.layouts) {
		l = l.withChannel(base.channel, base.channels)
		if l.sampleBytes() == base.sampleBytes() {
			shifted := base.withLayout(l.halfShifted())
			variants = append(variants, base.withLayout(l), base.withLayout(l).mirrored(), shifted, shifted.mirrored())
			if base.offset != 0 {
				shifted.offset = -base.offset
				variants = append(variants, shifted, shifted.mirrored())
			}
		}
	}
	return variants
}

// screenFormats backs up the ranking of layouts, which a signal without noise can mislead.
func (s *search) screenFormats() {
	if s.Stored == nil {
		return
	}
	for i, format := range formatsBeside(s.given.format) {
		if i < usualFormats || s.noiseless {
			s.bestOf([]setting{s.given.withLayout(layout{format, 0, s.given.channel, s.given.channels})})
		}
	}
}

// finalists screens the candidates, and returns those to try in full, the likeliest first.
func (s *search) finalists() (finalists []setting) {
	s.budget = screeningBudget
	plain := []setting{s.given}
	if s.Stored != nil {
		for _, l := range s.layouts {
			plain = append(plain, s.given.withLayout(l), s.given.withLayout(l.halfShifted()))
		}
		if s.stats.GoodFrames > 0 || s.alignment.firstShifted != nowhere { // The bytes may slip part-way.
			for shifted := s.given; shifted.shift < s.given.sampleBytes(); shifted.shift++ {
				plain = append(plain, shifted)
			}
		}
	}
	if s.stats.SwappedIQ > 0 {
		plain = append(plain, s.given.mirrored())
	}
	for _, candidate := range plain {
		s.bestOf([]setting{candidate})
	}
	s.screenFormats()
	// A signal without Q gives frames in several layouts, so the first that does may not be right.
	found := false
	for _, l := range s.likelyLayouts() {
		if !found || slices.Contains(s.layouts, l) {
			found = s.follow(l) || found
		}
	}
	if !found {
		s.sweep(s.layouts[0])
	}

	s.promising = slices.DeleteFunc(s.promising, func(o outcome) bool {
		return o.channels == 1 && o.rate == s.mimic.rate && o.sampleBytes() == s.mimic.sampleBytes()
	})
	const mostPromising = 4
	slices.SortStableFunc(s.promising, func(a, b outcome) int {
		return cmp.Or(cmp.Compare(b.GoodFrames, a.GoodFrames), cmp.Compare(min(b.Frames, 1), min(a.Frames, 1)), cmp.Compare(evmRatio(a.frames, b), 1))
	})
	s.promising = slices.CompactFunc(s.promising, func(a, b outcome) bool { return a.setting == b.setting })
	for i, found := range s.promising[:min(len(s.promising), mostPromising)] {
		// Barker symbols also decode whole megahertz off, and floats as integers, so the rate alone may do.
		untuned, rateAlone := found.setting, s.given
		untuned.offset, rateAlone.rate = s.given.offset, found.rate
		if finalists = append(finalists, found.setting, untuned, rateAlone); i < 2 {
			finalists = append(finalists, s.variants(found.setting)...)
		}
	}
	// The plain ones come early, for frames that no onset holds.
	return slices.Insert(finalists, min(len(finalists), 1), plain...)
}
