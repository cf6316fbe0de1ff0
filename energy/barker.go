// This file tests for the Barker code, with which every preamble is spread. It correlates with one
// symbol and folds the power over the symbol period, where a signal piles up at the delays of its
// paths. The test compares those delays with the rest, so it needs no noise floor.
// The power at those delays then shows, symbol by symbol, where the code begins or ends.

package energy

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

var barkerChips = [...]float64{1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1}

const (
	// barkerLimit is the log-likelihood ratio that noise reaches in about one test of a million.
	barkerLimit = 15
	// mostDelays is a whole number of vectors that holds a symbol at the highest rate.
	mostDelays = 24
)

type barkerCorrelator struct {
	taps          []complex64
	symbolSamples float64

	input  [sampleWindows*kernel.VariationRun + mostDelays]complex64
	output [sampleWindows * kernel.VariationRun]complex64
	// The output holds so many whole symbols, from a window on.
	first   window
	symbols int
}

// barkerPeak is the run of delays at which a signal's paths lie.
type barkerPeak struct {
	delay, width int
	// odds is the generalised log-likelihood ratio that there is a signal. It is zero if it is
	// small, or a sample is not finite.
	odds float64
	// power and noise are the mean power at one delay, within the run and outside it.
	power, noise float64
}

func (b *barkerCorrelator) design(rate sdr.SampleRate, offset sdr.Frequency) {
	chipsPerSample, pulse := dsp.ChipRate/float64(rate), chipPulse(rate)
	b.symbolSamples = float64(len(barkerChips)) / chipsPerSample
	b.taps = bandPass(func(t float64) (sum float64) {
		for i, chip := range barkerChips {
			sum += chip * pulse(t*chipsPerSample-float64(i-len(barkerChips)/2))
		}
		return sum
	}, int(math.Round(b.symbolSamples)), float64(offset)/float64(rate))
	// Taps that add up to zero ignore DC.
	sum, _ := kernel.Moments(b.taps)
	for i := range b.taps {
		b.taps[i] -= sum / complex(float32(len(b.taps)), 0)
	}
}

// search correlates some windows with the code, and returns the peak in all of them.
func (b *barkerCorrelator) search(history *sampleHistory, from, to window) barkerPeak {
	b.correlate(history, from, to)
	return b.peak(from, to)
}

func (b *barkerCorrelator) correlate(history *sampleHistory, from, to window) {
	length := int(to-from) * kernel.VariationRun
	outputs := length - len(b.taps) + 1
	if b.first, b.symbols = from, 0; outputs >= len(b.taps) {
		b.symbols = int(float64(outputs-len(b.taps))/b.symbolSamples) + 1
		history.read(b.input[:length], from)
		kernel.FIR(b.output[:(outputs+7)&^7], b.input[:], b.taps, 1)
	}
}

// start returns the index of a symbol's first delay, and symbolAt the first symbol in a window.
func (b *barkerCorrelator) start(symbol int) int { return int(float64(symbol)*b.symbolSamples + 0.5) }
func (b *barkerCorrelator) symbolAt(t window) int {
	return min(int(float64(t-b.first)*kernel.VariationRun/b.symbolSamples), b.symbols)
}

// peak finds the run of delays, up to half a symbol long, whose variance most exceeds that of
// the others, in some of the windows that were correlated.
func (b *barkerCorrelator) peak(from, to window) (best barkerPeak) {
	delays, first, end := len(b.taps), b.symbolAt(from), b.symbolAt(to)
	var profile [2 * mostDelays]float32
	for symbol := first; symbol < end; symbol++ {
		for delay, x := range b.output[b.start(symbol):][:delays] {
			profile[delay] += kernel.Power(x)
		}
	}
	copy(profile[delays:], profile[:delays]) // A run may wrap round.
	symbols, total := float64(end-first), float64(sum(profile[:delays]))
	samples := symbols * float64(len(barkerChips))
	var runs [mostDelays]float32
	for width := 1; 2*width <= delays; width++ {
		at, strongest := 0, float32(0)
		for i, power := range profile[width-1:][:delays] {
			if runs[i] += power; runs[i] > strongest {
				at, strongest = i, runs[i]
			}
		}
		// A run is never narrower than the chip that the correlator resolves.
		chance, found := max(float64(width)/float64(delays), 1/float64(len(barkerChips))), min(float64(strongest)/total, 0.999)
		// The chi-squared distance bounds the divergence, and saves most of the logarithms.
		if !(found > chance) || samples*(found-chance)*(found-chance) < max(best.odds, barkerLimit/4)*found*(1-found) {
			continue
		}
		divergence := chance*math.Log(chance/found) + (1-chance)*math.Log((1-chance)/(1-found))
		if odds := samples * divergence; odds > best.odds {
			best = barkerPeak{at, width, odds, found * total / (symbols * float64(width)), (1 - found) * total / (symbols * float64(delays-width))}
		}
	}
	return best
}

// edge returns where the code at a peak began (side +1) or ended (side -1), in windows from the
// first that was correlated, and the log-likelihood ratio that it has stayed so since. A symbol's
// amplitude is near enough to Gaussian for that.
func (b *barkerCorrelator) edge(peak barkerPeak, side float32) (after, odds float64) {
	// The unit of energy is that of one independent sample of noise.
	unit := peak.noise * min(float64(peak.width), b.symbolSamples/float64(len(barkerChips)))
	with, without := math.Sqrt(peak.power*float64(peak.width)/unit), math.Sqrt(peak.noise*float64(peak.width)/unit)
	var buffer [sampleWindows * kernel.VariationRun / len(barkerChips)]float32
	amplitudes := buffer[:b.symbols]
	if peak.delay+peak.width > len(b.taps) {
		amplitudes = amplitudes[:max(b.symbols-1, 1)]
	}
	for symbol := range amplitudes {
		var energy float32
		for _, x := range b.output[b.start(symbol)+peak.delay:][:peak.width] {
			energy += kernel.Power(x)
		}
		amplitudes[symbol] = float32(math.Sqrt(float64(energy) / unit))
	}
	level := float32(with+without) / 2
	change := changePoint(amplitudes, level, side)
	since := amplitudes[change:]
	return float64(b.start(change)+peak.delay+peak.width/2) / kernel.VariationRun,
		2 * (with - without) * float64(side*(mean(since)-level)) * float64(len(since))
}
