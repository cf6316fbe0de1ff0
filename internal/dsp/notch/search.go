// This file finds the tone: the peak of a periodogram of the stream, decimated by block means.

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

type search struct {
	// pagesToWait counts down to the next search, which then gathers means and their input's energy.
	pagesToWait int
	means       []complex128
	energy      float64

	fft      *fourier.CmplxFFT
	spectrum []complex128
}

// isDue reports whether the search wants the next page.
func (s *search) isDue() bool { return s.pagesToWait == 0 }

// add takes a page of input. When it has enough, it returns the tone's frequency in cycles per
// sample, if there is a tone. DC does not count, since a receiver removes that by itself.
func (s *search) add(page []complex64, clipped bool) (cyclesPerSample float64, found bool) {
	if clipped {
		s.means, s.energy = s.means[:0], 0
		return 0, false
	}
	for block := range slices.Chunk(page, decimation) {
		sum, energy := kernel.Moments(block)
		s.means, s.energy = append(s.means, complex128(sum)/decimation), s.energy+float64(energy)
	}
	if len(s.means) < searchPoints {
		return 0, false
	}
	cyclesPerSample, power := s.peak()
	found = power > trackedShare*s.energy/(decimation*searchPoints)
	s.means, s.energy, s.pagesToWait = s.means[:0], 0, searchEvery
	return cyclesPerSample, found
}

func (s *search) peak() (cyclesPerSample, power float64) {
	if s.fft == nil {
		s.fft, s.spectrum = fourier.NewCmplxFFT(zeroPadding*searchPoints), make([]complex128, zeroPadding*searchPoints)
	}
	var dc complex128
	for _, mean := range s.means {
		dc += mean / searchPoints
	}
	clear(s.spectrum)
	for i, mean := range s.means {
		s.spectrum[i] = (mean - dc) / searchPoints
	}
	for bin, value := range s.fft.Coefficients(s.spectrum, s.spectrum) {
		if own := squared(value); own > power {
			cyclesPerSample, power = s.fft.Freq(bin)/decimation, own
		}
	}
	return cyclesPerSample, power
}
