// Package workload makes the recordings and pipelines that the benchmarks and the table share.
// Everything is 8-bit at 20 Msps.
package workload

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

// FrameBytes is the length of every frame.
const FrameBytes = 1024

const (
	sifs = 10 * time.Microsecond
	// idleGap is the noise at the start of a recording and between exchanges.
	idleGap = 100 * time.Microsecond
)

// Air says what a recording holds. All have DC and noise, and frames arrive with 50 ppm and
// 120 kHz.
type Air struct {
	// Rate is that of the frames, which come one SIFS apart. Zero leaves the channel idle.
	Rate        dsss.Rate
	DelaySpread time.Duration
	// SNR is 20 dB if it is zero.
	SNR sdr.Decibels
	// Acked follows each frame with an ACK and some idle slots, as ZC traffic does.
	Acked bool
}

// Recording ends between frames, so that copies of it can follow each other.
type Recording struct {
	Samples []sdr.IQ8
	Frames  int
}

// Record makes a recording of at least the given length.
func Record(air Air, length time.Duration) (Recording, error) {
	wire, err := loopback.NewWire(sdr.NativeRate, 1, loopback.FrontEnd{SNR: cmp.Or(air.SNR, 20), DC: 0.05 - 0.03i})
	if err != nil {
		return Recording{}, err
	}
	transmitter, err := dsss.NewTransmitter(sdr.NativeRate)
	if err != nil {
		return Recording{}, err
	}
	r := recorder{wire: wire, transmitter: transmitter, air: air, random: rand.New(rand.NewPCG(1, 2))}
	for r.pause(idleGap); r.err == nil && r.next < sdr.NativeRate.Samples(length); {
		switch {
		case air.Rate == 0:
			r.pause(idleGap)
		case air.Acked:
			r.send(air.Rate, FrameBytes)
			r.send(dsss.Rate1, 14)
			r.pause(idleGap)
		default:
			r.send(air.Rate, FrameBytes)
		}
	}
	if r.err != nil {
		return Recording{}, fmt.Errorf("making a recording of %+v: %w", air, r.err)
	}
	return r.Recording, nil
}

// recorder keeps its first error and does nothing after it.
type recorder struct {
	Recording
	wire        *loopback.Wire
	transmitter *dsss.Transmitter
	air         Air
	random      *rand.Rand
	next        sdr.SampleCount
	buffer      []complex64
	err         error
}

func (r *recorder) send(rate dsss.Rate, bytes int) {
	if r.err == nil {
		r.buffer, r.err = r.transmitter.Modulate(r.buffer[:0], dsss.Mode{Rate: rate}, randomPSDU(r.random, bytes))
	}
	if r.err == nil {
		sign := float64(2*r.random.IntN(2) - 1)
		r.err = r.wire.Send(r.next, r.buffer, loopback.Signal{
			Clock: sdr.PPM(50 * sign), Carrier: sdr.Frequency(120e3 * sign),
			Delay: time.Duration(r.random.IntN(100)), DelaySpread: r.air.DelaySpread,
		})
	}
	r.Frames++
	r.next += sdr.SampleCount(len(r.buffer)) - 2*r.transmitter.Ramp()
	r.pause(sifs)
}

func (r *recorder) pause(d time.Duration) {
	if r.err != nil {
		return
	}
	r.next += sdr.NativeRate.Samples(d)
	n := int(r.next - r.wire.Position())
	r.buffer = append(r.buffer[:0], make([]complex64, n)...)
	_, r.err = r.wire.Read(r.buffer)
	r.Samples = append(r.Samples, make([]sdr.IQ8, n)...)
	sdr.ToIQ8(r.Samples[len(r.Samples)-n:], r.buffer)
}

func randomPSDU(random *rand.Rand, bytes int) []byte {
	body := make([]byte, bytes-4, bytes)
	for i := range body {
		body[i] = byte(random.Uint32())
	}
	return dsss.AppendFCS(body)
}
