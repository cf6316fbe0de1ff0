// The power spectrum by Welch's method, and the waterfall.

package monitor

import (
	"math"
	"runtime"
	"sync"
	"time"

	"github.com/mjibson/go-dsp/fft"
	"github.com/mjibson/go-dsp/window"

	"github.com/zcradio/zcradio/sdr"
)

const (
	spectrumBins   = 128
	segmentSamples = 1024
	// averagedRows of the waterfall make the spectrum above it.
	averagedRows = 8
	// A segment replaces the one held only if it has this many times its power, so
	// that a rare frame beats the noise but the waterfall is not all collisions.
	strongerStretch = 3
)

// Spectrum is the receiver's power spectrum, now and lately. Levels are in dBFS per bin,
// from half the sample rate below the centre to half above it.
type Spectrum struct {
	SpanMHz   float64   `json:"spanMhz"`
	LevelDBFS []float64 `json:"levelDbfs"`
	// Waterfall has a row for each refresh, oldest first. A byte b stands for -b/2 dBFS.
	Waterfall        [][]byte `json:"waterfall"`
	WaterfallRows    int      `json:"waterfallRows"`
	WaterfallSeconds float64  `json:"waterfallSeconds"`
}

// segment is one row of the waterfall. It is transformed once, by the first reader to need it.
type segment struct {
	rate  sdr.SampleRate
	at    time.Duration
	power func() []float64
}

// segmentPicker cuts the stream into segments and holds one of them for the next row.
type segmentPicker struct {
	filling, held []complex64
	heldPower     float32
}

func (p *segmentPicker) add(block sdr.Block) {
	if block.Deaf || block.AfterLoss {
		p.filling = p.filling[:0]
		return
	}
	for samples := block.Samples; len(samples) > 0; {
		taken := min(segmentSamples-len(p.filling), len(samples))
		p.filling, samples = append(p.filling, samples[:taken]...), samples[taken:]
		if len(p.filling) < segmentSamples {
			return
		}
		var m moments
		m.add(p.filling)
		if power := m.variance(); len(p.held) == 0 || power > strongerStretch*p.heldPower {
			p.held, p.filling, p.heldPower = p.filling, p.held, power
		}
		p.filling = p.filling[:0]
	}
}

// take gives up the segment that is held, or returns nil if the radio heard nothing.
func (p *segmentPicker) take(rate sdr.SampleRate, at time.Duration) *segment {
	samples := p.held
	if len(samples) == 0 {
		return nil
	}
	p.held = nil
	return &segment{rate: rate, at: at, power: sync.OnceValue(func() []float64 { return welch(samples) })}
}

// welch returns the mean power in each bin over half-overlapping Hann windows, lowest
// frequency first; the bins add up to the power of the samples. go-dsp's own Pwelch takes
// real samples only, and so cannot tell the two sides of the centre apart.
func welch(samples []complex64) []float64 {
	taper := window.Hann(spectrumBins)
	power, segment := make([]float64, spectrumBins), make([]complex128, spectrumBins)
	var gain float64
	for start := 0; start+spectrumBins <= len(samples); start += spectrumBins / 2 {
		for i, weight := range taper {
			segment[i] = complex128(samples[start+i]) * complex(weight, 0)
			gain += weight * weight * spectrumBins
		}
		for i, x := range fft.FFT(segment) {
			power[(i+spectrumBins/2)%spectrumBins] += real(x)*real(x) + imag(x)*imag(x)
		}
		// Each transform starts goroutines, which pile up unless they get a turn to end.
		runtime.Gosched()
	}
	for i := range power {
		power[i] /= gain
	}
	return power
}

func exportSpectrum(segments []*segment) *Spectrum {
	if len(segments) == 0 {
		return nil
	}
	newest := segments[len(segments)-1]
	spectrum := &Spectrum{
		SpanMHz: float64(newest.rate) / 1e6, WaterfallRows: waterfallRows,
		WaterfallSeconds: (newest.at - segments[0].at).Seconds(),
	}
	for _, s := range segments {
		row := make([]byte, spectrumBins)
		for i, power := range s.power() {
			row[i] = byte(math.Round(-2 * float64(min(level(power), 0))))
		}
		spectrum.Waterfall = append(spectrum.Waterfall, row)
	}
	averaged := segments[max(len(segments)-averagedRows, 0):]
	for i := range spectrumBins {
		var sum float64
		for _, s := range averaged {
			sum += s.power()[i]
		}
		spectrum.LevelDBFS = append(spectrum.LevelDBFS, rounded(float64(level(sum/float64(len(averaged)))), 1))
	}
	return spectrum
}
