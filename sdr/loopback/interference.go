// This file generates other users of the band: Bluetooth-like FSK, 802.11g-like OFDM and 802.11b
// bursts, with exponentially distributed pauses between them, a microwave oven, and any that the
// caller makes.

package loopback

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// InterferenceKind is another user of the band.
type InterferenceKind uint8

const (
	// NoInterference leaves the band to 802.11b.
	NoInterference InterferenceKind = iota
	// Bluetooth is 366 µs bursts of frequency-shift keying at 1 Msymbol/s, each on a
	// random whole megahertz within 9 MHz of the channel's centre.
	Bluetooth
	// OFDM is 300 µs bursts shaped like 802.11g: a short training field, then random QPSK on
	// 52 carriers.
	OFDM
	// Oven is a microwave oven: a tone that is on for its duty of each 20 ms cycle of the mains.
	// It wanders by ±3 MHz, 200 times a second, about a frequency that is drawn for each cycle
	// within 3 MHz of the channel's centre.
	Oven
	// DSSS is 802.11b frames of 250 random bytes at 1 Mb/s (2.2 ms), with square chips as a
	// card sends them, and a crystal within 25 ppm.
	DSSS
)

const mainsPeriod = 20 * time.Millisecond

// Interference is bursts at random times, sent with no carrier sense, which reach every
// receiver.
type Interference struct {
	Kind InterferenceKind
	// Gain is relative to the reference level.
	Gain sdr.Decibels
	// Duty is the share of the time that the bursts fill, from 0 to 1.
	Duty float64
	// Offset puts [DSSS] on another channel, so far above this one. A receiver gets what lies
	// within 0.45 of its sample rate from its centre, and Gain is the level before that filter.
	Offset sdr.Frequency
}

// Validate says why i cannot be simulated, or returns nil.
func (i Interference) Validate() error {
	if i.Kind > DSSS {
		return fmt.Errorf("there is no interference of kind %d", i.Kind)
	}
	if i.Offset != 0 && i.Kind != DSSS {
		return errors.New("only 802.11b interference can lie on another channel")
	}
	return cmp.Or(
		within("interference's offset", i.Offset, -maxChannelOffset, maxChannelOffset),
		within("interference's gain in dB", i.Gain, -maxDecibels, maxDecibels/2),
		within("interference's duty", i.Duty, 0, 1),
	)
}

// Neighbour is a user of the band whose bursts the caller makes, such as another network's
// access point. Like [Interference], it senses nothing and reaches every receiver.
type Neighbour interface {
	// Next returns the next burst, which starts at a true time or else as soon after as the
	// last has ended. The waveform must stay valid until the next call. An empty one, or a
	// burst that cannot be simulated, ends the neighbour's bursts.
	Next() (start time.Duration, waveform []complex64, signal Signal)
}

// neighbour holds a [Neighbour]'s next burst until it is due.
type neighbour struct {
	Neighbour
	sender   sender
	start    instant
	waveform []complex64
	signal   Signal
}

// fetch takes the next burst. One that starts before earliest is put off until then, and
// one that cannot be simulated silences the neighbour.
func (n *neighbour) fetch(earliest instant) error {
	var start time.Duration
	start, n.waveform, n.signal = n.Next()
	n.start = max(earliest, instant(start.Seconds()*float64(n.sender.rate)))
	err := n.signal.validate(n.sender.rate)
	if err != nil || len(n.waveform) == 0 {
		n.start = instant(math.Inf(1))
	}
	return err
}

// interferer makes the bursts of an [Interference], and merges in those of the neighbours.
type interferer struct {
	Interference
	neighbours []*neighbour

	sender   sender
	random   *rand.Rand
	next     instant
	waveform []complex64
	carriers [][]complex64 // one OFDM symbol of each, from the lowest to the highest
	// modulator makes 802.11b frames at oversampling times the sample rate.
	modulator    *Modulator
	oversampling int
	// since is when the interference was set. An oven may then be part of the way through a cycle.
	since instant
}

func newInterferer(rate sdr.SampleRate, seed key, pool *emissionPool) interferer {
	k := seed.with(interferenceLabel)
	return interferer{sender: sender{rate: rate, key: k, pool: pool}, random: rand.New(rand.NewPCG(uint64(k), 0))}
}

func (i *interferer) set(interference Interference, now instant) error {
	if err := interference.Validate(); err != nil {
		return err
	}
	i.Interference = interference
	if i.since = now; i.Kind == Oven && i.Duty > 0 {
		i.next = now - instant(i.random.Float64())*instant(i.sender.rate.Samples(mainsPeriod))
	} else {
		i.next = now + i.pause()
	}
	return nil
}

func (i *interferer) add(source Neighbour, now instant) error {
	if source == nil {
		return errors.New("cannot add a nil neighbour")
	}
	n := &neighbour{Neighbour: source, sender: sender{rate: i.sender.rate, pool: i.sender.pool}}
	n.sender.key = i.sender.key.with(interferenceLabel).with(sendLabel).with(uint64(len(i.neighbours)))
	if err := n.fetch(now); err != nil {
		return err
	}
	i.neighbours = append(i.neighbours, n)
	return nil
}

func (i *interferer) burstSamples() int {
	duration := 300 * time.Microsecond
	switch i.Kind {
	case Bluetooth:
		duration = 366 * time.Microsecond
	case Oven:
		duration = max(time.Duration(i.Duty*float64(mainsPeriod)), time.Microsecond)
	case DSSS:
		duration = 2192 * time.Microsecond
	}
	return int(i.sender.rate.Samples(duration))
}

