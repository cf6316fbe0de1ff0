// This file searches for a better setting. Measurements propose candidates, which are screened
// on the onsets of the bursts. The best of them are then tried on the whole stretches.

package advice

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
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
	// promising are the settings that gave a sound header when screened.
	promising []outcome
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
		for _, rate := range s.ratesOf(found) {
			candidate := s.given.withLayout(l)
			candidate.rate = rate
			result := s.bestOf(tunings(candidate, sdr.Frequency(found.centre()*float64(rate)), 3e6))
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
	// The measurement is good to about half a sample in 32 symbols.
	tolerance := sdr.PPM(1e6*0.5/(32*found.symbolSamples)) + clockTolerance
	for _, symbols := range []float64{1, 2, 4} {
		measured := sdr.SampleRate(1e6 * found.symbolSamples / symbols)
		if math.Abs(float64(s.given.rate/measured)-1) <= tolerance.Fraction() {
			rates = append(rates, s.given.rate)
		}
		rates = append(rates, roundRates(measured, tolerance)...)
	}
	return slices.DeleteFunc(rates, func(r sdr.SampleRate) bool { return r < stream.MinRecordingRate || r > dsss.MaxSampleRate })
}

// interleaving returns how much the power and the correlation of neighbours depend on a sample's
// place among so many, as a share of the power, or zero if chance explains it. Decimating one
// fast channel also gives frames, but in that all places are alike.
func interleaving(onsets []excerpt, channels int) (most float64) {
	for _, onset := range onsets {
		var powers, neighbours [mostChannels]complex128
		for i := 1; i < len(onset.samples); i++ {
			x := onset.samples[i]
			powers[i%channels] += complex(float64(kernel.Power(x)), 0)
			neighbours[i%channels] += complex128(kernel.Mul(x, kernel.Conj(onset.samples[i-1])))
		}
		each := float64(len(onset.samples)) / float64(channels)
		for place := 1; place < channels; place++ {
			difference := max(cmplx.Abs(powers[place]-powers[0]), cmplx.Abs(neighbours[place]-neighbours[0])) / each
			if difference > max(0.05, 8/math.Sqrt(each)) {
				most = max(most, difference)
			}
		}
	}
	return most
}

// provesChannels judges a difference between places, for channels of a sample rate. Barker
// symbols and chips make one too, where they have a spectral line at that rate.
func provesChannels(difference float64, rate sdr.SampleRate) bool {
	const widestLines, mostFromLines = 15e6, 0.7
	return difference > mostFromLines || difference > 0 && rate > widestLines && math.Mod(float64(rate), dsss.ChipRate) != 0
}

// followChannels screens a layout's samples as one channel, and as each of those that they seem to interleave.
func (s *search) followChannels(l layout) outcome {
	if s.Stored == nil {
		return s.followPreambles(l)
	}
	one := l.withChannel(0, 1)
	single := s.followPreambles(one)
	var differences [mostChannels + 1]float64
	for channels := 2; channels <= mostChannels; channels++ {
		differences[channels] = interleaving(s.onsetsIn(one), channels)
	}
	for _, channels := range []int{l.channels, 2, 3, mostChannels} {
		difference := differences[min(channels, mostChannels)]
		proven := provesChannels(difference, single.rate/sdr.SampleRate(channels))
		if channels == 1 || channels != l.channels && (difference == 0 || single.Frames > 0 && !proven) {
			continue
		}
		var best outcome
		for channel := range min(channels, 2*mostChannels) {
			if result := s.followPreambles(l.withChannel(channel, channels)); result.beats(best) {
				best = result
			}
		}
		if best.Frames > 0 && (single.Frames == 0 || proven) {
			s.promising = slices.DeleteFunc(s.promising, func(o outcome) bool { return o.layout == one && o.rate == single.rate && o.rate != best.rate })
			return best
		}
	}
	return single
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
	for _, l := range slices.Concat([]layout{base.layout}, s.layouts) {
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

	const mostPromising = 4
	slices.SortStableFunc(s.promising, func(a, b outcome) int {
		return cmp.Or(cmp.Compare(b.GoodFrames, a.GoodFrames), cmp.Compare(evmRatio(a.frames, b), 1))
	})
	s.promising = slices.CompactFunc(s.promising, func(a, b outcome) bool { return a.setting == b.setting })
	for i, found := range s.promising[:min(len(s.promising), mostPromising)] {
		if finalists = append(finalists, found.setting); i < 2 {
			finalists = append(finalists, s.variants(found.setting)...)
		}
	}
	// The plain ones come early, for frames that no onset holds.
	return slices.Insert(finalists, min(len(finalists), 1), plain...)
}

// run returns what the whole stretches give under the given setting, and under the one that adds
// most good frames to that. They are the same if none adds any.
func (s *search) run() (before, after outcome) {
	finalists, whole := s.finalists(), make([]excerpt, len(s.stretches))
	for i, stretch := range s.stretches {
		whole[i].span = stretch
	}
	s.budget = finalBudget
	before = s.spend(whole, s.given)
	after = before
	for i, candidate := range finalists {
		if candidate != s.given && !slices.Contains(finalists[:i], candidate) {
			if result := s.onChannel(whole, candidate); s.prefers(result, after, before) {
				after = result
			}
		}
	}
	return before, after
}

// onChannel tries a setting. If that decodes its frames as a neighbouring channel's, it tunes to them.
func (s *search) onChannel(excerpts []excerpt, candidate setting) outcome {
	result := s.spend(excerpts, candidate)
	good := outcome{frames: result.goodBeyond(outcome{setting: candidate})}
	if len(good.frames) == 0 {
		return result
	}
	apart := medianOf(good, func(f storedFrame) sdr.Frequency { return f.ChannelOffset })
	if candidate.offset += apart; apart != 0 {
		if tuned := s.spend(excerpts, candidate); 4*tuned.GoodFrames >= 3*result.GoodFrames {
			return tuned
		}
	}
	return result
}

// prefers compares the frames that two outcomes add to a third. Wrong settings can decode as
// many as the right one, by chance even a few more, but not as cleanly.
func (s *search) prefers(a, b, before outcome) bool {
	const likeCount, likeEVM, costOfFlag = 0.8, 1.3, 1.2
	added, others := a.goodBeyond(before), b.goodBeyond(before)
	if len(added) == 0 || float64(min(len(added), len(others))) < likeCount*float64(max(len(added), len(others))) {
		return len(added) > len(others)
	}
	ratio := evmRatio(added, b)
	// A shift by a byte mimics the other byte order but for the low bytes, which add a little noise.
	if a.format != b.format && a.sampleBytes() == b.sampleBytes() && max(ratio, 1/ratio) < likeEVM {
		if excess := s.meanLevel(a.layout) - s.meanLevel(b.layout); math.Abs(excess) > 1e-4 {
			return excess < 0
		}
	}
	ratio *= math.Pow(costOfFlag, float64(len(s.changes(a.setting))-len(s.changes(b.setting))))
	return ratio < 1 || ratio == 1 && len(added) > len(others)
}

// meanLevel returns the mean logarithm of the onsets' power, in which quiet parts count most.
func (s *search) meanLevel(l layout) float64 {
	var logs, count float64
	for _, onset := range s.samplesOf(s.onsets, l) {
		for rest := onset.samples; len(rest) > probeStride; rest = rest[probeStride:] {
			if _, power := meanAndPower(rest[:probeStride]); power > 0 {
				logs, count = logs+math.Log(power/math.Pow(QuantiserStep(l.format)+1e-30, 2)), count+1
			}
		}
	}
	return logs / max(count, 1)
}
