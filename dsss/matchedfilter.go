// This file is the matched filter, or rake. It is designed from the channel estimate at two taps
// a chip, but runs straight on the 20 Msps stream and does the interpolation too. For Barker
// symbols it includes the code, and runs once a symbol. For CCK it is a polyphase filter with a
// phase for each of the 11 chips in a microsecond.

package dsss

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const (
	maxMatchedTaps = maxWhitenedTaps + whitenerOrder + barkerReach
	// maxFilterSamples is the longest filter on the stream.
	maxFilterSamples = (maxMatchedTaps*samplesPerBarker/tapsPerBarker + 3 + 15) &^ 15
	// The filter's timing moves in steps of 1/timingSteps samples, a twentieth of a chip. In such
	// steps, the 11 phases of a chip filter serve every timing.
	timingSteps = barkerChips
)

// matchedFilter turns samples into points of size 1, one for each Barker symbol or CCK chip.
type matchedFilter struct {
	// response lies in buffer, between zeros.
	response
	chipsPerPoint int
	// length is the number of the stream's samples that make a point.
	length int

	// symbol is the filter for Barker symbols at one timing step.
	symbol [maxFilterSamples]complex64
	step   int
	// The output turns by sampleTurn from one sample to the next. Apart from that, it is larger by
	// timingSlope a sample later than a sample earlier, for each chip that the signal is late.
	sampleTurn  complex64
	timingSlope float32

	bank   []kernel.ChipTaps
	buffer [interpolatorReach + maxMatchedTaps + 2*interpolatorReach]complex64
}

// design matches the filter to a channel of unit energy, which has been trimmed from the
// estimate's. energy is what the estimate had before it was scaled.
func (m *matchedFilter) design(estimate *channelEstimate, channel response, energy float32, chipsPerPoint int) {
	clear(m.buffer[:])
	buffer := m.buffer[interpolatorReach:]
	m.response, m.chipsPerPoint = response{conjugate(buffer, channel.taps), channel.lead}, chipsPerPoint
	scale(m.taps, float32(tapsPerSample/math.Sqrt(float64(energy)))/float32(chipsPerPoint))
	m.response = estimate.whitener.prepend(m.response, buffer)
	// Between a chip's centre and the next, the pulse is steepest by about this factor.
	const steepness = 1.2
	m.timingSlope = 2 * steepness * (1 - magnitude(autocorrelation(channel.taps, oversampling)))
	m.sampleTurn = direction(autocorrelation(channel.taps, 1) + 1e-9)
	if chipsPerPoint == 1 {
		m.fillBank()
		return
	}
	m.response = m.despreading(buffer)
	m.length, m.step = wholeVectors(int(float64(len(m.taps)-1)/tapsPerSample+2.9)), -1
}

// sample fills dst with the filter at 20 Msps, with its first tap delay samples in.
func (m *matchedFilter) sample(dst []complex64, delay float64) {
	_, toSamples := interpolators()
	toSamples.Run(dst, m.buffer[:], interpolatorReach-delay*tapsPerSample, tapsPerSample)
}

func (m *matchedFilter) fillBank() {
	m.length = roundUp(int(float64(len(m.taps)-1)/tapsPerSample+2.7), 2)
	m.bank = sized(m.bank, m.length/2)
	for chip := range barkerChips {
		m.sample(m.symbol[:wholeVectors(m.length)], 1+float64(chip)*float64(chipPeriod)-float64(kernel.ChipWindow(chip)))
		for pair := range m.bank {
			m.bank[pair][chip] = [2]complex64(m.symbol[2*pair:])
		}
	}
}

// reach returns how far past a point's position the filter reads.
func (m *matchedFilter) reach() position {
	return position(m.length+1) - position(m.lead)*tapPeriod
}

// placement is where the filter lies on the stream for a run of points.
type placement struct {
	first, length int // samples
	// step is the timing step of a symbol filter, or the phase of a chip filter's first point.
	step int
	// outputs is the number of points to make, in whole vectors. For a chip filter it counts periods.
	outputs int
	// late is how much later the steps put the points than was asked for.
	late position
}

// place lays the filter out for so many points from start on.
func (m *matchedFilter) place(start position, points int) placement {
	exact := float64(start-position(m.lead)*tapPeriod) * timingSteps
	steps := math.Floor(exact + 0.5)
	whole := math.Floor((steps + 0.5) / timingSteps)
	p := placement{first: int(whole), step: int(steps - whole*timingSteps), late: position(steps-exact) / timingSteps}
	if m.chipsPerPoint == 1 {
		// Chip n of a period lies 20n timing steps into it, and 20·5 is 1 modulo 11.
		p.step = 5 * p.step % barkerChips
		p.first -= p.step*samplesPerBarker/timingSteps + 1
		p.outputs = roundUp((p.step+points+barkerChips-1)/barkerChips, kernel.ChipVector)
		p.length = p.outputs*samplesPerBarker + m.length
	} else {
		p.outputs = roundUp(points, 4)
		p.length = (p.outputs-1)*samplesPerBarker + m.length
	}
	p.length = roundUp(p.length, kernel.RotateVector)
	return p
}

// run returns the points, and a few more, in buffer.
func (m *matchedFilter) run(buffer, samples []complex64, p placement) []complex64 {
	if m.chipsPerPoint == 1 {
		kernel.FilterChips(buffer, samples, m.bank, p.outputs)
		return buffer[p.step:]
	}
	kernel.Despread(buffer[:p.outputs], samples, m.symbolAt(p.step), samplesPerBarker)
	return buffer
}

// symbolAt returns the filter for Barker symbols at a timing step.
func (m *matchedFilter) symbolAt(step int) []complex64 {
	if m.step != step {
		m.sample(m.symbol[:m.length], float64(step)/timingSteps)
		m.step = step
	}
	return m.symbol[:m.length]
}