func (i *interferer) pause() instant {
	if i.Kind == Oven && i.Duty > 0 {
		return instant(int(i.sender.rate.Samples(mainsPeriod)) - i.burstSamples())
	}
	return instant(i.random.ExpFloat64() * float64(i.burstSamples()) * (1/i.Duty - 1))
}

// emitUntil hands over every burst that starts before end, in the order of their starts.
func (i *interferer) emitUntil(end instant, propagate func(*emission)) {
	for len(i.neighbours) > 0 {
		n := slices.MinFunc(i.neighbours, func(a, b *neighbour) int { return cmp.Compare(a.start, b.start) })
		if n.start >= end {
			break
		}
		i.emitRandomUntil(n.start, propagate)
		e, err := n.sender.emit(n.waveform, n.start, n.signal)
		if err != nil {
			n.start = instant(math.Inf(1))
			continue
		}
		_ = n.fetch(e.end()) // The neighbour falls silent, as [Neighbour] says.
		propagate(e)
	}
	i.emitRandomUntil(end, propagate)
}

func (i *interferer) emitRandomUntil(end instant, propagate func(*emission)) {
	for i.Kind != NoInterference && i.next < end {
		start := max(i.next, i.since)
		samples := i.burstSamples() - int(start-i.next)
		if samples <= 0 {
			i.next += instant(i.burstSamples()) + i.pause()
			continue
		}
		e := i.emit(start, samples)
		i.next = e.end() + i.pause()
		propagate(e)
	}
}

// emit makes one burst.
func (i *interferer) emit(start instant, samples int) *emission {
	i.waveform = resize(i.waveform, samples)
	switch i.Kind {
	case DSSS:
		return i.emitFrame(start)
	case Bluetooth:
		i.fillFSK()
	case Oven:
		i.fillOven()
	default:
		i.fillOFDM()
	}
	e, _ := i.sender.emit(i.waveform, start, Signal{Gain: i.Gain}) // The waveform is finite.
	return e
}

func (i *interferer) emitFrame(start instant) *emission {
	if factor := oversamplingFor(i.Offset, i.sender.rate); factor != i.oversampling {
		i.oversampling, i.modulator = factor, newOversampledModulator(i.sender.rate*sdr.SampleRate(factor))
	}
	i.waveform = i.modulator.randomFrame(i.waveform[:0], i.random)
	clock := sdr.PPM(50*i.random.Float64() - 25)
	e, _ := i.sender.emit(i.waveform, start, Signal{Gain: i.Gain, Clock: clock}) // The waveform is finite.
	e.oversampling, e.offset = i.oversampling, i.Offset+defaultCentre*sdr.Frequency(clock.Fraction())
	return e
}

func (i *interferer) fillOven() {
	const wanderHertz = 200
	rate := float64(i.sender.rate)
	reach := min(3e6, 0.2*rate)
	centre, wander := reach*(2*i.random.Float64()-1), 2*math.Pi*i.random.Float64()
	for n := range i.waveform {
		t := float64(n) / rate
		i.waveform[n] = turn(1, 2*math.Pi*centre*t+reach/wanderHertz*math.Sin(2*math.Pi*wanderHertz*t+wander))
	}
}

// fillFSK shifts a carrier by ±160 kHz, with the steps between bits smoothed by a one-pole
// filter.
func (i *interferer) fillFSK() {
	const symbolRate, deviation, smoothing = 1e6, 160e3, 0.3e-6
	rate := float64(i.sender.rate)
	hops := int(min(9, 0.4*rate/1e6))
	centre := float64(i.random.IntN(2*hops+1)-hops) * 1e6
	var phase, shift, target float64
	symbol := -1
	for n := range i.waveform {
		if now := int(float64(n) * symbolRate / rate); now != symbol {
			symbol, target = now, deviation*float64(2*i.random.IntN(2)-1)
		}
		shift += (target - shift) / (smoothing * rate)
		phase += 2 * math.Pi * (centre + shift) / rate
		i.waveform[n] = complex64(cmplx.Rect(1, phase))
	}
}

func (i *interferer) fillOFDM() {
	const highest, spacing, trainingSymbols, trainingStride = 26, 312.5e3, 2, 4
	rate := float64(i.sender.rate)
	symbolSamples := int(i.sender.rate.Samples(4 * time.Microsecond))
	for k := len(i.carriers) - highest; k <= highest; k++ {
		carrier := make([]complex64, symbolSamples)
		if frequency := float64(k) * spacing; k != 0 && math.Abs(frequency) < rate/2 {
			for n := range carrier {
				carrier[n] = complex64(cmplx.Rect(1, 2*math.Pi*frequency*float64(n)/rate))
			}
		}
		i.carriers = append(i.carriers, carrier)
	}
	clear(i.waveform)
	for start := 0; start < len(i.waveform); start += symbolSamples {
		symbol := i.waveform[start:min(start+symbolSamples, len(i.waveform))]
		for index, carrier := range i.carriers {
			point := [4]complex64{1, 1i, -1, -1i}[i.random.IntN(4)]
			if start < trainingSymbols*symbolSamples {
				if (index-highest)%trainingStride != 0 {
					continue
				}
				point = complex(2-4*float32(kernel.Mix(uint64(index))&1), 0)
			}
			for done := 0; done < len(symbol); done += len(ones) {
				kernel.AddProduct(symbol[done:min(done+len(ones), len(symbol))], carrier[done:], ones, point)
			}
		}
	}
}
