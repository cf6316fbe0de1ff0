// This file finds the tone: the peak of a periodogram of the stream, decimated by block means.
// It looks where the stream is quietest, since a frame of repeated bytes has spectral lines too.

package notch

import (
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	// decimation leaves ±312 kHz of 20 Msps, and searchPoints of it resolve 2.4 kHz.
	decimation, searchPoints = 32, 256
	// zeroPadding makes the bins finer than the frequency loop's pull-in range.
	zeroPadding = 4
	// searchEvery is the number of pages between two searches: 26 ms at 20 Msps.
	searchEvery = 2048
)

// window is a stretch of the stream, as block means, with the energy of their input.
type window struct {
	means  []complex128
	energy float64
}

type search struct {
	// pagesToWait counts down to the next search, which takes the quietest window since the last.
	pagesToWait      int
	latest, quietest window

	fft      *fourier.CmplxFFT
	spectrum []complex128
}

// add takes a page of input, and returns its power.
func (s *search) add(page []complex64) (power float64) {
	var energy float64
	for block := range slices.Chunk(page, decimation) {
		sum, blockEnergy := kernel.Moments(block)
		s.latest.means, energy = append(s.latest.means, complex128(sum)/decimation), energy+float64(blockEnergy)
	}
	s.latest.energy, s.pagesToWait, power = s.latest.energy+energy, max(s.pagesToWait-1, 0), energy/pageSamples
	whole := len(s.latest.means) == searchPoints
	if whole && !isClipped(power) && (len(s.quietest.means) == 0 || s.latest.energy < s.quietest.energy) {
		s.latest, s.quietest = s.quietest, s.latest
	}
	if whole || isClipped(power) {
		s.latest = window{means: s.latest.means[:0]}
	}
	return power
}

// result returns the frequency for the notch in cycles per sample, when a search is due and finds
// one. A tone beside DC comes first, since a receiver removes DC by itself.
func (s *search) result() (cyclesPerSample float64, found bool) {
	// DC wins by a margin, so that the notch does not go to and fro.
	const centreShare = trackedShare / 4
	if s.pagesToWait > 0 || len(s.quietest.means) == 0 {
		return 0, false
	}
	cyclesPerSample, power, dcPower := s.peak()
	total := s.quietest.energy / (decimation * searchPoints)
	s.quietest, s.pagesToWait = window{means: s.quietest.means[:0]}, searchEvery
	if power > trackedShare*total {
		return cyclesPerSample, true
	}
	return 0, power < centreShare*dcPower
}

func (s *search) peak() (cyclesPerSample, power, dcPower float64) {
	if s.fft == nil {
		s.fft, s.spectrum = fourier.NewCmplxFFT(zeroPadding*searchPoints), make([]complex128, zeroPadding*searchPoints)
	}
	var dc complex128
	for _, mean := range s.quietest.means {
		dc += mean / searchPoints
	}
	clear(s.spectrum)
	for i, mean := range s.quietest.means {
		s.spectrum[i] = (mean - dc) / searchPoints
	}
	for bin, value := range s.fft.Coefficients(s.spectrum, s.spectrum) {
		if own := squared(value); own > power {
			cyclesPerSample, power = s.fft.Freq(bin)/decimation, own
		}
	}
	return cyclesPerSample, power, squared(dc)
}
