// This file looks for evidence that another signal overlapped a frame, so that interference
// cancellation spends its work only there. A false alarm costs time and changes no result.

package dsss

import (
	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// clues are what interference cancellation needs of a frame, beyond what the Frame reports.
type clues struct {
	// header is as it was sent, and scrambler is the sender's state after it.
	header    [headerBytes]byte
	scrambler scrambler
	// echoErrorPower is what the channel estimate alone predicts at the decision points.
	echoErrorPower float32
	// overlapped is set by evidence of another signal.
	overlapped bool
	// probed is set once that includes what overlapProbe.examine finds.
	probed bool
}

// report is a frame with its clues.
type report struct {
	Frame
	clues
}

// blockTrace holds the range of error power over a PSDU's blocks. A signal that starts or ends
// within a CCK PSDU makes a step in it.
type blockTrace struct{ leastError, mostError float32 }

func (t *blockTrace) add(quality blockQuality) {
	const fewestChips = 128 // This leaves out blocks of Barker symbols, and a PSDU's short end.
	if len(quality.points) < fewestChips {
		return
	}
	if t.mostError == 0 || quality.errorPower < t.leastError {
		t.leastError = quality.errorPower
	}
	t.mostError = max(t.mostError, quality.errorPower)
}

// hasStep allows for the scatter of noise, and for tracking errors 16 dB below the signal.
func (t *blockTrace) hasStep() bool { return t.mostError > 2*t.leastError+0.025 }

const (
	// A probe measures the power in the middle of a SIFS, clear of the ramps on both sides.
	probeGapMicroseconds, probeMicroseconds = 3, 4
	// probeReachMicroseconds is how far from a frame it reads, with its filter.
	probeReachMicroseconds = probeGapMicroseconds + probeMicroseconds + 1
)

// overlapProbe measures the stream around a frame.
type overlapProbe struct {
	config ReceiverConfig
	stream *sampleStore
	scan   powerScan
	// plain is the noise of a frame that was found to owe it to the noise floor. uncovered is that
	// of a recovered frame, which shows the floor where overlaps leave no gap to measure it in.
	plain, uncovered recentNoise

	samples, filtered []complex64
}

// recentNoise is a noise power that holds until a position.
type recentNoise struct {
	power float64
	until sdr.SampleCount
}

func (p *overlapProbe) remembered(noise float64, frame *Frame) recentNoise {
	const rememberedMicroseconds = 20_000
	return recentNoise{noise, frame.End + p.config.microseconds(rememberedMicroseconds)}
}

// powerScan is the search for a step in one frame's power.
type powerScan struct {
	// start is the frame's, and next is the centre of the next window.
	start, next sdr.SampleCount
	// ratio is the least that counts as a step.
	ratio float64
	// powers are those of the last two windows, or zero.
	powers [2]float64
	// scatter is the running mean of the relative change between short windows.
	scatter float64
	// stepAt is where the samples end that showed a step, or never.
	stepAt sdr.SampleCount
}

// examine looks for a signal just before a frame, just after it, or under its Barker symbols.
func (p *overlapProbe) examine(frame *Frame, found *clues) {
	if found.overlapped || found.probed {
		return
	}
	const overNoise, weakest = 2.5, 0.003
	limit := frame.Level.Power() * max(overNoise*(-frame.SNR).Power(), weakest)
	n, gap := p.config.microseconds(probeMicroseconds), p.config.microseconds(probeGapMicroseconds)
	found.overlapped = p.power(frame.End+gap, n) > limit || p.power(frame.Start-gap-n, n) > limit || p.findStep(frame, frame.End)
	found.probed = true
}

// findStep reports a step in a Barker frame's power before a position. Despreading rejects other
// Barker symbols, so only the power shows them. Short windows find a step cheaply and long ones
// confirm it. A call for the same frame goes on where the last one stopped.
func (p *overlapProbe) findStep(frame *Frame, end sdr.SampleCount) bool {
	// With these lengths a long window lies within even the shortest frame of 2 Mb/s, and the
	// second before or after it outside.
	const shortMicroseconds, longMicroseconds = 16, 64
	// A step is the power of a frame 13 dB weaker, or with an Ec/N0 of 8 dB.
	const leastStep, leastSNR = 0.05, 8
	// Echoes make the power depend on the data. The scatter then raises the bar, up to a point.
	const overScatter, mostForScatter = 4, 0.08
	if frame.Mode.Rate.isCCK() || frame.SNR < leastSNR+3 {
		return false
	}
	short, long, s := p.config.microseconds(shortMicroseconds), p.config.microseconds(longMicroseconds), &p.scan
	ratio := 1 + max(leastStep, (leastSNR-frame.SNR).Power())
	if s.start != frame.Start || s.ratio != ratio {
		*s = powerScan{start: frame.Start, ratio: ratio, scatter: leastStep / 3, next: frame.Start + short + long/2, stepAt: never}
	}
	ratioOf := func(a, b float64) float64 { return max(a, b) / min(a, b) }
	for reach := long/2 + short/4; s.stepAt == never && s.next+reach <= end; s.next += long {
		power := variance(p.read(s.next-short/2, short))
		if s.powers[0] > 0 {
			change := ratioOf(power, s.powers[0])
			if change > ratio && ratioOf(p.power(s.next-long/2, long), p.power(s.next-long/2-2*long, long)) > max(ratio, 1+min(overScatter*s.scatter, mostForScatter)) {
				s.stepAt = s.next + reach
			}
			s.scatter += (change - 1 - s.scatter) / 16
		}
		s.powers = [2]float64{s.powers[1], power}
	}
	return s.stepAt <= end
}

// aboveFloor reports a frame that is noisy throughout, and far more so than the stream before
// it. That is what two frames of one length show when they start together.
func (p *overlapProbe) aboveFloor(frame *report) bool {
	const (
		// Senders' own distortion stays below these shares of a frame's power.
		preambleError, chipError, symbolError = 0.025, 0.08, 0.02
		overFloor                             = 4
	)
	share, errorPower := (-frame.SNR).Power(), frame.EVM*frame.EVM-float64(frame.echoErrorPower)
	// A frame with the same preamble at the same time passes for an echo until the PSDU.
	if frame.Mode.Rate.isCCK() && errorPower > chipError || !frame.Mode.Rate.isCCK() && errorPower > symbolError {
		share = max(share, errorPower)
	}
	noise := share * frame.Level.Power()
	switch {
	case share < preambleError:
		return false
	case frame.Start < p.uncovered.until && overFloor*p.uncovered.power < noise:
		return true
	case frame.Start < p.plain.until && noise < 2*p.plain.power:
		return false
	}
	n := p.config.microseconds(probeMicroseconds)
	for from := frame.Start - 2*n; from >= max(0, frame.Start-p.config.microseconds(acquisitionMicroseconds)); from -= n {
		if overFloor*p.power(from, n) < noise {
			return true
		}
	}
	p.plain = p.remembered(noise, &frame.Frame)
	return false
}

// power returns the power without DC in a chip rate's bandwidth, if the spectrum is flat.
func (p *overlapProbe) power(from, n sdr.SampleCount) float64 {
	rate := p.config.SampleRate
	if rate <= fitRate {
		return variance(p.read(from, n)) * ChipRate / float64(rate)
	}
	// A wide stream may hold other channels.
	filter, step := fitFilters.get(rate).down, float64(rate/fitRate)
	p.filtered = sized(p.filtered, int(float64(n)/step))
	first, end := filter.Span(0, step, len(p.filtered))
	raw := p.read(from+sdr.SampleCount(first), sdr.SampleCount(end-first))
	p.samples = sized(p.samples, len(raw))
	kernel.Rotate(p.samples, raw, mean(raw), 1, -p.config.radiansPerSample(0))
	filter.Run(p.filtered, p.samples, float64(-first), step)
	return variance(p.filtered) / oversampling
}

// read copies the samples only if they do not lie together.
func (p *overlapProbe) read(from, n sdr.SampleCount) []complex64 {
	p.samples = sized(p.samples, int(n))
	if held := p.stream.held(from); held.len() >= int(n) {
		return held.slice(0, int(n)).view(p.samples)
	}
	p.stream.read(p.samples, from)
	return p.samples
}

func mean(x []complex64) complex64 {
	sum, _ := kernel.Moments(x)
	return kernel.Scale(sum, 1/float32(len(x)))
}

func variance(x []complex64) float64 {
	sum, energy := kernel.Moments(x)
	n := float32(len(x))
	return float64((energy - kernel.Power(sum)/n) / n)
}
