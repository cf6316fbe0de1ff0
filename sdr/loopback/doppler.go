// This file makes Rayleigh fading that evolves in time, by Clarke's model: each path is a sum of
// sinusoids, one for each direction from which it arrives. Its gain is a function of the link
// and the true time alone, so all bursts on a link, in either direction, meet the same fades.

package loopback

import (
	"math"
	"math/cmplx"
	"slices"
)

const (
	// raysPerPath makes deep fades as likely as Rayleigh's, to within 2%.
	raysPerPath = 32
	// knotsPerCycle is how often the gains are computed in a cycle of the Doppler frequency.
	// Straight lines between them are right to -58 dB.
	knotsPerCycle = 64
)

// fadingProcess steps through the gains of a link's paths, each of unit mean power.
type fadingProcess struct{ rays []ray }

type ray struct{ phasor, turn complex128 }

// seek starts at a time, with steps of so many samples. The Doppler shift is in cycles a sample.
func (f *fadingProcess) seek(link key, paths int, doppler float64, at instant, step int) {
	f.rays = slices.Grow(f.rays[:0], paths*raysPerPath)
	for path := range uint64(paths) {
		// Evenly spaced directions give the autocorrelation J0. Each path's are turned by
		// an angle of its own, so that no two paths share a frequency.
		k := link.with(path)
		for n := range uint64(raysPerPath) {
			radians := 2 * math.Pi * doppler * math.Cos(math.Pi*(float64(n)+k.uniform())/raysPerPath)
			f.rays = append(f.rays, ray{
				phasor: cmplx.Rect(1/math.Sqrt(raysPerPath), k.with(n).angle()+radians*float64(at)),
				turn:   cmplx.Rect(1, radians*float64(step)),
			})
		}
	}
}

// next gives the paths' gains, and moves on by a step.
func (f *fadingProcess) next(gains []complex64) {
	for path := range gains {
		var sum complex128
		rays := f.rays[path*raysPerPath:][:raysPerPath]
		for i := range rays {
			sum += rays[i].phasor
			rays[i].phasor *= rays[i].turn
		}
		gains[path] = complex64(sum)
	}
}
