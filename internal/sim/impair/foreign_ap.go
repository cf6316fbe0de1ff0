// This file puts the other users of the band on a channel, and makes the beacons of other
// networks' access points.

package impair

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// maxForeignAPs would fill the air twice over with their beacons.
const maxForeignAPs = 100

// Band is a loopback.Network or a loopback.Wire.
type Band interface {
	Interfere(loopback.Interference) error
	AddNeighbour(loopback.Neighbour) error
}

// HasInterference reports whether anyone else uses the band.
func (s Settings) HasInterference() bool {
	return s.interference().Kind != loopback.NoInterference || s.ForeignAPs > 0
}

// Interfere puts the other users on a band.
func (s Settings) Interfere(band Band, rate sdr.SampleRate, seed uint64) error {
	for number := range s.ForeignAPs {
		ap, err := newForeignAP(number, s.ForeignAPGain, rate, seed)
		if err != nil {
			return err
		}
		if err := band.AddNeighbour(ap); err != nil {
			return err
		}
	}
	if s.aims() {
		return nil
	}
	return band.Interfere(s.interference())
}

// foreignAP sends beacons by a timer of its own. Unlike a real access point it does not
// wait for the channel to clear, which is the worse case for those that it hits.
type foreignAP struct {
	modulator Modulator
	header    dot11.Header
	beacon    dot11.Beacon
	signal    loopback.Signal
	// first is the true time of the first beacon.
	first time.Duration

	psdu     []byte
	waveform []complex64
}

func newForeignAP(number int, gain sdr.Decibels, rate sdr.SampleRate, seed uint64) (*foreignAP, error) {
	const (
		interval = 100 * dot11.TimeUnit
		channel  = 6
		carrier  = 2437e6
		// A vendor element stands for those of later standards, and brings the frame to 250 bytes, or 2.2 ms.
		vendorBytes = 177
		// stream parts these random numbers from others of the same seed.
		stream = 0xbeac0 << 32
	)
	modulator, err := loopback.NewModulator(rate, loopback.Pulse{Square: true})
	random := rand.New(rand.NewPCG(seed, stream|uint64(number)))
	address := dot11.Address{0x02, 'A', 'P', 0, 0, byte(number)}
	clock := sdr.PPM(50*random.Float64() - 25)
	return &foreignAP{
		modulator: modulator, first: time.Duration(random.Int64N(int64(interval))),
		header: dot11.Header{Receiver: dot11.Broadcast(), Transmitter: address, BSSID: address},
		beacon: dot11.Beacon{Interval: interval, SSID: fmt.Appendf(nil, "foreign-%02d", number), Channel: channel, Vendor: make([]byte, vendorBytes)},
		signal: loopback.Signal{Gain: gain, Clock: clock, Carrier: carrier * sdr.Frequency(clock.Fraction())},
	}, err
}

// Next implements [loopback.Neighbour].
func (a *foreignAP) Next() (start time.Duration, waveform []complex64, signal loopback.Signal) {
	start = a.first + time.Duration(float64(a.beacon.Timestamp)/(1+a.signal.Clock.Fraction()))
	a.psdu = a.beacon.Build(a.psdu, a.header)
	a.waveform, _ = a.modulator.Modulate(a.waveform[:0], dsss.Mode{Rate: dsss.Rate1}, a.psdu) // The mode and the size are valid.
	a.beacon.Timestamp += a.beacon.Interval
	a.header.Sequence = (a.header.Sequence + 1) % dot11.SequenceModulus
	return start, a.waveform, a.signal
}
