package hackrf

import (
	"time"

	"github.com/zcradio/zcradio/internal/driver"
)

const watchdogTicks = 8

// watchdog times out a radio that does not respond. It counts ticks instead of reading the
// clock, so that time for which the process was suspended does not count.
type watchdog struct {
	ticker *time.Ticker
	ticks  <-chan time.Time
	silent int
}

func newWatchdog() *watchdog {
	ticker := time.NewTicker(driver.WallDuration(responseTimeout / watchdogTicks))
	return &watchdog{ticker: ticker, ticks: ticker.C}
}

func (w *watchdog) feed()         { w.silent = 0 }
func (w *watchdog) count()        { w.silent++ }
func (w *watchdog) expired() bool { return w.silent >= watchdogTicks }
func (w *watchdog) stop()         { w.ticker.Stop() }

// check counts a tick of a stream, and returns an error once the radio has stalled or left the bus.
func (w *watchdog) check(g *guard) error {
	w.count()
	switch {
	case w.expired():
		return ErrStalled
	case w.silent > 1:
		return g.do("answer", device.ping)
	}
	return nil
}
