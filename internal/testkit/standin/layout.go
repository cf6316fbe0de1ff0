//go:build linux

package standin

import (
	"fmt"
	"sync/atomic"
	"time"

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

// The values of Radio.Board.
const (
	BoardOne = 2
	BoardPro = 5
)

// Ticks returns a duration in the bench's unit of time, a sample at 20 Msps.
func Ticks(d time.Duration) int64 { return int64(sdr.NativeRate.Samples(d)) }

// Radio is one simulated HackRF. A test sets the fields down to Underruns, with 1 for true.
type Radio struct {
	Board        atomic.Int64 // BoardOne at first; see also MakePro
	USBAPI       atomic.Int64 // 0x0106 at first; the shortfall counters need that
	Firmware2026 atomic.Int64 // keeps amp and bias tee armed across a stop
	CrystalPPB   atomic.Int64 // the error of carrier and sample clock, in parts per billion
	LeakDBFS     atomic.Int64 // the carrier that it leaks while in transmit mode; 0 for none
	// PathDB is added to what this radio hears of each other one.
	PathDB [maxRadios]atomic.Int64

	SwitchTicks    atomic.Int64 // how long the request for a start takes to be acknowledged
	ModeDelayTicks atomic.Int64 // how long after that a start or a stop is carried out

	Unplugged atomic.Int64
	Forbidden atomic.Int64 // the user may not open it
	Stalled   atomic.Int64 // streams stop, and requests are still answered
	Wedged    atomic.Int64 // requests hang
	// UnoptimisedLibrary fails a start whose first buffer is refused, as such a libhackrf does.
	UnoptimisedLibrary atomic.Int64

	Overruns, Underruns Shortfalls

	// Mode and FrequencyHz are as last asked for. CentreHz is where the last stream was really tuned.
	Mode, FrequencyHz, CentreHz, RateMillihertz, FilterHz atomic.Int64
	LNA, VGA, TXGain, Amp, BiasTee                        atomic.Int64
	// These apply to the next start, by any program. Under Trigger no stream ever begins.
	AmpArmed, BiasTeeArmed, Trigger atomic.Int64
	ReceiveStarts, TransmitStarts   atomic.Int64

	_       [10]int64
	sent, _ segments
}

// Shortfalls make one direction lose samples, in units of 16 and at most once in a transfer.
type Shortfalls struct {
	Once                    atomic.Int64 // this many samples at the next transfer
	EveryTicks, LengthTicks atomic.Int64 // periodically
	BytesPerSecond          atomic.Int64 // whatever is beyond this throughput of USB
	_                       int64
}

// Every makes a shortfall of some length at each interval.
func (s *Shortfalls) Every(interval, length time.Duration) {
	s.LengthTicks.Store(Ticks(length))
	s.EveryTicks.Store(Ticks(interval))
}

// MakePro makes the radio a HackRF Pro on firmware 2026.01.3.
func (r *Radio) MakePro() {
	r.Board.Store(BoardPro)
	r.Firmware2026.Store(1)
}

type segments struct {
	count atomic.Int64
	ring  [maxSegments]struct {
		start, end, ticksPerSample        float64
		firstSample, carrierHz, gainDB, _ int64
	}
}

// Serial returns the serial number of a bench's radio.
func Serial(radio int) string { return fmt.Sprintf("000000000000000057a2d100%08x", 0xa001+radio) }

// Emission is an unbroken stretch of a radio's output.
type Emission struct {
	Start   time.Duration // on the bench's clock
	Samples []sdr.IQ8
	// Rate and Carrier include the crystal's error.
	Rate    sdr.SampleRate
	Carrier sdr.Frequency
	Gain    sdr.Decibels // TX gain and amp
}

// Emissions returns what an idle radio has sent. Only the last 2²⁴ samples are kept.
func (b *Bench) Emissions(radio int) []Emission {
	var emissions []Emission
	var end float64
	sent := &b.Radio(radio).sent
	count := sent.count.Load()
	for i := max(0, count-maxSegments); i < count; i++ {
		segment := sent.ring[i%maxSegments]
		if segment.start == segment.end {
			continue
		}
		if segment.start > end+0.5 {
			emissions = append(emissions, Emission{
				Start: sdr.NativeRate.Duration(sdr.SampleCount(segment.start)), Rate: sdr.NativeRate / sdr.SampleRate(segment.ticksPerSample),
				Carrier: sdr.Frequency(segment.carrierHz), Gain: sdr.Decibels(segment.gainDB),
			})
		}
		last := &emissions[len(emissions)-1]
		for n := range int64((segment.end-segment.start)/segment.ticksPerSample + 0.01) {
			last.Samples = append(last.Samples, b.shared.output[radio][(segment.firstSample+n)%history])
		}
		end = segment.end
	}
	return emissions
}
