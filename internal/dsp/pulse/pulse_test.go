package pulse

import (
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	_ "github.com/zcradio/zcradio/internal/testkit"
)

// heard returns a correlator's window with noise, and a pulse of unit power that is late by some samples.
func heard(c *Correlator, miniSlot, late int, hertz float64, noise float32, seed uint64) []complex64 {
	before, length := c.Window()
	waveform, padding := c.bank.Waveform(miniSlot), 2*c.bank.Ramp+1
	samples := make([]complex64, length+2*padding)
	copy(samples[padding+before+late-c.bank.Ramp:], waveform)
	kernel.Rotate(samples, samples, 0, 1, 2*math.Pi*hertz/c.bank.sampleRate)
	window := make([]complex64, length)
	kernel.Noise(window, noise, seed, 0)
	for i := range window {
		window[i] += samples[padding+i]
	}
	return window
}

func TestAPulseIsFoundAndTimedUnderEnergyAsStrongAsItself(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := NewCorrelator(NewBank(rapid.SampledFrom([]float64{11e6, 12e6, 16e6, 20e6, 44e6}).Draw(t, "rate")))
		miniSlot, late := rapid.IntRange(0, 1019).Draw(t, "mini-slot"), rapid.IntRange(-c.reach, c.reach-1).Draw(t, "late")
		window := heard(c, miniSlot, late, rapid.Float64Range(-100e3, 100e3).Draw(t, "hertz"), 1, rapid.Uint64().Draw(t, "seed"))
		if got := c.Find(window, miniSlot); !got.Found || math.Abs(float64(got.Late-late)) > c.bank.sampleRate/20e6 || got.Power < 0.4 || got.Power > 1.5 {
			t.Fatalf("got %+v, want a pulse of power 1, %d samples late", got, late)
		}
	})
}

func TestNoOtherCodeToneOrNoiseIsTakenForAPulse(t *testing.T) {
	c := NewCorrelator(NewBank(20e6))
	_, length := c.Window()
	window := make([]complex64, length)
	for sought := range codes {
		for sent := range codes {
			if sent != sought && c.Find(heard(c, sent, 0, 0, 1e-4, 1), sought).Found {
				t.Errorf("the pulse of mini-slot %d was taken for that of %d", sent, sought)
			}
		}
		for i := range 200 {
			if kernel.Noise(window, 1, uint64(sought), int64(i*length)); c.Find(window, sought).Found {
				t.Errorf("noise was taken for the pulse of mini-slot %d", sought)
			}
			for j := range window {
				window[j] = 1
			}
			if kernel.Rotate(window, window, 0, 1, math.Pi*float64(i)/200); c.Find(window, sought).Found {
				t.Errorf("a tone at %d kHz was taken for the pulse of mini-slot %d", 50*i, sought)
			}
		}
	}
}

// The hash of "ZC" and a byte of 1 starts with the bytes 9f 4e.
func TestThePulsesAreAsDocumented(t *testing.T) {
	bank := NewBank(11e6)
	for i, want := range []complex64{-1i, -1i, 1i, -1, -1, -1i, 1, 1i} {
		if got := bank.Waveform(codes + 1)[bank.Ramp+i]; kernel.Power(got-want) > 1e-6 {
			t.Errorf("chip %d is %v, want %v", i, got, want)
		}
	}
}

// Strong energy that covers only an end of the window is a neighbour's ramp, or the edge of a burst.
func TestAStrongEdgeNeitherMakesNorHidesAPulse(t *testing.T) {
	c := NewCorrelator(NewBank(20e6))
	before, length := c.Window()
	for trial := range 3000 {
		edge := make([]complex64, 1+trial%before)
		kernel.Noise(edge, 1e4, 7, int64(trial*length))
		withPulse, without := heard(c, trial, 0, 0, 0.02, 1), make([]complex64, length)
		kernel.Noise(without, 0.02, 8, int64(trial*length))
		at := trial % 2 * (length - len(edge))
		copy(withPulse[at:], edge)
		copy(without[at:], edge)
		if got := c.Find(withPulse, trial); !got.Found || got.Late != 0 || c.Find(without, trial).Found {
			t.Fatalf("beside %d strong samples, the pulse reads as %+v and noise as %+v", len(edge), got, c.Find(without, trial))
		}
	}
}
