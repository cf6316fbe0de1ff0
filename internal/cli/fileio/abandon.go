package fileio

import (
	"context"
	"sync/atomic"
	"time"
)

// abandoned ends when the program is about to exit without waiting for its command.
var abandoned, abandon = context.WithCancel(context.Background())

// completing counts the files that are registered and not yet complete.
var completing atomic.Int32

// OnAbandon has Abandon call complete, on a goroutine of its own, unless release came first.
func OnAbandon(complete func()) (release func()) {
	completing.Add(1)
	stop := context.AfterFunc(abandoned, func() {
		defer completing.Add(-1)
		complete()
	})
	return func() {
		if stop() {
			completing.Add(-1)
		}
	}
}

// Abandon completes the open files of a command that is blocked, as on a pipe that nobody
// reads. It waits for them until the timeout, since one may be that pipe.
func Abandon(timeout time.Duration) {
	abandon()
	for deadline := time.Now().Add(timeout); completing.Load() > 0 && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
}
