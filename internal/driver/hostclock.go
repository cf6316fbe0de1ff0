package driver

import "time"

// HostSpeedPercent is the rate of the host clock, which drivers read, against the wall clock.
// Tests lower it before any use, together with a simulated radio's, so that deadlines hold on a
// busy machine.
var HostSpeedPercent time.Duration = 100

var start = time.Now()

// HostTime returns the host clock: the time since the program started.
func HostTime() time.Duration { return time.Since(start) * HostSpeedPercent / 100 }

// WallDuration returns how long d lasts on the wall clock.
func WallDuration(d time.Duration) time.Duration { return d * 100 / HostSpeedPercent }
