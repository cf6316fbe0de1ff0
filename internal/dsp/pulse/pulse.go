// Package pulse makes and finds the claim pulses of pipelined ZC: 12 µs of known QPSK chips in
// the middle of a mini-slot. Neighbouring mini-slots have different codes, so a pulse that has
// slipped by whole mini-slots is not taken for another.
package pulse

import (
	"crypto/sha512"
	"math"
	"sync"
	"time"

	"github.com/zcradio/zcradio/internal/dsp"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
)

const (
	// Length is the time of a pulse's chips.
	Length = 12 * time.Microsecond
	// Margin is the silence on each side of them.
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
	// matched holds the conjugates, from the first chip on.
	waveforms, matched [codes][]complex64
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
	for code := range b.waveforms {
		waveform := make([]complex64, int(math.Ceil(chips/chipsPerSample))+2*b.Ramp)
		for chip, value := range chipsOf(code) {
			for i := int(float64(chip) / chipsPerSample); i < len(waveform); i++ {
				t := float64(i-b.Ramp)*chipsPerSample - float64(chip)
				if t >= halfChips {
					break
				}
				if t > -halfChips {
					waveform[i] += kernel.Scale(value, float32(shape.Shape(t)))
				}
			}
		}
		b.waveforms[code] = waveform
		for _, sample := range waveform[b.Ramp:] {
			b.matched[code] = append(b.matched[code], kernel.Conj(sample))
		}
	}
	banks.Store(sampleRate, b)
	return b
}

// Waveform returns the pulse of a mini-slot, with its ramps. It must not be changed.
func (b *Bank) Waveform(miniSlot int) []complex64 { return b.waveforms[miniSlot%codes] }

// chipsOf returns a code's chips: each pair of bits of a SHA-512 hash, low bits first, is a number
// of quarter turns. Pieces of a shift-register sequence would resemble each other far more.
func chipsOf(code int) (sequence [chips]complex64) {
	hash := sha512.Sum512([]byte{'Z', 'C', byte(code)})
	for i := range sequence {
		sequence[i] = [4]complex64{1, 1i, -1, -1i}[hash[i/4]>>(2*(i%4))&3]
	}
	return sequence
}
