// This file takes one frame from its SFD to its FCS: it trains on the preamble, decodes the
// header and the PSDU, and fills in the measurements.

package dsss

import (
	"math"

	"github.com/zcradio/zcradio/sdr"
)

// reception is one frame on its way in, from the end of its SFD to the end of its PSDU.
type reception struct {
	demodulator
	channel channelEstimate
	monitor monitor
	frame   Frame
	clues   clues
	trace   blockTrace
	// peakDelay is how much later the strongest path lies than the one that was locked to.
	peakDelay position
	// mirror undoes swapped I and Q.
	mirror bool

	// The differential decoder's and the descrambler's state at the start of the field.
	lastPhase   uint8
	descrambler scrambler
	head        []byte
}

// begin trains on the preamble that s has found, and starts on the header.
func (r *reception) begin(s *synchroniser, t *training, work []complex64) {
	t.train(s.points, s.sfd.preamble)
	r.lock, r.tuner, r.next = s.tuner.carrier, s.tuner, s.symbolStart(len(s.points))
	samples, symbols := s.samples[t.first*samplesPerBarker:], t.symbols[t.first:]
	residual := r.channel.estimate(samples, symbols, work)
	if radians, found := findTone(residual, r.channel.energy/oversampling); found {
		removeTone(samples, radians)
		r.channel.estimate(samples, symbols, work)
		r.tuner.hasTone = true
		r.tuner.tone = oscillator{anchor: r.next, radiansPerSample: r.lock.radiansPerSample + radians/float64(r.front.oversampled(1))}
	}
	r.equaliser.designMatched(&r.channel)
	r.peakDelay = r.front.oversampled(r.channel.peak())
	r.lastPhase, r.descrambler = t.lastPhase, t.descrambler

	r.carrier, r.clock = t.carrier, newClockTracker()
	// The channel estimate has the timing of the training's middle.
	r.clock.advance(float64((len(s.points)-t.first)*barkerChips) / 2)

	format := plcpFormats[s.sfd.preamble]
	r.frame = Frame{
		Start:   nearestSample(r.next + r.peakDelay - r.front.microseconds(format.syncBits+sfdBits)),
		Mode:    Mode{Preamble: s.sfd.preamble},
		SNR:     -sdr.ToDecibels(float64(r.channel.noise)),
		Level:   sdr.ToDecibels(float64(r.channel.energy) / oversampling / (s.tuner.gain * s.tuner.gain)),
		Clipped: r.front.clippedShare(r.next-r.front.microseconds(sfdBits), r.next),
	}
	r.monitor = monitor{usualErrorPower: r.channel.noise / barkerChips, usualPower: s.power}
	r.expect(format.headerRate, headerBytes)
}

func nearestSample(p position) sdr.SampleCount { return sdr.SampleCount(math.Round(float64(p))) }

// readHeader decodes the header once its symbols are in, and starts on the PSDU.
func (r *reception) readHeader() (swapped bool, err error) {
	var buffer [headerBytes]byte
	header, descrambler := r.appendField(buffer[:0], r.mirror)
	mode, psduBytes, err := decodeHeader(header, r.frame.Mode.Preamble)
	if err != nil {
		header, _ = r.appendField(buffer[:0], !r.mirror)
		_, _, mirrorErr := decodeHeader(header, r.frame.Mode.Preamble)
		return mirrorErr == nil, err
	}
	r.frame.Mode, r.descrambler = mode, descrambler
	r.clues, r.trace = clues{header: [headerBytes]byte(header), scrambler: descrambler}, blockTrace{}
	r.lastPhase = r.symbols[len(r.symbols)-1].phase()
	expectedErrorPower := r.monitor.meanErrorPower()
	if mode.Rate.isCCK() {
		r.equaliser.designMMSE(&r.channel)
		expectedErrorPower = r.equaliser.errorPower
	}
	r.monitor = monitor{usualErrorPower: expectedErrorPower, usualPower: r.monitor.usualPower}
	r.expect(mode.Rate, psduBytes)
	r.keepChips = mode.Rate.isCCK() && worthRefining(r.equaliser.errorPower)
	return false, nil
}

// appendField appends the bytes of the symbols so far, and returns the descrambler after them.
func (r *reception) appendField(dst []byte, mirrored bool) ([]byte, scrambler) {
	previous, descrambler, start := symbol(r.lastPhase), r.descrambler, len(dst)
	if mirrored {
		previous = previous.mirrored()
		mirrorAll(r.symbols)
		defer mirrorAll(r.symbols)
	}
	dst = appendBytes(dst, r.rate, previous.phase(), r.symbols)
	descrambler.descramble(dst[start:])
	return dst, descrambler
}

func mirrorAll(symbols []symbol) {
	for i, s := range symbols {
		symbols[i] = s.mirrored()
	}
}

// finish completes the frame, whole or not, with its PSDU appended to buffer. It reports
// whether the frame would have been good with I and Q the other way round.
func (r *reception) finish(buffer []byte, refiner *refiner) (grown []byte, swapped bool) {
	start, frame := len(buffer), &r.frame
	frame.End = nearestSample(r.position() + r.peakDelay)
	buffer, _ = r.appendField(buffer, r.mirror)
	frame.FCSOK = r.done() && ValidFCS(buffer[start:])
	if !frame.FCSOK && r.done() && r.keepChips && refiner.refine(r.symbols, r.chips, r.rate, r.equaliser.errorPower) {
		buffer, _ = r.appendField(buffer[:start], r.mirror)
		frame.FCSOK = ValidFCS(buffer[start:])
	}
	if !frame.FCSOK && r.done() {
		other, _ := r.appendField(buffer, !r.mirror)
		buffer, swapped = other[:len(buffer)], ValidFCS(other[len(buffer):])
	}
	if missing := r.monitor.fadedSymbols; !frame.FCSOK && (missing > 0 || !r.done()) {
		frame.Truncated = true
		frame.End = nearestSample(r.position() + r.peakDelay - r.front.chips(missing*r.rate.chipsPerSymbol()))
		buffer = buffer[:start+(len(r.symbols)-missing)/r.rate.symbolsIn(1)]
	}
	frame.PSDU = buffer[start:len(buffer):len(buffer)]

	radiansPerChip := (r.trackedCarrier().radiansPerSample - r.front.channelRadians) * float64(r.front.perChip)
	frame.CarrierOffset = sdr.Frequency(radiansPerChip * ChipRate / (2 * math.Pi))
	if r.mirror {
		frame.CarrierOffset = -frame.CarrierOffset
	}
	frame.ClockOffset = sdr.PPM(-1e6 * r.clock.rate)
	frame.EVM = math.Sqrt(float64(r.monitor.meanErrorPower()))
	return buffer, swapped
}
