// Package hostclock is the computer's clock as a radio driver sees it. Tests slow it
// down together with a simulated radio, so that deadlines hold on a busy machine.
package hostclock

import "time"

// SpeedPercent is the clock's rate against the wall's. Only tests change it, before any use.
var SpeedPercent time.Duration = 100

var start = time.Now()

// Now returns the time since the program started.
func Now() time.Duration { return time.Since(start) * SpeedPercent / 100 }

// Wall returns how long d lasts on the wall clock.
func Wall(d time.Duration) time.Duration { return d * 100 / SpeedPercent }
