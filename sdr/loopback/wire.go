// This file is the Wire, an impaired channel model with one receiver and no nodes, and Impair, which passes
// one waveform through it.

package loopback

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// Wire is one receiver with a perfect clock, and whatever is sent to it. It is an
// [sdr.Reader] that never ends. It is not safe for concurrent use.
type Wire struct {
	receiver   receiver
	sender     sender
	interferer interferer
	// aimed has random numbers of its own, so that how far the wire has been read cannot change them.
	aimed    *interferer
	playback *playback // nil until the first part
	air      []*emission
	pool     emissionPool
	position sdr.SampleCount
}

// NewWire returns a wire that carries only its noise so far.
func NewWire(rate sdr.SampleRate, seed uint64, frontEnd FrontEnd) (*Wire, error) {
	if err := cmp.Or(checkRate(rate), frontEnd.validate(rate)); err != nil {
		return nil, err
	}
	w := &Wire{receiver: receiver{rate: rate, key: key(seed)}}
	w.sender = sender{rate: rate, key: key(seed).with(sendLabel), pool: &w.pool}
	w.interferer = newInterferer(rate, key(seed), &w.pool)
	w.receiver.configure(frontEnd)
	return w, nil
}

// Send copies a waveform, whose first sample is to arrive at a position plus the signal's
// delay. Waveforms may overlap and come in any order, but not before what has been read.
func (w *Wire) Send(at sdr.SampleCount, waveform []complex64, signal Signal) error {
	if err := cmp.Or(w.checkStart(at), signal.validate(w.receiver.rate)); err != nil {
		return err
	}
	e, err := w.sender.emit(waveform, instant(at), signal)
	if err != nil {
		return err
	}
	w.propagate(e)
	return nil
}

func (w *Wire) checkStart(at sdr.SampleCount) error {
	if at < w.position {
		return fmt.Errorf("cannot send at sample %d: the wire has been read up to %d", at, w.position)
	}
	if at > lastPosition {
		return fmt.Errorf("cannot send at sample %d: a wire counts from 0 up to %d", at, lastPosition)
	}
	return nil
}

// Interfere sets the interference from now on.
func (w *Wire) Interfere(interference Interference) error {
	return w.interferer.set(interference, instant(w.position))
}

// InterfereAt sends one burst of interference, to aim it at a part of a frame, and returns
// where it ends. Only an [Oven] reads the Duty.
func (w *Wire) InterfereAt(at sdr.SampleCount, interference Interference) (end sdr.SampleCount, err error) {
	if err := cmp.Or(w.checkStart(at), interference.Validate()); err != nil || interference.Kind == NoInterference {
		return at, err
	}
	if w.aimed == nil {
		w.aimed = new(newInterferer(w.receiver.rate, w.sender.key, &w.pool))
	}
	w.aimed.Interference = interference
	e := w.aimed.emit(instant(at), w.aimed.burstSamples())
	w.propagate(e)
	return sdr.SampleCount(math.Ceil(float64(e.end()))), nil
}

// AddNeighbour adds a neighbour's bursts to the interference.
func (w *Wire) AddNeighbour(neighbour Neighbour) error {
	return w.interferer.add(neighbour, instant(w.position))
}

func (w *Wire) propagate(e *emission) {
	w.receiver.addArrival(e, propagation{
		start:   float64(e.start) + e.signal.Delay.Seconds()*float64(w.receiver.rate),
		step:    1 + e.signal.Clock.Fraction(),
		carrier: e.signal.Carrier,
		gain:    e.signal.Gain,
		link:    e.key.with(linkLabel),
	})
	w.air = append(w.air, e)
}

// Read fills dst with the next samples. It never fails.
func (w *Wire) Read(dst []complex64) (int, error) {
	for block := range slices.Chunk(dst, blockSamples) {
		end := w.position + sdr.SampleCount(len(block))
		w.interferer.emitUntil(instant(end+precursor+w.receiver.filterDelay()), w.propagate)
		copy(block, w.receiver.receive(w.position, end))
		w.position = end
		w.air = w.pool.reclaim(w.air, func(*emission) bool { return true })
	}
	return len(dst), nil
}

// SampleRate returns the wire's rate.
func (w *Wire) SampleRate() sdr.SampleRate { return w.receiver.rate }

// Position returns the position of the next sample that [Wire.Read] gives.
func (w *Wire) Position() sdr.SampleCount { return w.position }

// ImpairMargin is the time that [Impair] adds before a waveform and after it.
const ImpairMargin = 50 * time.Microsecond

// Impair returns a waveform as it comes out of a [Wire], with [ImpairMargin] on each side.
func Impair(waveform []complex64, rate sdr.SampleRate, seed uint64, radio Radio) ([]complex64, error) {
	wire, err := NewWire(rate, seed, radio.FrontEnd)
	if err != nil {
		return nil, err
	}
	if err := wire.Send(rate.Samples(ImpairMargin), waveform, radio.Signal); err != nil {
		return nil, err
	}
	arrived := int(float64(len(waveform)) / (1 + radio.Clock.Fraction()))
	received := make([]complex64, arrived+int(rate.Samples(radio.Delay+2*ImpairMargin)))
	_, err = wire.Read(received)
	return received, err
}
