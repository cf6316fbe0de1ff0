// This file rebuilds a frame as it arrived, from its bits. It fits the chips to the samples by
// least squares at two taps a chip, a piece at a time, so that pulse, echoes and clock may be
// any and may move. Within a piece it follows the carrier's phase.

package dsss

import (
	"encoding/binary"
	"math"
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/sdr"
)

const (
	fitRate sdr.SampleRate = oversampling * ChipRate
	// The fit spans fitChips of impulse response, of which fitLead lie before the strongest path.
	fitChips, fitLead = 32, 8
	fitTaps           = oversampling * fitChips
	// A piece has at most 745 µs. In a shorter one the fit takes up more of the weaker frame.
	pieceChips = 8192
	// Each piece is also modelled for pieceMargin chips to each side, for the filters and echoes.
	pieceMargin = 64
	// referenceChips at a piece's end give the first, rough response.
	referenceChips = 352
	// A sender's SYNC may be longer than the standard's by maxExtraSyncBits.
	maxExtraSyncBits = 64
	// A frame is rebuilt from the samples that reach so far before its Start and after its End.
	rebuildBeforeMicroseconds, rebuildAfterMicroseconds = maxExtraSyncBits + 16, 16
)

// fitResamplers go from the stream's rate to fitRate and back.
type fitResamplers struct{ down, up *resample.Resampler }

var fitFilters = rateCache[fitResamplers]{design: func(rate sdr.SampleRate) fitResamplers {
	const halfWidth, beta, phases = 6, 4, 64
	step := float64(rate / fitRate)
	down := resample.LowPass(0.5/max(1, step), halfWidth*max(1, step), beta)
	if rate < 18e6 {
		down = resample.LowPass(0.5, 16, beta) // The signal reaches the edge of the band.
	}
	return fitResamplers{resample.New(down, step, phases), resample.New(resample.LowPass(0.5, halfWidth, beta), 1/step, phases)}
}}

// rebuilder holds one frame's fit and the scratch space for it.
type rebuilder struct {
	config ReceiverConfig
	// chips are the frame's, between chipPadding zeros. Chip k lies at origin + k·perChip.
	chips, conjugates []complex64
	origin, perChip   float64
	// radiansPerSample is the carrier, as far as it is known at the end of the current piece.
	radiansPerSample float64

	// These cover the current piece and its margins at fitRate. impulses are its chips, and
	// reach further by the taps' span.
	received, model, impulses []complex64
	first                     int // the piece's first chip
	taps                      [fitTaps]complex64
	gain                      gainTrack

	tuned, waveform []complex64
}

const chipPadding = pieceMargin + fitChips + 8

// rebuild returns a whole frame's share of the samples that start at a position. It is valid
// until the next call.
func (b *rebuilder) rebuild(frame *report, samples []complex64, start sdr.SampleCount) []complex64 {
	extraBits := b.extraSyncBits(&frame.Frame, samples, start)
	b.modulate(frame, extraBits)
	first, end := chipPadding, len(b.chips)-chipPadding
	b.perChip = float64(b.config.SampleRate) / ChipRate / (1 + frame.ClockOffset.Fraction())
	b.origin = float64(frame.End-start) - float64(end)*b.perChip
	b.radiansPerSample = b.config.radiansPerSample(frame.ChannelOffset + frame.CarrierOffset)
	b.waveform = sized(b.waveform, len(samples))
	clear(b.waveform)

	// The pieces run backwards, since the frame's carrier offset is that of its end.
	to := end + fitChips
	for pieces := (end - first + pieceChips - 1) / pieceChips; pieces > 0; pieces-- {
		from := end - (end-first)/pieces
		b.tune(samples, from, end)
		b.synthesise(b.roughResponse())
		keepFrom := from
		if pieces == 1 {
			keepFrom = from - fitChips
			b.fitFirstPiece(plcpFormats[frame.Mode.Preamble].syncBits, extraBits)
		} else {
			b.fitPiece(0)
		}
		b.render(keepFrom, to)
		b.radiansPerSample += b.gain.firstSlope() * oversampling / b.perChip
		end, to = from, from
	}
	return b.waveform
}

