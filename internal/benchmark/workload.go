// This file makes the workloads: recordings of 8-bit samples at 20 Msps, the same on every run.

package benchmark

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"time"
	"unsafe"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

const (
	frameBytes = 1024
	sifs       = 10 * time.Microsecond
	// idleGap is the noise at the start of a recording and between exchanges.
	idleGap = 100 * time.Microsecond
)

// Workload says what a recording holds. All have DC and noise, and frames arrive with 50 ppm and 120 kHz.
type Workload struct {
	Name string
	// rate is that of the frames, which come one SIFS apart. Zero leaves the channel idle.
	rate        dsss.Rate
	delaySpread time.Duration
	// snr is 20 dB if it is zero.
	snr sdr.Decibels
	// acked follows each frame with an ACK and some idle slots, as ZC traffic does.
	acked bool
}

// The workloads.
var (
	Idle      = Workload{Name: "idle"}
	Rate1     = Workload{Name: "1Mbps", rate: dsss.Rate1}
	Rate2     = Workload{Name: "2Mbps", rate: dsss.Rate2}
	Rate5p5   = Workload{Name: "5.5Mbps", rate: dsss.Rate5p5}
	Rate11    = Workload{Name: "11Mbps", rate: dsss.Rate11}
	Weak      = Workload{Name: "11Mbps-8dB", rate: dsss.Rate11, snr: 8}
	Multipath = Workload{Name: "11Mbps-multipath", rate: dsss.Rate11, delaySpread: 100 * time.Nanosecond}
	Acked     = Workload{Name: "acked", rate: dsss.Rate11, acked: true}
)

// ReceiverWorkloads returns all but [Acked], which is for the slot counter.
func ReceiverWorkloads() []Workload {
	return []Workload{Idle, Rate1, Rate2, Rate5p5, Rate11, Weak, Multipath}
}

// Recording ends between frames, so that copies of it can follow each other.
type Recording struct {
	Samples []sdr.IQ8
	Frames  int
}

// Bytes returns the samples as a cs8 file holds them.
func (r Recording) Bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(r.Samples))), 2*len(r.Samples))
}

// Record makes a recording of at least the given length.
func (w Workload) Record(length time.Duration) (Recording, error) {
	wire, err := loopback.NewWire(sdr.NativeRate, 1, loopback.FrontEnd{SNR: cmp.Or(w.snr, 20), DC: 0.05 - 0.03i})
	if err != nil {
		return Recording{}, err
	}
	transmitter, err := dsss.NewTransmitter(sdr.NativeRate)
	if err != nil {
		return Recording{}, err
	}
	r := recorder{wire: wire, transmitter: transmitter, delaySpread: w.delaySpread, random: rand.New(rand.NewPCG(1, 2))}
	for r.pause(idleGap); r.err == nil && r.next < sdr.NativeRate.Samples(length); {
		switch {
		case w.rate == 0:
			r.pause(idleGap)
		case w.acked:
			r.send(w.rate, frameBytes)
			r.send(dsss.Rate1, 14)
			r.pause(idleGap)
		default:
			r.send(w.rate, frameBytes)
		}
	}
	if r.err != nil {
		return Recording{}, fmt.Errorf("making the workload %s: %w", w.Name, r.err)
	}
	return r.Recording, nil
}

// recorder keeps its first error and does nothing after it.
type recorder struct {
	Recording
	wire        *loopback.Wire
	transmitter *dsss.Transmitter
	delaySpread time.Duration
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
			Delay: time.Duration(r.random.IntN(100)), DelaySpread: r.delaySpread,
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
