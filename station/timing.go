// This file names the interframe spaces and slot time that a network shares.

package station

import "github.com/zcradio/zcradio/energy"

// Timing is every interval that the stations of a network must agree on.
// A slow radio is another value.
type Timing = energy.Timing

// StandardTiming returns the timing of 802.11b, with a gap of 30 µs.
func StandardTiming() Timing { return energy.StandardTiming() }
