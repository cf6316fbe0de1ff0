package driver

import "time"

// Tests put a process on a simulated radio's clock, which waits for a busy machine. They set these before any use.
var (
	// HostTime returns the host clock, which drivers read: the time since the program started.
	HostTime = func() time.Duration { return time.Since(start) }
	// HostSpeedPercent is the most that the host clock runs at against the wall clock.
	HostSpeedPercent time.Duration = 100
)

var start = time.Now()

// WallDuration returns how long d lasts on the wall clock.
func WallDuration(d time.Duration) time.Duration { return d * 100 / HostSpeedPercent }
