package main

import (
	"math"
	"math/cmplx"
	"testing"
)

func TestTheFilterMatchesTheHackRFsDocumentation(t *testing.T) {
	for hertz, want := range map[float64]float64{0: 0, 1e6: -4, 2e6: -33} {
		if got := 20 * math.Log10(cmplx.Abs(basebandFilter(hertz, 1.75e6))); math.Abs(got-want) > 1 {
			t.Errorf("%.1f dB at %g Hz, want %g", got, hertz, want)
		}
	}
}

// The ideal receiver needs 7.03 dB, and the filters cost next to nothing at the full rate.
func TestTheFullRateIsNearTheIdeal(t *testing.T) {
	if snr, err := sensitivity(settings[0].sending(), settings[0], 100); err != nil || snr < 6.7 || snr > 7.9 {
		t.Errorf("a sensitivity of %.2f dB, %v", snr, err)
	}
}

func TestTheTransmitFilterKeepsImagesUnderTheMask(t *testing.T) {
	for _, s := range []setting{{20e6, 20e6}, {16e6, 15e6}, {13e6, 12e6}} {
		if near, far, err := skirts(s.sending()); err != nil || near > -30 || far > -50 {
			t.Errorf("%v: %.1f dBr from 11 MHz and %.1f dBr from 22 MHz, %v", s.rate, near, far, err)
		}
	}
}
