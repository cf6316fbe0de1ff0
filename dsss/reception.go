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
	monitor monitor
	frame   Frame
	clues   clues
	trace   blockTrace
	start   position
	// mirror undoes swapped I and Q.
	mirror bool

	// The differential decoder's and the descrambler's state at the start of the field.
	lastPhase   uint8
	descrambler scrambler
	head        []byte
}

// clippingMicroseconds at the preamble's end are looked at for clipping.
const clippingMicroseconds = 8

// begin trains on the preamble that s has found, and starts on the header.
func (r *reception) begin(s *synchroniser, t *preambleFit) {
	t.fit(s)
	r.lock, r.tuner, r.next = t.tuner.carrier, t.tuner, s.symbolStart(len(s.points))
	clipped := r.front.clippedShare(r.next-clippingMicroseconds*microsecond, r.next)
	r.channel.fromShape(&t.shape, t.scratch[:], clipped < maxWhitenedClipping)
	r.peakDelay = position(r.channel.peak()) * tapPeriod
	r.lastPhase, r.descrambler = t.lastPhase, t.descrambler

	r.carrier, r.clock, r.size = t.carrier, newClockTracker(), 1
	// The channel estimate has the timing of the training's middle.
	r.clock.advance(float64((len(s.points)-t.first)*barkerChips) / 2)

	format := plcpFormats[s.sfd.preamble]
	r.start = r.next + r.peakDelay - position(format.syncBits+sfdBits)*microsecond
	r.frame = Frame{
		Mode:          Mode{Preamble: s.sfd.preamble},
		SNR:           -sdr.ToDecibels(float64(r.channel.noise)),
		Level:         sdr.ToDecibels(float64(r.channel.energy) / oversampling / (s.tuner.gain * s.tuner.gain)),
		ChannelOffset: t.channelOffset,
		Clipped:       clipped,
	}
	r.equaliser.design(&r.channel, format.headerRate)
	r.monitor = monitor{usualErrorPower: r.equaliser.errorPower, usualPower: s.power}
	r.expect(format.headerRate, headerBytes, r.equaliser.errorPower)
}

// isNeighbour reports whether the frame is on another channel.
func (r *reception) isNeighbour() bool { return r.frame.ChannelOffset != 0 }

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
		r.equaliser.design(&r.channel, mode.Rate)
		expectedErrorPower = r.equaliser.errorPower
	}
	r.clues.echoErrorPower = max(0, r.equaliser.errorPower-r.channel.noise)
	r.monitor = monitor{usualErrorPower: expectedErrorPower, usualPower: r.monitor.usualPower}
	r.expect(mode.Rate, psduBytes, expectedErrorPower)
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
	end := r.position() + r.peakDelay
	buffer, _ = r.appendField(buffer, r.mirror)
	frame.FCSOK = r.done() && ValidFCS(buffer[start:])
	if !frame.FCSOK && r.done() && refiner.refine(r.symbols, r.chips, r.rate, !r.adapted) {
		buffer, _ = r.appendField(buffer[:start], r.mirror)
		frame.FCSOK = ValidFCS(buffer[start:])
	}
	if !frame.FCSOK && r.done() {
		other, _ := r.appendField(buffer, !r.mirror)
		buffer, swapped = other[:len(buffer)], ValidFCS(other[len(buffer):])
	}
	if missing := r.monitor.fadedSymbols; !frame.FCSOK && (missing > 0 || !r.done()) {
		frame.Truncated = true
		end -= position(missing*r.rate.chipsPerSymbol()) * chipPeriod
		buffer = buffer[:start+(len(r.symbols)-missing)/r.rate.symbolsIn(1)]
	}
	frame.PSDU = buffer[start:len(buffer):len(buffer)]
	frame.Start, frame.End = r.front.toInput(r.start), r.front.toInput(end)

	frame.CarrierOffset = sdr.Frequency(r.trackedCarrier().radiansPerSample/radiansPerSampleHertz) - frame.ChannelOffset
	if r.mirror {
		frame.CarrierOffset, frame.ChannelOffset = -frame.CarrierOffset, 0-frame.ChannelOffset
	}
	frame.ClockOffset = sdr.PPM(-1e6 * r.clock.rate)
	frame.EVM = math.Sqrt(float64(r.monitor.meanErrorPower()))
	return buffer, swapped
}
