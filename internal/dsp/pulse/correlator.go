// This file is the pulse detector: a matched filter in four segments that are added by their
// power, which survives 100 kHz of carrier offset. The test is on the share of the received energy
// that the filter explains, so its rate of false alarms does not depend on the level (CFAR).

package pulse

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	segments = 4
	// threshold is the share of the energy that makes a pulse. Other chips at 11 Mchip/s reach it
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
	explained      []float32
}

// NewCorrelator returns a correlator for the pulses of a bank.
func NewCorrelator(bank *Bank) *Correlator {
	reach := int(Margin.Seconds() * bank.sampleRate)
	return &Correlator{
		bank: bank, reach: reach, segment: int(math.Round(Length.Seconds()*bank.sampleRate)) / segments,
		outputs: make([]complex64, 2*reach), explained: make([]float32, 2*reach),
	}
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
	clear(c.explained)
	for i := range segments {
		taps := c.bank.matched[miniSlot%codes][i*c.segment:][:c.segment]
		_, tapEnergy := kernel.Moments(taps)
		kernel.FIR(c.outputs, window[i*c.segment:], taps, 1)
		for lag, output := range c.outputs {
			c.explained[lag] += kernel.Power(output) / tapEnergy
		}
	}
	best := 0
	for lag, energy := range c.explained {
		if energy > c.explained[best] {
			best = lag
		}
	}
	if _, energy := kernel.Moments(window[best:][:segments*c.segment]); c.explained[best] > threshold*energy {
		return Arrival{Found: true, Late: best - c.reach, Power: c.explained[best] / float32(segments*c.segment)}
	}
	return Arrival{Power: c.Power(window)}
}
