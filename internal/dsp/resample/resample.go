// Package resample evaluates a filtered signal between its samples. It serves for pulse
// shaping, rate conversion, fractional delay and clock skew alike.
package resample

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

const fixedOne = 1 << 32

// Resampler is a polyphase filter. It holds no stream state, so goroutines may share it.
// Positions and steps are in input samples.
type Resampler struct {
	bank   kernel.Bank
	before int // inputs that a group of outputs reads before its position
}

// New returns a resampler that filters with pulse and takes about step inputs per output.
// It rounds positions to one part in phases of an input sample.
func New(pulse Pulse, step float64, phases int) *Resampler {
	spread := (kernel.ResampleGroup - 1) * (step - 1)
	before := int(math.Ceil(pulse.HalfWidth-min(spread, 0))) - 1
	band := before + int(math.Ceil(pulse.HalfWidth+max(spread, 0))) + 1
	band += band % 2
	r := &Resampler{before: before, bank: kernel.Bank{
		Weights: make([]float32, phases*band*kernel.ResampleRow), Band: band, Phases: phases,
	}}
	column := make([]float64, band)
	for phase := range phases {
		rows := r.bank.Weights[phase*band*kernel.ResampleRow:]
		for n := range kernel.ResampleGroup {
			pulse.sample(column, float64(phase)/float64(phases)+float64(n)*(step-1)+float64(before))
			for row, weight := range column {
				rows[row*kernel.ResampleRow+2*n] = float32(weight)
				rows[row*kernel.ResampleRow+2*n+1] = float32(weight)
			}
		}
	}
	return r
}

// Span returns the inputs, from first up to but not including end, that [Resampler.Run]
// reads to make n outputs. It is a little wider than the pulse.
func (r *Resampler) Span(position, step float64, n int) (first, end int) {
	lastGroup := position + step*float64((n-1)/kernel.ResampleGroup*kernel.ResampleGroup)
	// Rounding to the nearest phase can move a group on by one input.
	return int(math.Floor(position)) - r.before, int(math.Floor(lastGroup)) + 1 - r.before + r.bank.Band + kernel.ResampleGroup
}

// Run sets dst[i] to the filtered value of src at position + i·step. src must hold all of
// [Resampler.Span]. The step may differ from New's by a clock's error: outputs are placed
// in groups of eight, within which New's step holds.
func (r *Resampler) Run(dst, src []complex64, position, step float64) {
	nearestPhase := position - float64(r.before) + 0.5/float64(r.bank.Phases)
	// Converting a float that is out of range gives a different integer on each kind of CPU.
	if !(nearestPhase >= 0 && nearestPhase < fixedOne && step >= 0 && step < fixedOne/kernel.ResampleGroup) {
		panic("resample: a position or step is out of range")
	}
	kernel.Resample(dst, src, &r.bank, uint64(nearestPhase*fixedOne), uint64(step*kernel.ResampleGroup*fixedOne+0.5))
}

// PeakGain returns the largest output that inputs of size 1 can give.
func (r *Resampler) PeakGain() float64 {
	var peak float64
	for phase := range r.bank.Phases {
		for n := range kernel.ResampleGroup {
			var sum float64
			for row := range r.bank.Band {
				sum += math.Abs(float64(r.bank.Weights[(phase*r.bank.Band+row)*kernel.ResampleRow+2*n]))
			}
			peak = max(peak, sum)
		}
	}
	return peak
}