// modulate makes the frame's chips. Running the scrambler backwards from the header gives the
// sender's own SYNC, whatever its seed.
func (b *rebuilder) modulate(frame *report, extraSyncBits int) {
	format := plcpFormats[frame.Mode.Preamble]
	format.syncBits += extraSyncBits
	format.seed = frame.scrambler.before(frame.header[:]...).before(binary.LittleEndian.AppendUint16(nil, format.sfd)...)
	for range format.syncBits / 8 {
		format.seed = format.seed.before(format.syncByte)
	}
	var padding [chipPadding]complex64
	b.chips = appendFrame(append(b.chips[:0], padding[:]...), format, frame.header, frame.Mode.Rate, frame.PSDU)
	b.chips = append(b.chips, padding[:]...)
	b.conjugates = sized(b.conjugates, len(b.chips))
	for k, chip := range b.chips {
		b.conjugates[k] = kernel.Conj(chip)
	}
	if b.config.SwapIQ {
		b.chips, b.conjugates = b.conjugates, b.chips
	}
}

// before returns the state from which scrambling some bytes led to s.
func (s scrambler) before(plain ...byte) scrambler {
	for i := 8*len(plain) - 1; i >= 0; i-- {
		oldest := (scrambler(plain[i/8]>>(i%8)) ^ s>>6 ^ s>>2) & 1
		s = s<<1&0x7f | oldest
	}
	return s
}

// pieceStart is where a piece's first chip is in received and model.
const pieceStart = oversampling * pieceMargin

// tune fills received and impulses for the chips from first up to end.
func (b *rebuilder) tune(samples []complex64, first, end int) {
	n := oversampling*(end-first) + 2*pieceStart
	b.first, b.received, b.model = first, sized(b.received, n), sized(b.model, n)
	filter, at := fitFilters.get(b.config.SampleRate).down, b.origin+float64(first-pieceMargin)*b.perChip
	low, high := filter.Span(at, b.perChip/oversampling, n)
	b.tuned = sized(b.tuned, high-low)
	if low < 0 || high > len(samples) {
		clear(b.tuned)
	}
	if from, to := max(low, 0), min(high, len(samples)); from < to {
		raw := samples[from:to]
		kernel.Rotate(b.tuned[from-low:][:len(raw)], raw, mean(raw), cmplx.Rect(1, -b.radiansPerSample*float64(from)), -b.radiansPerSample)
	}
	filter.Run(b.received, b.tuned, at-float64(low), b.perChip/oversampling)

	b.impulses = sized(b.impulses, n+fitTaps)
	clear(b.impulses)
	for k, chip := range b.chips[first-pieceMargin-(fitChips-fitLead):][:len(b.impulses)/oversampling] {
		b.impulses[oversampling*k] = chip
	}
}

// impulsesAt returns the chips that line up with received from i on.
func (b *rebuilder) impulsesAt(i int) []complex64 {
	return b.impulses[i+oversampling*(fitChips-fitLead):]
}

func (b *rebuilder) pieceEnd() int { return len(b.received) - pieceStart }

// correlate sets the taps to the correlation of the chips from one index of received on with
// what followed each. It returns those chips, conjugated.
func (b *rebuilder) correlate(from int) []complex64 {
	conjugates := b.conjugates[b.first+(from-pieceStart)/oversampling:][:(b.pieceEnd()-from)/oversampling]
	kernel.FIR(b.taps[:], b.received[from-oversampling*fitLead:], conjugates, oversampling)
	scale(b.taps[:], 1/float32(len(conjugates)))
	return conjugates
}

// roughResponse finds the strongest paths, over so short a time that the carrier stands still.
func (b *rebuilder) roughResponse() response {
	b.correlate(b.pieceEnd() - oversampling*referenceChips)
	strongest := kernel.Power(b.taps[response{taps: b.taps[:]}.peak()])
	return b.tapsAbove(strongest / 25)
}

