package hackrf

import (
	"time"

	"github.com/zcradio/zcradio/internal/driver"
)

const watchdogTicks = 8

// watchdog measures a silence in ticks and not by the clock, so that a process that
// was suspended does not wake to blame its radio.
type watchdog struct {
	ticker *time.Ticker
	ticks  <-chan time.Time
	silent int
}

func newWatchdog() *watchdog {
	ticker := time.NewTicker(driver.WallDuration(patience / watchdogTicks))
	return &watchdog{ticker: ticker, ticks: ticker.C}
}

func (w *watchdog) feed()         { w.silent = 0 }
func (w *watchdog) count()        { w.silent++ }
func (w *watchdog) expired() bool { return w.silent >= watchdogTicks }
func (w *watchdog) stop()         { w.ticker.Stop() }

// check counts a tick of a stream, and says why the stream is silent if that is clear.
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
