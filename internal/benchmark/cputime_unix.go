//go:build unix

package benchmark

import (
	"syscall"
	"time"
)

// cpuTime returns what the process has used so far, or zero if the system does not tell.
func cpuTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // A failure leaves it zero.
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
