// This file looks for evidence that another signal overlapped a frame, so that interference
// cancellation spends its work only there. A false alarm costs time and changes no result.

package dsss

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// clues are what interference cancellation needs of a frame, beyond what the Frame reports.
type clues struct {
	// header is as it was sent, and scrambler is the sender's state after it.
	header    [headerBytes]byte
	scrambler scrambler
	// overlapped is set by evidence of another signal.
	overlapped bool
	// edgesProbed is set once that includes the samples on both sides of the frame.
	edgesProbed bool
}

// report is a frame with its clues.
type report struct {
	Frame
	clues
}

// blockTrace holds the quality of each block of a PSDU. A signal that starts or ends within
// the PSDU makes a step in it.
type blockTrace struct {
	leastError, mostError float32
	// powers are relative to the frame's own. They show Barker symbols under Barker symbols,
	// which despreading rejects.
	powers []float32
}

func (t *blockTrace) add(quality blockQuality) {
	const fewestPoints = 16
	if len(quality.points) < fewestPoints {
		return
	}
	if len(t.powers) == 0 {
		t.leastError, t.mostError = quality.errorPower, quality.errorPower
	}
	if quality.errorPower < t.leastError {
		t.leastError = quality.errorPower
	} else if quality.errorPower > t.mostError {
		t.mostError = quality.errorPower
	}
	t.powers = append(t.powers, quality.power/(quality.size*quality.size))
}

// hasStep judges the blocks so far.
func (t *blockTrace) hasStep(rate Rate) bool {
	if len(t.powers) < 2 {
		return false
	}
	// The ratios are beyond what noise gives blocks of 512 chips and of 32 symbols. The floors
	// are the error from a signal 23 dB and 19 dB weaker.
	if rate.isCCK() {
		return t.mostError > 1.6*t.leastError+0.005
	}
	return t.mostError > 5*t.leastError+0.0012 || hasPowerStep(t.powers)
}

// hasPowerStep compares the highest and the lowest moving average with the blocks' scatter,
// which it takes from successive differences so that a step adds little to it.
func hasPowerStep(powers []float32) bool {
	const window, deviations, leastStep = 4, 6, 0.04
	if len(powers) <= window {
		return false
	}
	var sum, scatter float32
	for _, power := range powers[:window] {
		sum += power
	}
	least, most := sum, sum
	for i := window; i < len(powers); i++ {
		sum += powers[i] - powers[i-window]
		least, most = min(least, sum), max(most, sum)
	}
	for i, power := range powers[1:] {
		scatter += (power - powers[i]) * (power - powers[i])
	}
	deviationOfSum := math.Sqrt(window * float64(scatter) / float64(2*(len(powers)-1)))
	return most-least > max(leastStep*least, deviations*float32(deviationOfSum))
}

const (
	// A probe measures the power in the middle of a SIFS, clear of the ramps on both sides.
	probeGapMicroseconds, probeMicroseconds = 3, 4
	// probeReachMicroseconds is how far from a frame it reads, with its filter.
	probeReachMicroseconds = probeGapMicroseconds + probeMicroseconds + 1
)

// overlapProbe measures the stream around a frame.
type overlapProbe struct {
	config ReceiverConfig
	// plainNoise is a noise power that a recent frame was found to owe to the noise floor.
	plainNoise      float64
	plainNoiseUntil sdr.SampleCount

	samples, filtered []complex64
}

// probeEdges looks for a signal just before a frame or just after it.
func (p *overlapProbe) probeEdges(r *report, stream pastSamples) {
	if r.overlapped || r.edgesProbed {
		return
	}
	const overNoise, weakest = 2.5, 0.003
	limit := r.Level.Power() * max(overNoise*(-r.SNR).Power(), weakest)
	r.overlapped = p.power(stream, r.End+p.config.microseconds(probeGapMicroseconds)) > limit ||
		p.power(stream, r.Start-p.config.microseconds(probeGapMicroseconds+probeMicroseconds)) > limit
	r.edgesProbed = true
}

// aboveFloor reports a frame that is noisy throughout, and far more so than the stream before
// it. That is what two frames of one length show when they start together.
func (p *overlapProbe) aboveFloor(frame *Frame, stream pastSamples) bool {
	const (
		// Senders' own distortion stays below these shares of a frame's power.
		preambleError, chipError, symbolError = 0.025, 0.07, 0.02
		overFloor, rememberedMicroseconds     = 4, 20_000
	)
	share, errorPower := (-frame.SNR).Power(), frame.EVM*frame.EVM
	// A frame with the same preamble at the same time passes for an echo until the PSDU.
	if frame.Mode.Rate.isCCK() && errorPower > chipError || !frame.Mode.Rate.isCCK() && errorPower > symbolError {
		share = max(share, errorPower)
	}
	noise := share * frame.Level.Power()
	if share < preambleError || noise < 2*p.plainNoise && frame.Start < p.plainNoiseUntil {
		return false
	}
	for back := probeReachMicroseconds; back < acquisitionMicroseconds; back += probeMicroseconds {
		if overFloor*p.power(stream, frame.Start-p.config.microseconds(back)) < noise {
			return true
		}
	}
	p.plainNoise, p.plainNoiseUntil = noise, frame.Start+p.config.microseconds(rememberedMicroseconds)
	return false
}

// power returns the power without DC in a chip rate's bandwidth, if the spectrum is flat.
func (p *overlapProbe) power(stream pastSamples, from sdr.SampleCount) float64 {
	rate, n := p.config.SampleRate, int(p.config.microseconds(probeMicroseconds))
	if rate <= fitRate {
		p.samples = resized(p.samples, n)
		stream.read(p.samples, from)
		return variance(p.samples) * ChipRate / float64(rate)
	}
	// A wide stream may hold other channels.
	filter, step := fitFilters.get(rate).down, float64(rate/fitRate)
	p.filtered = resized(p.filtered, probeMicroseconds*samplesPerBarker)
	first, end := filter.Span(0, step, len(p.filtered))
	p.samples = resized(p.samples, end-first)
	stream.read(p.samples, from+sdr.SampleCount(first))
	kernel.Rotate(p.samples, p.samples, mean(p.samples), 1, -p.config.radiansPerSample(0))
	filter.Run(p.filtered, p.samples, float64(-first), step)
	return variance(p.filtered) / oversampling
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

// resized returns n samples of any value, in x's memory if they fit.
func resized(x []complex64, n int) []complex64 {
	if n > cap(x) {
		return make([]complex64, n, n+n/4)
	}
	return x[:n]
}
