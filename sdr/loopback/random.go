// This file gives each use of randomness, such as one receiver's noise, a reproducible stream
// of its own: a counter-based generator whose key is a hash of the seed and a label.

package loopback

import (
	"math"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// key seeds one random quantity. It is derived from what the quantity is, never from the order
// of the work, so that scheduling cannot change a result.
type key uint64

// Labels that derive independent keys from one.
const (
	noiseLabel = iota
	driftLabel
	toneLabel
	sendLabel
	phaseLabel
	multipathLabel
	distortionLabel
	interferenceLabel
	linkLabel
	phaseNoiseLabel
	gainStepLabel
	swingLabel
	playbackLabel
)

func (k key) with(label uint64) key { return key(kernel.Mix(kernel.Mix(uint64(k)) + label)) }

// uniform returns a number from 0 up to 1.
func (k key) uniform() float64 { return float64(k>>11) / (1 << 53) }

// normal returns a Gaussian number of unit variance, by Box and Muller's method.
func (k key) normal() float64 {
	return math.Sqrt(-2*math.Log1p(-k.uniform())) * math.Cos(k.with(0).angle())
}

// linkTo returns the key of the path between two radios, which is the same in both directions.
func (k key) linkTo(other key) key { return min(k, other).with(linkLabel).with(uint64(max(k, other))) }

// angle returns a uniform angle in radians.
func (k key) angle() float64 { return 2 * math.Pi * float64(k>>11) / (1 << 53) }
