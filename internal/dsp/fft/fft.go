// Package fft is the fast Fourier transform of the sample path: radix 2, in Pease's form, on
// complex64. BenchmarkAgainstGonum shows why it is not gonum's.
package fft

import (
	"math"
	"math/bits"
	"math/cmplx"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// Plan holds the tables for one length. Goroutines may share it.
type Plan struct {
	twiddles [][]complex64 // for each stage
	// The stages leave bin k at bins[k], and bin -k at mirroredBins[k].
	bins, mirroredBins []uint16
}

// New returns a plan for 2^stages points, up to 65536.
func New(stages int) *Plan {
	n := 1 << stages
	p := &Plan{bins: make([]uint16, n), mirroredBins: make([]uint16, n)}
	for stage := range stages {
		twiddles := make([]complex64, n/2)
		for i := range twiddles {
			twiddles[i] = complex64(cmplx.Rect(1, -2*math.Pi*float64(i>>stage<<stage)/float64(n)))
		}
		p.twiddles = append(p.twiddles, twiddles)
	}
	for k := range n {
		p.bins[k] = bits.Reverse16(uint16(k)) >> (16 - stages)
		p.mirroredBins[-k&(n-1)] = p.bins[k]
	}
	return p
}

// Forward replaces x by its spectrum. It overwrites work, which is as long.
func (p *Plan) Forward(x, work []complex64) { p.transform(x, work, p.bins) }

// Inverse undoes Forward, but for a factor of the length.
func (p *Plan) Inverse(x, work []complex64) { p.transform(x, work, p.mirroredBins) }

func (p *Plan) transform(x, work []complex64, order []uint16) {
	from, to := x, work
	for _, twiddles := range p.twiddles {
		kernel.Butterflies(to, from, twiddles)
		from, to = to, from
	}
	if len(p.twiddles)%2 == 0 {
		copy(work, x)
	}
	x = x[:len(order)]
	for k, place := range order {
		x[k] = work[place]
	}
}
