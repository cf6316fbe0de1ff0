package loopback_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// At any one frequency Rayleigh fading gives an exponential power of mean 1. The powers at two
// frequencies have the correlation 1/(1+(2π·Δf·spread)²), for an exponential delay profile.
func TestRayleighFadingAgreesWithTheory(t *testing.T) {
	const draws, samples, apart = 4000, 200, 2e6
	waveform, other := tone(1e6, samples), tone(1e6+apart, samples)
	for i := range waveform {
		waveform[i] += other[i]
	}
	for _, spread := range []time.Duration{0, 50 * time.Nanosecond, 200 * time.Nanosecond} {
		wire, block := must(loopback.NewWire(rate, 1, clean)), make([]complex64, 2*samples)
		var gains [2][]float64
		for range draws {
			check(wire.Send(wire.Position()+20, waveform, loopback.Signal{DelaySpread: spread, Fading: loopback.Rayleigh}))
			must(wire.Read(block))
			for i := range gains {
				size := cmplx.Abs(component(block[100:200], sdr.Frequency(1e6+apart*i)))
				gains[i] = append(gains[i], size*size/(clean.Level.Power()/2))
			}
		}
		want := 1 / (1 + math.Pow(2*math.Pi*apart*spread.Seconds(), 2))
		near(t, fmt.Sprint("the correlation at ", spread), stat.Correlation(gains[0], gains[1], nil), want, 0.05)
		near(t, fmt.Sprint("the mean power at ", spread), stat.Mean(gains[0], nil), 1, 0.05)

		// The Kolmogorov-Smirnov distance passes 1.95/√n once in a thousand times.
		slices.Sort(gains[0])
		var distance float64
		for i, gain := range gains[0] {
			distance = max(distance, math.Abs(-math.Expm1(-gain)-(float64(i)+0.5)/draws))
		}
		near(t, fmt.Sprint("the distance from an exponential at ", spread), distance, 0, 1.95/math.Sqrt(draws))
	}
}

func TestEchoesHaveTheirDelayAndSizeAndAnyPhase(t *testing.T) {
	const draws = 200
	signal := loopback.Signal{Echoes: [4]loopback.Echo{{Delay: time.Microsecond, Gain: -6}, 2: {Delay: 20 * time.Microsecond, Gain: 3}}}
	var turned complex128
	for seed := range uint64(draws) {
		response := must(loopback.Impair([]complex64{1}, rate, seed, loopback.Radio{Signal: signal, FrontEnd: clean}))[margin:]
		near(t, "first echo", decibels(complex128(response[20]/response[0])), -6, 0.01)
		near(t, "second echo", decibels(complex128(response[400]/response[0])), 3, 0.01)
		near(t, "energy", power(response)*float64(len(response)), clean.Level.Power(), 1e-5)
		turned += complex128(response[20]/response[0]) / draws
	}
	near(t, "the first echo's mean", cmplx.Abs(turned), 0, 0.08)
}
