package energy

import (
	"math"
	"slices"
)

const (
	floorMemory = 2048 // idle ticks over which the floor is averaged
	youngFloor  = 256  // ticks until a floor's own variance is believed
	// leastFreedom bounds how narrow a young floor's noise may look, since a frame's edge
	// among its first ticks looks the same.
	leastFreedom = 3
)

// moments are the mean and variance of some ticks' energies.
type moments struct{ count, mean, variance float64 }

// momentsOf measures ticks, taking none as more than ceiling.
func momentsOf(ticks []float32, ceiling float32) moments {
	var sum, squares float64
	for _, energy := range ticks {
		if energy > ceiling {
			energy = ceiling
		}
		sum += float64(energy)
		squares += float64(energy) * float64(energy)
	}
	count := float64(len(ticks))
	return moments{count, sum / count, max(squares/count-sum*sum/(count*count), 0)}
}

// roughness is the variance over that of white noise of the same mean. Coloured noise has
// more than 1. A single 802.11b signal, whose chips all have one energy, has far less.
func (m moments) roughness() float64 { return m.variance * tickFreedom / (m.mean * m.mean) }

// noiseFloor follows the energy of idle ticks.
type noiseFloor struct {
	moments
	stepEnergy float64 // of one sample that is one quantiser step off
}

// restart forgets all but the given ticks, and leaves out those that stand far above their
// median: clicks, or the edge of a frame.
func (f *noiseFloor) restart(ticks []float32) {
	var room [historyTicks]float32
	sorted := append(room[:0], ticks...)
	slices.Sort(sorted)
	limit := 3*max(sorted[len(sorted)/2], 0) + 8*float32(f.stepEnergy)
	ordinary, _ := slices.BinarySearch(sorted, math.Nextafter32(limit, math.MaxFloat32))
	f.moments = momentsOf(sorted[:ordinary], limit)
}

func (f *noiseFloor) learn(more moments) {
	f.count = min(f.count+more.count, floorMemory)
	share, shift := more.count/f.count, more.mean-f.mean
	f.mean += share * shift
	f.variance += share * (more.variance - f.variance + (1-share)*shift*shift)
}

// grain returns the energy of one independent noise sample, the unit of every threshold.
// As variance over mean it measures the noise's density, whatever band the noise fills, and
// it is about one step's energy when the noise is rare flips of the last bit.
func (f *noiseFloor) grain() float64 {
	grain := max(f.mean/tickFreedom, f.stepEnergy/4)
	if f.variance <= grain*f.mean || f.mean <= 0 {
		return grain
	}
	if f.count < youngFloor {
		return min(f.variance/f.mean, max(f.mean/leastFreedom, 2*f.stepEnergy))
	}
	return f.variance / f.mean
}

// uncertainty returns the standard error of the mean.
func (f *noiseFloor) uncertainty() float64 { return math.Sqrt(f.mean * f.grain() / f.count) }

// mayBeDip reports that a few ticks lie so far above the floor that they may be part of a
// weak frame. A floor that learnt from those would creep up and swallow the frame.
func (f *noiseFloor) mayBeDip(ticks moments) bool {
	const longestDip, grains = 40, 2
	return f.count >= youngFloor && ticks.count <= longestDip && ticks.mean > f.mean+grains*f.grain()
}

// silent reports that the samples hardly ever change.
func (f *noiseFloor) silent() bool { return f.mean < f.stepEnergy/4 }

// signalLike reports that ticks are smoother than a limit on their roughness. Within a few
// quantiser steps that means nothing: a last bit that toggles is smooth too.
func (f *noiseFloor) signalLike(ticks moments, limit float64) bool {
	return ticks.mean > tickFreedom*f.stepEnergy && ticks.roughness() < limit
}

// tooSmooth reports that noise would give a floor this smooth less than once in a million
// times, by Wilson and Hilferty's form of the chi-squared distribution.
func (f *noiseFloor) tooSmooth() bool {
	const sigmas = 5.5
	spread := 2 / (9 * (f.count - 1))
	root := 1 - spread - sigmas*math.Sqrt(spread)
	return f.signalLike(f.moments, root*root*root)
}
