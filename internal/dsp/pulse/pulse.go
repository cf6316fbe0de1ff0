// Package pulse makes and finds the claim pulses of pipelined ZC: 12 µs of known BPSK chips in
// the middle of a mini-slot. Neighbouring mini-slots have different codes, so a pulse that has
// slipped by whole mini-slots is not taken for another.
package pulse

import (
	"math"
	"sync"
	"time"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/internal/dsp/resample"
)

const (
	// Length is the time of a pulse's chips, and Margin the silence on each side of them.
	Length = 12 * time.Microsecond
	Margin = 4 * time.Microsecond

	chips = 132
	// codes is a prime, so that a slip by whole slots meets the same code as seldom as can be.
	codes     = 31
	halfChips = 5
)

// Bank holds every pulse at one sample rate, with a mean power of 1. Goroutines may share it.
type Bank struct {
	// Ramp is the number of samples before the centre of a pulse's first chip.
	Ramp int

	sampleRate float64
	waveforms  [codes][]complex64
}

var banks sync.Map // of *Bank, by sample rate

// NewBank returns the bank for a sample rate in hertz.
func NewBank(sampleRate float64) *Bank {
	if bank, ok := banks.Load(sampleRate); ok {
		return bank.(*Bank)
	}
	chipsPerSample := dsp.ChipRate / sampleRate
	shape := resample.RootRaisedCosine(dsp.RollOff(sampleRate), halfChips)
	b := &Bank{Ramp: int(math.Ceil(halfChips / chipsPerSample)), sampleRate: sampleRate}
	register := prbsSeed
	for code := range b.waveforms {
		waveform := make([]complex64, int(math.Ceil(chips/chipsPerSample))+2*b.Ramp)
		for chip := range chips {
			sign := register.next()
			for i := int(float64(chip) / chipsPerSample); i < len(waveform); i++ {
				t := float64(i-b.Ramp)*chipsPerSample - float64(chip)
				if t >= halfChips {
					break
				}
				if t > -halfChips {
					waveform[i] += complex(sign*float32(shape.Shape(t)), 0)
				}
			}
		}
		b.waveforms[code] = waveform
	}
	banks.Store(sampleRate, b)
	return b
}

// Waveform returns the pulse of a mini-slot, with its ramps. It must not be changed.
func (b *Bank) Waveform(miniSlot int) []complex64 { return b.waveforms[miniSlot%codes] }

// prbs is the shift register of PRBS-15, x^15 + x^14 + 1. The codes are its output in order.
type prbs uint16

const prbsSeed prbs = 0x4a80

// next returns +1 for a zero bit, and -1 for a one.
func (r *prbs) next() float32 {
	bit := (*r>>14 ^ *r>>13) & 1
	*r = (*r<<1 | bit) & 0x7fff
	return 1 - 2*float32(bit)
}
