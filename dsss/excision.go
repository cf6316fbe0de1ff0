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
	excisionThreshold = 11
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
	spectrum, scratch [excisionBins]complex64
	power             [excisionBins]float32
	limited           excisionSegment
}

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
	plan.Inverse(segment.removed[:], e.scratch[:])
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
	for k, x := range &w.spectrum {
		w.power[k] = kernel.Power(x)
	}
	for band, usual := range w.usualPowers() {
		for peak := band * bandBins; peak < (band+1)*bandBins; peak++ {
			if w.power[peak] > excisionThreshold*usual && !w.isBarkerLine(peak) {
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

// isBarkerLine reports whether a strong bin has its like at most megahertz of the signal's band.
// A run of Barker symbols has such lines.
func (w *excisionWork) isBarkerLine(peak int) bool {
	const binsPerMegahertz, alike = float32(excisionBins) / samplesPerBarker, 1.0 / 6
	first := float32((peak+signalBins)%excisionBins*samplesPerBarker%excisionBins)/samplesPerBarker - signalBins
	lines := 0
	for line := range barkerChips {
		if w.power[int(first+float32(line)*binsPerMegahertz+excisionBins+0.5)%excisionBins] > alike*w.power[peak] {
			lines++
		}
	}
	return lines > barkerChips/2
}

// usualPowers returns the power that a bin of each band would have without interference. It is the
// greatest of three means: over the signal, and over the bands one to two megahertz away on each
// side (greatest-of CFAR), since echoes raise broad peaks that must stay. The means are geometric,
// so that a few strong bins hardly move them.
func (w *excisionWork) usualPowers() (usual [excisionBands]float32) {
	// A float's bits are nearly its logarithm.
	var logarithms [excisionBands]uint64
	for band := range logarithms {
		var sum uint64
		for _, power := range w.power[band*bandBins:][:bandBins] {
			sum += uint64(math.Float32bits(power))
		}
		logarithms[band] = sum / bandBins
	}
	at := func(band int) uint64 { return logarithms[band&(excisionBands-1)] }
	const signalBands = signalBins / bandBins
	var signal uint64
	for band := -signalBands; band < signalBands; band++ {
		signal += at(band)
	}
	const meanOverGeometricMean = 1.78 // of an exponential distribution
	for band := range usual {
		greatest := max(signal/(2*signalBands), (at(band-3)+at(band-2))/2, (at(band+2)+at(band+3))/2)
		usual[band] = meanOverGeometricMean * math.Float32frombits(uint32(greatest))
	}
	return usual
}