// fitResponse solves the normal equations, which are Toeplitz for each of the two sample phases.
func (b *rebuilder) fitResponse(from int) response {
	conjugates := b.correlate(from)
	count := float32(len(conjugates))
	var sums [fitChips]complex64
	kernel.FIR(sums[:], b.chips[b.first+(from-pieceStart)/oversampling:], conjugates, 1)
	var autocorrelation, target, solution [fitChips]complex128
	for lag := range autocorrelation {
		autocorrelation[lag] = complex128(kernel.Scale(sums[lag], 1/count))
	}
	autocorrelation[0] *= 1.001 // keeps it solvable if the chips happen to repeat
	unexplained := oversampling * meanPower(b.received[from:b.pieceEnd()])
	for phase := range oversampling {
		for lag := range target {
			target[lag] = complex128(b.taps[oversampling*lag+phase])
		}
		solveToeplitz(solution[:], autocorrelation[:], target[:])
		for lag, tap := range solution {
			b.taps[oversampling*lag+phase] = complex64(tap)
			unexplained -= float32(real(tap * cmplx.Conj(target[lag])))
		}
	}
	// A tap that is little larger than its own error would add more than it removes.
	return b.tapsAbove(3 * unexplained / oversampling / count)
}

// tapsAbove clears the taps where they and their neighbours have less than a mean power, and
// returns the rest.
func (b *rebuilder) tapsAbove(least float32) response {
	var power [fitTaps + 2]float32
	for j, tap := range b.taps {
		power[j+1] = kernel.Power(tap)
	}
	first, last := oversampling*fitLead, oversampling*fitLead
	for j := range b.taps {
		if power[j]+power[j+1]+power[j+2] > 3*least {
			first, last = min(first, j), max(last, j)
		} else {
			b.taps[j] = 0
		}
	}
	return response{b.taps[first : last+1], oversampling*fitLead - first}
}

// synthesise sets the model to the chips through a response.
func (b *rebuilder) synthesise(channel response) {
	var buffer [fitTaps]complex64
	reversed := buffer[:len(channel.taps)]
	for j, tap := range channel.taps {
		reversed[len(reversed)-1-j] = tap
	}
	kernel.FIR(b.model, b.impulsesAt(channel.lead-len(reversed)+1), reversed, 1)
}

// fitPiece improves the rough model, from the index of received at which the chips start.
// It leaves the gain out of both received and model.
func (b *rebuilder) fitPiece(skipped int) response {
	b.gain.measure(b.received, b.model, pieceStart+skipped, b.pieceEnd())
	b.gain.remove(b.received)
	channel := b.fitResponse(pieceStart + skipped)
	b.synthesise(channel)
	b.fitClock(pieceStart + skipped)
	return channel
}

// fitClock moves the model by what is left of the clock's error: a delay that grows steadily,
// and is small enough for the model's slope to stand for it.
func (b *rebuilder) fitClock(from int) {
	n := (b.pieceEnd() - from) / gainBlock
	b.tuned = sized(b.tuned, n*gainBlock)
	kernel.Subtract(b.tuned, b.model[from+1:], b.model[from-1:])
	var along, energy float32
	for i := range n {
		at, time, slope := from+i*gainBlock, float32(2*i+1-n), b.tuned[i*gainBlock:][:gainBlock]
		along += time * real(kernel.Dot(slope, b.received[at:])-kernel.Dot(slope, b.model[at:]))
		energy += time * time * real(kernel.Dot(slope, slope))
	}
	for i := range n {
		slope, model := b.tuned[i*gainBlock:][:gainBlock], b.model[from+i*gainBlock:][:gainBlock]
		kernel.Rotate(slope, slope, 0, complex(float64(-float32(2*i+1-n)*along/energy), 0), 0)
		kernel.Subtract(model, model, slope)
	}
}

// render gives the model its gain and carrier back, and writes it to the waveform from one chip
// up to another.
func (b *rebuilder) render(from, to int) {
	if power := meanPower(b.model); !(power < math.MaxFloat32) {
		return // Samples that are not numbers must not spread.
	}
	b.gain.restore(b.model)
	sample := func(chip int) int {
		return max(0, min(int(math.Ceil(b.origin+float64(chip)*b.perChip)), len(b.waveform)))
	}
	low, step := sample(from), oversampling/b.perChip
	if part := b.waveform[low:sample(to)]; len(part) > 0 {
		at := (float64(low)-b.origin)*step - float64(oversampling*(b.first-pieceMargin))
		fitFilters.get(b.config.SampleRate).up.Run(part, b.model, at, step)
		kernel.Rotate(part, part, 0, cmplx.Rect(1, b.radiansPerSample*float64(low)), b.radiansPerSample)
	}
}
