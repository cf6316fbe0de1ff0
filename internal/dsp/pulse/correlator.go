// This file is the pulse detector: a matched filter in four segments that are combined without
// their phases, which survives 100 kHz of carrier offset. Each is normalised by its own received
// energy, so that false alarms depend neither on the level (CFAR) nor on a strong burst's edge.

package pulse

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	segments = 4
	// threshold is the mean share of the energy that makes a pulse. Other chips at 11 Mchip/s reach it
	// once in 10^8 tries, and a pulse does under energy up to 4 dB above it.
	threshold = 0.2
)

// Arrival is what the correlator found in one mini-slot.
type Arrival struct {
	Found bool
	// Late is how many samples after its place the pulse came.
	Late int
	// Power is that of the pulse if one was found, and otherwise of all that was heard in its place.
	Power float32
}

// Correlator finds pulses. It is not safe for concurrent use.
type Correlator struct {
	bank *Bank
	// reach is how many samples early or late a pulse may be, and segment the length of one.
	reach, segment int
	outputs        []complex64
	lags           []match
	// energy holds the running sum of a window's power.
	energy []float64
}

// match is what the filter explains at one lag: the energy, and its share summed over the segments.
type match struct{ energy, share float32 }

// NewCorrelator returns a correlator for the pulses of a bank.
func NewCorrelator(bank *Bank) *Correlator {
	reach := int(Margin.Seconds() * bank.sampleRate)
	c := &Correlator{
		bank: bank, reach: reach, segment: int(math.Round(Length.Seconds()*bank.sampleRate)) / segments,
		outputs: make([]complex64, 2*reach), lags: make([]match, 2*reach),
	}
	_, length := c.Window()
	c.energy = make([]float64, length+1)
	return c
}

// Window returns how many samples [Correlator.Find] needs before a pulse's place, and in all.
func (c *Correlator) Window() (before, length int) { return c.reach, 2*c.reach + segments*c.segment }

// Power returns the mean power where the pulse belongs in a window.
func (c *Correlator) Power(window []complex64) float32 {
	_, energy := kernel.Moments(window[c.reach:][:segments*c.segment])
	return energy / float32(segments*c.segment)
}

// Find looks for a mini-slot's pulse in its window.
func (c *Correlator) Find(window []complex64, miniSlot int) Arrival {
	for i, sample := range window {
		c.energy[i+1] = c.energy[i] + float64(kernel.Power(sample))
	}
	clear(c.lags)
	for i := range segments {
		taps := c.bank.matched[miniSlot%codes][i*c.segment:][:c.segment]
		_, tapEnergy := kernel.Moments(taps)
		kernel.FIR(c.outputs, window[i*c.segment:], taps, 1)
		energy := c.energy[i*c.segment:]
		for lag, output := range c.outputs {
			if received := float32(energy[lag+c.segment] - energy[lag]); received > 0 {
				explained := kernel.Power(output) / tapEnergy
				c.lags[lag].energy += explained
				c.lags[lag].share += explained / received
			}
		}
	}
	best := 0
	for lag := range c.lags {
		if c.lags[lag].share > c.lags[best].share {
			best = lag
		}
	}
	if c.lags[best].share > segments*threshold {
		return Arrival{Found: true, Late: best - c.reach, Power: c.lags[best].energy / float32(segments*c.segment)}
	}
	return Arrival{Power: c.Power(window)}
}
