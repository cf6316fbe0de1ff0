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
)

func (k key) with(label uint64) key { return key(kernel.Mix(kernel.Mix(uint64(k)) + label)) }

// angle returns a uniform angle in radians.
func (k key) angle() float64 { return 2 * math.Pi * float64(k>>11) / (1 << 53) }
