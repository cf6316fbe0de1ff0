// This file is the round clock: network time as a line over the station's receive clock. A
// second-order phase-locked loop holds it to the mean of all stations' pulses, which is mutual
// synchronisation: no station is the reference.

package pipelined

import (
	"math"
	"time"
)

const (
	// The loop's gains for one measurement. It locks to a clock 100 ppm off within the pulse detector's window.
	phaseGain, rateGain = 0.5, 0.1
	// rateLeak draws the rate back to the station's own crystal. Without it, propagation delay
	// would make all stations slow down together for ever.
	rateLeak = 0.015
)

type roundClock struct {
	// The clock reads network at the receive time local, and gains rate seconds a second.
	local, network time.Duration
	rate           float64
}

func (c *roundClock) networkTime(local time.Duration) time.Duration {
	elapsed := local - c.local
	return c.network + elapsed + scale(elapsed, c.rate)
}

func (c *roundClock) localTime(network time.Duration) time.Duration {
	elapsed := network - c.network
	return c.local + elapsed - scale(elapsed, c.rate/(1+c.rate))
}

// step moves the clock at a receive time, and leaves its rate.
func (c *roundClock) step(local, by time.Duration) {
	c.local, c.network = local, c.networkTime(local)+by
}

// track takes how far the others were ahead at a receive time. Measurements come a period or more apart.
func (c *roundClock) track(local, ahead, period time.Duration) {
	elapsed := max(local-c.local, period)
	c.step(local, scale(ahead, phaseGain))
	c.rate += rateGain*float64(ahead)/float64(elapsed) - rateLeak*c.rate
}

func scale(d time.Duration, by float64) time.Duration {
	return time.Duration(math.Round(float64(d) * by))
}
