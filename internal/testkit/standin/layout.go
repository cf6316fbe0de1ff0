//go:build linux

package standin

import (
	"fmt"
	"sync/atomic"

	"github.com/zcradio/zcradio/sdr"
)

// These mirror testdata/standin.h.
const (
	maxRadios   = 4
	maxSegments = 1024
	history     = 1 << 24
)

// The values of Radio.Mode.
const (
	Off = iota
	Receiving
	Transmitting
)

type sharedFile struct {
	radioCount, speedPercent, patient int64
	now, _                            atomic.Int64
	radios                            [maxRadios]Radio
	output                            [maxRadios][history]sdr.IQ8
}

// Radio is one simulated HackRF. A test sets the first two groups of fields, with 1 for true.
type Radio struct {
	USBAPI      atomic.Int64 // 0x0106 at first; the shortfall counters need that
	CrystalPPB  atomic.Int64 // the carrier's error, in parts per billion
	SwitchTicks atomic.Int64 // what a start takes beyond its request, in samples at 20 Msps

	Unplugged atomic.Int64
	Forbidden atomic.Int64 // the user may not open it
	Stalled   atomic.Int64 // streams stop, and requests are still answered
	Wedged    atomic.Int64 // requests hang
	Overrun   atomic.Int64 // drops this many samples from the next transfer received
	Underrun  atomic.Int64 // sends this many zeros before the next transfer sent

	Mode, FrequencyHz, RateMillihertz, FilterHz atomic.Int64
	LNA, VGA, TXGain, Amp, BiasTee              atomic.Int64
	ReceiveStarts, TransmitStarts               atomic.Int64

	_            int64
	segmentCount atomic.Int64
	segments     [maxSegments]struct{ start, end, carrierHz, gainDB int64 }
}

// Serial returns the serial number of a bench's radio.
func Serial(radio int) string { return fmt.Sprintf("000000000000000057a2d100%08x", 0xa001+radio) }

// Emission is an unbroken stretch of a radio's output.
type Emission struct {
	Start   sdr.SampleCount // on the bench's clock
	Samples []sdr.IQ8
	Gain    sdr.Decibels // TX gain and amp
}

// Emissions returns what an idle radio has sent. Only the last 0.8 s of samples are kept.
func (b *Bench) Emissions(radio int) []Emission {
	var emissions []Emission
	var end int64
	r := b.Radio(radio)
	count := r.segmentCount.Load()
	for i := max(0, count-maxSegments); i < count; i++ {
		segment := r.segments[i%maxSegments]
		if segment.start == segment.end {
			continue
		}
		if segment.start != end {
			emissions = append(emissions, Emission{Start: sdr.SampleCount(segment.start), Gain: sdr.Decibels(segment.gainDB)})
		}
		last := &emissions[len(emissions)-1]
		for tick := segment.start; tick < segment.end; tick++ {
			last.Samples = append(last.Samples, b.shared.output[radio][tick%history])
		}
		end = segment.end
	}
	return emissions
}
