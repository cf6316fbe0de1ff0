package loopback_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"testing"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// The fastest fading gives the most fades for the fewest samples. Its gain is read 100 times a cycle.
const (
	doppler       = 5e3
	readsPerCycle = 100
	readEvery     = int(rate / doppler / readsPerCycle)
)

// fadedGains returns the gain, over some cycles of the Doppler frequency, at each of the given frequencies.
func fadedGains(seed uint64, signal loopback.Signal, cycles int, frequencies ...sdr.Frequency) [][]complex128 {
	gains, reads := make([][]complex128, len(frequencies)), cycles*readsPerCycle
	for i, frequency := range frequencies {
		sent := tone(frequency, reads*readEvery+400)
		heard := must(loopback.Impair(sent, rate, seed, loopback.Radio{Signal: signal, FrontEnd: clean}))[margin:]
		for n := 200; len(gains[i]) < reads; n += readEvery {
			gains[i] = append(gains[i], complex128(heard[n]/sent[n])/complex(clean.Level.Amplitude(), 0))
		}
	}
	return gains
}

func correlation(a, b []complex128) (mean complex128) {
	for i := range min(len(a), len(b)) {
		mean += a[i] * cmplx.Conj(b[i])
	}
	return mean / complex(float64(min(len(a), len(b))), 0)
}

func TestDopplerFadingAgreesWithClarkeAndRice(t *testing.T) {
	const links, cycles = 8, 160
	var runs [][]complex128
	for seed := range uint64(links) {
		runs = append(runs, fadedGains(seed, loopback.Signal{Doppler: doppler}, cycles, 0)[0])
	}
	for _, lag := range []int{0, 10, 25, 38, 61, 100, 112, 300} {
		var got complex128
		for _, gains := range runs {
			got += correlation(gains[lag:], gains) / links
		}
		near(t, fmt.Sprint("the autocorrelation's distance from J0 at ", lag), cmplx.Abs(got-complex(math.J0(2*math.Pi*float64(lag)/readsPerCycle), 0)), 0, 0.03)
	}

	// Clarke's spectrum has (2/π)·asin(x) of its power within x times the Doppler frequency.
	for _, x := range []float64{0.5, 0.9, 1.05} {
		var inside, all float64
		for _, gains := range runs {
			for bin, value := range fourier.NewCmplxFFT(len(gains)).Coefficients(nil, gains) {
				p := real(value * cmplx.Conj(value))
				if all += p; float64(min(bin, len(gains)-bin)) <= x*cycles {
					inside += p
				}
			}
		}
		near(t, fmt.Sprint("the power within ", x), inside/all, 2/math.Pi*math.Asin(min(x, 1)), 0.02)
	}

	for _, depth := range []sdr.Decibels{0, -10, -17} {
		var below, fades float64
		for _, gains := range runs {
			for i, gain := range gains[1:] {
				if cmplx.Abs(gain) < depth.Amplitude() {
					if below++; cmplx.Abs(gains[i]) >= depth.Amplitude() {
						fades++
					}
				}
			}
		}
		rho := depth.Amplitude()
		crossings := math.Sqrt(2*math.Pi) * rho * math.Exp(-rho*rho)
		near(t, fmt.Sprint("level crossings over Rice's at ", depth), fades/(links*cycles)/crossings, 1, 0.1)
		near(t, fmt.Sprint("the fades' duration over Rice's at ", depth), below/fades/readsPerCycle/(-math.Expm1(-rho*rho)/crossings), 1, 0.1)
	}
}

func TestEveryPathFadesByItself(t *testing.T) {
	const apart, links, spread, echo = 2e6, 4, 80 * time.Nanosecond, 250 * time.Nanosecond
	for want, signal := range map[float64]loopback.Signal{
		1 / math.Hypot(1, 2*math.Pi*apart*spread.Seconds()): {Doppler: doppler, DelaySpread: spread},
		// The echo is half a turn further on at the second frequency.
		(1 - 0.25) / (1 + 0.25): {Doppler: doppler, Echoes: [4]loopback.Echo{{Delay: echo, Gain: -6.02}}},
	} {
		var together, later, power float64
		for seed := range uint64(links) {
			gains := fadedGains(seed, signal, 50, 0, apart)
			together += cmplx.Abs(correlation(gains[0], gains[1])) / links
			later += real(correlation(gains[0][61:], gains[0])) / links
			power += real(correlation(gains[0], gains[0])) / links
		}
		near(t, "the mean power", power, 1, 0.1)
		near(t, "the correlation in frequency", together/power, want, 0.06)
		near(t, "the correlation in time", later/power, math.J0(2*math.Pi*0.61), 0.06)
	}
}

// talker sends a steady carrier in turns with another, and keeps the size of what it hears.
type talker struct {
	beacon
	heard []float64
}

func (n *talker) Receive(block sdr.Block) []sdr.Burst {
	for _, x := range block.Samples {
		n.heard = append(n.heard, cmplx.Abs(complex128(x))/clean.Level.Amplitude())
	}
	return n.beacon.Receive(block)
}

func TestFadingBelongsToTheLink(t *testing.T) {
	const turn, turns = 1000, 400
	run := func(workers int, stride time.Duration) (nodes [3]*talker) {
		network := must(loopback.NewNetwork(loopback.Config{Seed: 3, Workers: workers}))
		for i := range nodes {
			nodes[i] = &talker{beacon: beacon{waveform: tone(0, turn-100), next: sdr.SampleCount(turn * (i + 1)), period: 2 * turn}}
			if i == 2 {
				nodes[i].next = math.MaxInt64
			}
			must(network.Add(nodes[i], loopback.Radio{Signal: loopback.Signal{Doppler: 200, DelaySpread: 30 * time.Nanosecond}, FrontEnd: clean}))
		}
		for network.Now() < rate.Duration(turn*(turns+2)) {
			network.Advance(stride)
		}
		return nodes
	}
	nodes, again := run(1, time.Millisecond), run(2, 70*time.Microsecond)
	var step, otherLink float64
	lowest, highest := math.Inf(1), 0.0
	for i := 1; i < turns; i++ {
		// The second node hears the odd turns, and the first the even ones.
		end, start := turn*(i+1)-130, turn*(i+1)+30
		before, after := nodes[i%2].heard[end], nodes[(i+1)%2].heard[start]
		step, otherLink = max(step, math.Abs(after-before)), max(otherLink, math.Abs(nodes[2].heard[end]-before))
		if lowest, highest = min(lowest, before), max(highest, before); again[i%2].heard[end] != before {
			t.Fatalf("turn %d depends on how the network is run", i)
		}
	}
	near(t, "the largest step from a burst to the answer", step, 0, 0.03)
	if highest < 3*lowest || otherLink < 0.5 {
		t.Errorf("the link goes only from %.2f to %.2f, or another is within %.2f of it", lowest, highest, otherLink)
	}
}
