// This file excises narrowband interference, such as tones, Bluetooth and microwave ovens, in the
// frequency domain. A short-time Fourier transform with Hann windows finds the bins that stand
// out, by two thresholds, and what they hold is subtracted. It costs several times as much as
// the rest of the receiver, so each stage asks for it only on evidence.

package dsss

import (
	"math"
	"sync"

	"github.com/zcradio/zcradio/internal/dsp/fft"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	// A longer segment would cut less signal out with a tone, and more with one that moves.
	excisionStages = 9
	excisionBins   = 1 << excisionStages
	excisionHop    = excisionBins / 2
	wrapBins       = excisionBins - 1
	// The usual power is measured in bands of 625 kHz.
	excisionBands = 32
	bandBins      = excisionBins / excisionBands
	// signalBins on either side of DC hold the signal's main lobe.
	signalBins = excisionBins * barkerChips / samplesPerBarker / 2

	// A bin of excisionThreshold times the usual power is interference, and so are the bins
	// beside it down to skirtThreshold times.
	excisionThreshold = 14
	skirtThreshold    = 1.5

	// Before a stretch's limit the samples fade out over so many, since a sudden end would
	// spread the interference over the whole band.
	excisionFade = 3 * samplesPerBarker

	// keptSegments reach back as far as acquisition does when it tries again.
	keptSegments = 256 * samplesPerBarker / excisionHop
)

// excisor keeps its latest results, as the stages read the same samples more than once. Each is
// a function of the stream alone.
type excisor struct {
	kept []excisionSegment
	*excisionWork
}

type excisionWork struct {
	// These two are not a whole page apart, where the CPU would take their loads and stores to clash.
	spectrum [excisionBins]complex64
	power    [excisionBins]float32
	_        [256]byte
	scratch  [excisionBins]complex64
	// logSums[k] is the sum over the bins before k.
	logSums [excisionBins + 1]logPower
	limited excisionSegment
}

// logPower is the bits of a float32, which are nearly its logarithm.
type logPower int64

const octave logPower = 1 << 23

// excisionSegment is what to subtract from the samples of one window.
type excisionSegment struct {
	removed [excisionBins]complex64
	first   int
	valid   bool
	// interference is set if more than DC is removed.
	interference bool
}

var excisionTables = sync.OnceValues(func() (*fft.Plan, []complex64) {
	hann := make([]complex64, excisionBins)
	for i := range hann {
		hann[i] = complex(float32(0.5-0.5*math.Cos(2*math.Pi*float64(i)/excisionBins)), 0)
	}
	return fft.New(excisionStages), hann
})

// excisionCost makes the error powers with and without excision comparable. Excision also takes
// the peaks out of noise, so it must do clearly better.
func excisionCost(errorPower float32, excised bool) float32 {
	const margin = 1.3
	if excised {
		return margin * errorPower
	}
	return errorPower
}

// forget is for when positions change their meaning.
func (e *excisor) forget() {
	for i := range e.kept {
		e.kept[i].valid = false
	}
}

// withSegments widens a stretch to all the segments that overlap it.
func (s stretch) withSegments() stretch {
	first := s.first&^(excisionHop-1) - excisionHop
	return stretch{first, roundUp(s.end(), excisionHop) + excisionHop - first, s.limit}
}

// excise returns a stretch's samples, in dst, without interference and DC.
func (f *frontEnd) excise(dst, samples []complex64, s stretch) []complex64 {
	dst = dst[:copy(dst, samples)]
	fadeOut(dst, s)
	for first := s.withSegments().first; first < s.end(); first += excisionHop {
		from, to := max(first, s.first), min(first+excisionBins, s.end())
		part := dst[from-s.first : to-s.first]
		kernel.Subtract(part, part, f.segment(first, s.limit).removed[from-first:])
	}
	return dst
}

// hasInterference reports whether there is more than DC to excise from a stretch.
func (f *frontEnd) hasInterference(s stretch) bool {
	for first := s.withSegments().first; first < s.end(); first += excisionHop {
		if f.segment(first, s.limit).interference {
			return true
		}
	}
	return false
}

func (f *frontEnd) segment(first, limit int) *excisionSegment {
	e := &f.excisor
	if e.kept == nil {
		e.kept, e.excisionWork = make([]excisionSegment, keptSegments), new(excisionWork)
	}
	segment := &e.kept[uint(first/excisionHop)%keptSegments]
	if first+excisionBins+excisionFade > limit {
		segment = &e.limited
	} else if segment.valid && segment.first == first {
		return segment
	}
	plan, hann := excisionTables()
	s := stretch{first, excisionBins, limit}
	samples := f.samples(e.scratch[:], s, new(runningMean))
	clear(e.spectrum[:])
	kernel.AddProduct(e.spectrum[:len(samples)], samples, hann, 1.0/excisionBins)
	fadeOut(e.spectrum[:len(samples)], s)
	plan.Forward(e.spectrum[:], e.scratch[:])
	segment.first, segment.valid, segment.interference = first, true, e.pickInterference(&segment.removed)
	if segment.interference {
		plan.Inverse(segment.removed[:], e.scratch[:])
	} else { // DC alone is the window again.
		kernel.Rotate(segment.removed[:], hann, 0, complex128(2*segment.removed[0]), 0)
	}
	return segment
}

