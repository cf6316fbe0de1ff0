package loopback_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"

	"github.com/zcradio/zcradio/sdr/loopback"
)

func TestCarrierSettlesAndDriftsFromEachBurstsStart(t *testing.T) {
	wire, heard := must(loopback.NewWire(rate, 1, clean)), make([]complex64, 25_000)
	signal := loopback.Signal{Carrier: 40e3, CarrierSettling: loopback.Settling{Offset: 25e3, Time: 20 * time.Microsecond}, CarrierDrift: -20e3}
	for range 2 {
		check(wire.Send(wire.Position()+100, tone(0, 21_000), signal))
		must(wire.Read(heard))
		for _, microseconds := range []float64{1, 20, 60, 1000} {
			got := frequencyOf(heard[100+int(20*microseconds)-10:][:21])
			near(t, fmt.Sprint("the frequency after µs: ", microseconds), got, 40e3+25e3*math.Exp(-microseconds/20)-20*microseconds, 10)
		}
	}
}

func TestPhaseNoiseHasItsRMSAndALorentzianSpectrum(t *testing.T) {
	const rms, corner, size = 10 * math.Pi / 180, 100e3, 4000
	heard := through(tone(0, 200*size+400), loopback.Signal{PhaseNoise: loopback.PhaseNoise{RMS: 10, Corner: corner}}, nil)
	near(t, "level", level(heard), -20, 0.01)
	carrier, phases := component(heard, 0), make([]float64, len(heard))
	var variance float64
	for i, x := range heard {
		phases[i] = cmplx.Phase(complex128(x) / carrier)
		variance += phases[i] * phases[i] / float64(len(heard))
	}
	near(t, "RMS over the wanted", math.Sqrt(variance)/rms, 1, 0.02)

	const hannPower = 3.0 / 8
	fft, density := fourier.NewFFT(size), make([]float64, size/2+1)
	for piece := range slices.Chunk(phases, size) {
		for bin, value := range fft.Coefficients(nil, window.Hann(piece)) {
			density[bin] += real(value*cmplx.Conj(value)) / (size * hannPower * float64(rate)) / 200
		}
	}
	for _, frequency := range []float64{20e3, corner, 300e3, 1e6} {
		bin, want := int(frequency/float64(rate)*size), rms*rms/(math.Pi*corner)/(1+frequency*frequency/(corner*corner))
		near(t, fmt.Sprint("dB from the Lorentzian at ", frequency), 10*math.Log10((density[bin-1]+density[bin]+density[bin+1])/3/want), 0, 0.7)
	}
}

// A process that started from zero would spare the preamble.
func TestPhaseNoiseIsStationaryFromTheFirstSample(t *testing.T) {
	const bursts = 500
	var variance float64
	for seed := range uint64(bursts) {
		at := func(noise loopback.PhaseNoise) complex128 {
			return complex128(must(loopback.Impair(tone(0, 40), rate, seed, loopback.Radio{Signal: loopback.Signal{PhaseNoise: noise}, FrontEnd: clean}))[margin+10])
		}
		variance += math.Pow(cmplx.Phase(at(loopback.PhaseNoise{RMS: 10, Corner: 100})/at(loopback.PhaseNoise{})), 2) / bursts
	}
	near(t, "degrees RMS", math.Sqrt(variance)*180/math.Pi, 10, 1)
}
