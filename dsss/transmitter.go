// This file is the Transmitter, which joins the modulator and the pulse shaper.

package dsss

import (
	"slices"

	"github.com/zcradio/zcradio/sdr"
)

// Transmitter turns frames into samples that meet the 802.11b spectral mask and never
// reach full scale. It is not safe for concurrent use.
type Transmitter struct {
	shaper pulseShaper
	chips  []complex64
}

// NewTransmitter returns a transmitter for a rate from [MinSampleRate] to [MaxSampleRate].
func NewTransmitter(rate sdr.SampleRate) (*Transmitter, error) {
	if err := checkSampleRate(rate); err != nil {
		return nil, err
	}
	return &Transmitter{shaper: pulseShapers.get(rate)}, nil
}

// Modulate appends one frame to dst, with a [Transmitter.Ramp] at each end. The PSDU is
// sent as it is, so it should end in its FCS: see [AppendFCS].
func (t *Transmitter) Modulate(dst []complex64, mode Mode, psdu []byte) ([]complex64, error) {
	var padding [pulsePadding]complex64
	chips, err := AppendChips(append(t.chips[:0], padding[:]...), mode, psdu)
	if err != nil {
		return dst, err
	}
	n := t.shaper.samplesFor(len(chips) - len(padding))
	chips = append(chips, padding[:]...)
	t.chips = chips

	dst = slices.Grow(dst, n)
	t.shaper.shape(dst[len(dst):][:n], t.chips)
	return dst[:len(dst)+n], nil
}

// Level returns the mean power of a frame, relative to full scale.
func (t *Transmitter) Level() sdr.Decibels { return t.shaper.level }

// Ramp returns the number of samples before a frame's first chip, and after its last:
// about half a microsecond.
func (t *Transmitter) Ramp() sdr.SampleCount { return sdr.SampleCount(t.shaper.ramp) }