func fadeOut(samples []complex64, s stretch) {
	_, hann := excisionTables()
	for i := len(samples) - 1; i >= 0 && s.first+i > s.limit-excisionFade; i-- {
		samples[i] = kernel.Scale(samples[i], real(hann[(s.limit-s.first-i)*excisionHop/excisionFade]))
	}
}

// pickInterference moves DC and the bins that stand out from the spectrum to picked, and reports
// whether there were such bins.
func (w *excisionWork) pickInterference(picked *[excisionBins]complex64) (found bool) {
	clear(picked[:])
	// The window spreads DC over three bins.
	dc := w.spectrum[0]
	picked[wrapBins], picked[0], picked[1] = kernel.Scale(dc, -0.5), dc, kernel.Scale(dc, -0.5)
	for _, k := range [...]int{wrapBins, 0, 1} {
		w.spectrum[k] -= picked[k]
	}
	var sum logPower
	for k, x := range &w.spectrum {
		power := kernel.Power(x)
		sum += logPower(math.Float32bits(power))
		w.power[k], w.logSums[k+1] = power, sum
	}
	for band, usual := range w.usualPowers() {
		threshold := excisionThreshold * usual
		for i, power := range w.power[band*bandBins:][:bandBins] {
			if peak := band*bandBins + i; power > threshold && !w.isBarkerLine(peak) {
				w.pickAround(picked, peak, skirtThreshold*usual)
				found = true
			}
		}
	}
	return found
}

// pickAround picks a peak, and the bins beside it while they are above a threshold.
func (w *excisionWork) pickAround(picked *[excisionBins]complex64, peak int, threshold float32) {
	first := peak
	for first > peak-excisionHop && w.power[(first-1)&wrapBins] > threshold {
		first--
	}
	for k := first; w.power[k&wrapBins] > threshold; k++ {
		picked[k&wrapBins] += w.spectrum[k&wrapBins]
		w.power[k&wrapBins] = 0
	}
}

// isBarkerLine reports whether a strong bin has its like in five megahertz of the signal's band. A
// run of Barker symbols has such lines, and echoes scale each with the bins around it.
func (w *excisionWork) isBarkerLine(peak int) bool {
	const binsPerMegahertz, leastLines = float32(excisionBins) / samplesPerBarker, 5
	// Lines are alike within 6 dB, and reach no more than 24 dB above their surroundings.
	const alike, highest = 2 * octave, 8 * octave
	height := w.height(peak)
	first := float32((peak+signalBins)*samplesPerBarker%excisionBins)/samplesPerBarker - signalBins
	lines := 0
	for line := 0; line < barkerChips && height < highest; line++ {
		if w.height(int(first+float32(line)*binsPerMegahertz+excisionBins+0.5)&wrapBins) > height-alike {
			lines++
		}
	}
	return lines >= leastLines
}

// height returns how far a bin stands above the megahertz around it.
func (w *excisionWork) height(bin int) logPower {
	const reach = excisionBins / samplesPerBarker / 2
	return w.meanLogPower(bin, 1) - w.meanLogPower(bin-reach, 2*reach+1)
}

// meanLogPower returns the mean over n bins from first on.
func (w *excisionWork) meanLogPower(first, n int) logPower {
	first &= wrapBins
	sum := w.logSums[min(first+n, excisionBins)] - w.logSums[first] + w.logSums[max(first+n-excisionBins, 0)]
	return sum / logPower(n)
}

// usualPowers returns the power that a bin of each band would have without interference. It is the
// greatest of three means: over the signal, and over the bands one to two megahertz away on each
// side (greatest-of CFAR), since echoes raise broad peaks that must stay. The means are geometric,
// so that a few strong bins hardly move them.
func (w *excisionWork) usualPowers() (usual [excisionBands]float32) {
	const meanOverGeometricMean = 1.78 // of an exponential distribution
	signal := w.meanLogPower(-signalBins, 2*signalBins)
	for band := range usual {
		greatest := max(signal, w.meanLogPower((band-3)*bandBins, 2*bandBins), w.meanLogPower((band+2)*bandBins, 2*bandBins))
		usual[band] = meanOverGeometricMean * math.Float32frombits(uint32(greatest))
	}
	return usual
}
