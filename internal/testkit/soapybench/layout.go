//go:build linux

package soapybench

import "sync/atomic"

// The types here mirror testdata/bench.h. A tick is a sample at the bench's rate.

const (
	maxDevices, maxSegments = 4, 4096
	history                 = 1 << 22
)

// Kind is the radio whose module a device imitates.
type Kind int64

// The kinds. All but Pluto and HackRF have timestamps, and all but HackRF are full duplex.
const (
	// USRP clears the flags of each write, and tells of a late burst only in the status, for each packet.
	USRP Kind = iota
	// BladeRF has a full scale of 2048 and wraps beyond it. It drops END_BURST from a long write,
	// pads a burst to a whole buffer, refuses one within that, and reports an overflow late.
	BladeRF
	// Lime refuses a time of zero or less, holds its last sample, leaks its carrier, and reports
	// neither an overflow nor the end of a burst.
	Lime
	// Pluto has a full scale for each direction, and loses three samples in four without notice.
	Pluto
	// HackRF has 8 bits, underflows as it starts, and only times out when it is unplugged.
	HackRF
	// Packed has a native format of 12 bits, and otherwise offers only floats.
	Packed
)

func (k Kind) String() string {
	return [...]string{"USRP", "bladeRF", "LimeSDR", "Pluto", "HackRF", "packed"}[k]
}

type sharedFile struct {
	deviceCount, rate    int64
	networkSearches, now atomic.Int64
	_                    [3]int64
	devices              [maxDevices]Device
	output               [maxDevices][history]complex64
}

// Device is one simulated radio. A test sets the fields down to Busy, with 1 for true.
type Device struct {
	kind           Kind
	EpochNs        atomic.Int64 // its clock's reading at the bench's time zero
	CarrierErrorHz atomic.Int64
	SelfDB         atomic.Int64 // how much stronger than others it hears itself
	// TransmitDelayTicks lie between a burst's timestamp and the air. A burst that is written less
	// than TransmitLatencyTicks before its time is late.
	TransmitDelayTicks, TransmitLatencyTicks atomic.Int64

	LongestRead, LongestWrite   atomic.Int64 // in samples, or zero for no limit
	Timeouts                    atomic.Int64 // so many of the next calls time out at once
	OverrunTicks, UnderrunTicks atomic.Int64 // make one gap, once a stream is under way
	OverrunInBurst              atomic.Int64 // that overrun waits until 10 ms of a burst have been heard
	LateBursts                  atomic.Int64 // so many of the next timed bursts are taken for late
	Unplugged, Stalled, Busy    atomic.Int64

	Transmit, Receive Chain

	_            [2]int64
	segmentCount atomic.Int64
	segments     [maxSegments]struct{ start, end, opensBurst, endsBurst atomic.Int64 }
}

// Chain is how one direction was last set. Each has two channels, two antennas, and two gain
// elements of 0 to 30 dB: TX1, TX2, PAD and PA, or RX1, RX2, LNA and PGA.
type Chain struct {
	Active, Channel, FrequencyHz, FilterHz, Antenna, AutomaticGain atomic.Int64
	GainDB                                                         [2]atomic.Int64
}

// Gain returns the sum of the elements.
func (c *Chain) Gain() int64 { return c.GainDB[0].Load() + c.GainDB[1].Load() }

// Idle tells whether both streams have stopped.
func (d *Device) Idle() bool { return d.Transmit.Active.Load()+d.Receive.Active.Load() == 0 }
