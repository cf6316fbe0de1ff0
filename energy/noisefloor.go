// This file estimates the noise floor: an exponential moving average of the mean and variance
// of idle windows' energies. It also holds the chi-squared variance test that tells noise from
// a constant-envelope signal.

package energy

import (
	"math"
	"slices"
)

const (
	floorMemory    = 2048 // idle windows over which the floor is averaged
	settledWindows = 256  // windows after which the estimated variance is reliable
	// minDegreesOfFreedom limits the variance of an estimate that has not settled. A frame's
	// edge among its first windows would otherwise pass for narrow-band noise.
	minDegreesOfFreedom = 3
)

// moments are the mean and variance of some windows' energies.
type moments struct{ count, mean, variance float64 }

// momentsOf returns the moments of windows, each clipped to ceiling.
func momentsOf(windows []float32, ceiling float32) moments {
	var sum, squares float64
	for _, energy := range windows {
		if energy > ceiling {
			energy = ceiling
		}
		sum += float64(energy)
		squares += float64(energy) * float64(energy)
	}
	count := float64(len(windows))
	return moments{count, sum / count, max(squares/count-sum*sum/(count*count), 0)}
}

// dispersion is the variance relative to that of white noise with the same mean. Coloured
// noise has more than 1. A single 802.11b signal, whose chips all have the same energy, has
// far less.
func (m moments) dispersion() float64 { return m.variance * degreesOfFreedom / (m.mean * m.mean) }

// noiseFloor is the running estimate of an idle window's energy.
type noiseFloor struct {
	moments
	stepEnergy float64 // of one sample that is one quantiser step off
}

// restart estimates the floor from the given windows alone. It rejects outliers far from
// their median, such as impulses or the edge of a frame.
func (f *noiseFloor) restart(windows []float32) {
	var buffer [historyWindows]float32
	sorted := append(buffer[:0], windows...)
	slices.Sort(sorted)
	median, steps := max(sorted[len(sorted)/2], 0), 8*float32(f.stepEnergy)
	limit := 3*median + steps
	first, _ := slices.BinarySearch(sorted[:len(sorted)/2], median/5-steps)
	ordinary, _ := slices.BinarySearch(sorted, math.Nextafter32(limit, math.MaxFloat32))
	f.moments = momentsOf(sorted[first:ordinary], limit)
}

func (f *noiseFloor) average(more moments) {
	f.count = min(f.count+more.count, floorMemory)
	share, shift := more.count/f.count, more.mean-f.mean
	f.mean += share * shift
	f.variance += share * (more.variance - f.variance + (1-share)*shift*shift)
}

// density returns N0, the energy of one independent noise sample, which is the unit of every
// threshold. Variance over mean gives it whatever band the noise fills, and gives about one
// quantiser step's energy when the noise is rare flips of the last bit.
func (f *noiseFloor) density() float64 {
	density := max(f.mean/degreesOfFreedom, f.stepEnergy/4)
	if f.variance <= density*f.mean || f.mean <= 0 {
		return density
	}
	if f.count < settledWindows {
		return min(f.variance/f.mean, max(f.mean/minDegreesOfFreedom, 2*f.stepEnergy))
	}
	return f.variance / f.mean
}

// standardError returns the standard error of the mean.
func (f *noiseFloor) standardError() float64 { return math.Sqrt(f.mean * f.density() / f.count) }

// sigmasAbove returns by how many standard deviations the mean of some windows exceeds the floor.
func (f *noiseFloor) sigmasAbove(windows moments) float64 {
	density := f.density()
	return (windows.mean - f.mean) / math.Sqrt(max(f.mean, density)*density*(1/windows.count+1/f.count))
}

// mayBeDip reports that a short idle run lies so far above the floor that it may be part of a
// weak frame. Averaging such runs would raise the floor until the frame went undetected.
func (f *noiseFloor) mayBeDip(windows moments) bool {
	const longestDip, marginN0 = 40, 2
	return f.count >= settledWindows && windows.count <= longestDip && windows.mean > f.mean+marginN0*f.density()
}

// silent reports that the samples hardly ever change.
func (f *noiseFloor) silent() bool { return f.mean < f.stepEnergy/4 }

// constantEnvelope reports that the windows' dispersion is below a limit. It is false within a
// few quantiser steps, where a toggling last bit has low dispersion too.
func (f *noiseFloor) constantEnvelope(windows moments, limit float64) bool {
	return windows.mean > degreesOfFreedom*f.stepEnergy && windows.dispersion() < limit
}

// failsNoiseTest reports that noise would have so low a variance less than once in a million
// times, by the Wilson-Hilferty approximation to the chi-squared distribution.
func (f *noiseFloor) failsNoiseTest() bool {
	const sigmas = 5.5
	spread := 2 / (9 * (f.count - 1))
	root := 1 - spread - sigmas*math.Sqrt(spread)
	return f.constantEnvelope(f.moments, root*root*root)
}
