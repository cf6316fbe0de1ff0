package hackrf

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

// transmission is one stretch of the radio's transmit mode, from start to flush.
//
// Every transfer has the same length, with zeros after the last sample. A short last one would end
// sooner, but libhackrf keeps its length for later reception, which then loses its buffering.
type transmission struct {
	radio *Radio
	// source writes the next samples over a buffer of zeros, or reports that none are left.
	source   func([]sdr.IQ8) bool
	watchdog *watchdog
	stop     func() error
	unwatch  func() bool

	progress atomic.Bool
	sent     chan struct{}
	// mostDelay bounds how far underruns delayed the last sample. finish sets it.
	mostDelay time.Duration
	counted   uint32 // of the firmware's shortfalls

	// These belong to the library's thread.
	begun       bool
	lastFill    time.Duration
	zeroBuffers int
}

func (r *Radio) startTransmission(ctx context.Context, source func([]sdr.IQ8) bool) (*transmission, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	t := &transmission{radio: r, source: source, sent: make(chan struct{}, 1)}
	r.sentShortTransfers = r.config.shortTransfers()
	stop, err := r.startStream(r.config.transmitting(), func(d device) error {
		return d.startTransmit(r.config.TransmitTransfer, t.fill, t.markSent)
	})
	if err != nil {
		return nil, err
	}
	t.stop, t.watchdog = stop, newWatchdog()
	t.unwatch = context.AfterFunc(ctx, func() { _ = stop() }) // abort returns the same result.
	return t, nil
}

func (t *transmission) fill(buffer []sdr.IQ8) bool {
	t.progress.Store(true)
	clear(buffer)
	if t.zeroBuffers == 0 {
		now := driver.HostTime()
		if t.radio.inferShortfall(t.radio.TransmitRate(), len(buffer), t.lastFill, now) {
			t.radio.count(func(s *Stats) { s.Underruns++ })
		}
		// The first buffer goes out even if it is only zeros. libhackrf reads an uninitialised
		// status when that one is refused, and may then fail the start.
		first := !t.begun
		t.begun, t.lastFill = true, now
		if t.source(buffer) || first {
			return true
		}
	}
	// Without a flush, zeros push the last samples out: the library asks for a buffer only
	// when the one transferCount before it has left.
	if t.zeroBuffers++; t.zeroBuffers > transferCount {
		t.markSent()
	}
	return !t.radio.info.Flushes
}

func (t *transmission) markSent() {
	select {
	case t.sent <- struct{}{}:
	default:
	}
}

// check is called at each tick of the watchdog.
func (t *transmission) check() error {
	if t.progress.Swap(false) {
		t.watchdog.feed()
	}
	return t.watchdog.check(&t.radio.guard)
}

// finish waits until the source's last sample has left, stops the radio, and
// adds up the underruns that it counted.
func (t *transmission) finish(ctx context.Context) error {
	if err := firstError(t.waitUntilSent(ctx), t.abort()); err != nil || !t.radio.info.CountsShortfalls {
		return err
	}
	// Read after the stop, when the firmware has taken back the shortfall that ends every stream.
	return t.countUnderruns()
}

// sustain watches a transmission without end until ctx ends or the radio fails, and then stops it.
func (t *transmission) sustain(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			if err := t.abort(); err != nil {
				return err
			}
			return t.countUnderruns()
		case <-t.watchdog.ticks:
			if err := cmp.Or(t.check(), t.countUnderruns()); err != nil {
				_ = t.abort() // The first failure is the cause.
				return err
			}
		}
	}
}

// countUnderruns adds to the radio's totals what the firmware has counted since the last call.
func (t *transmission) countUnderruns() error {
	counters, err := t.radio.readState()
	if err != nil {
		return err
	}
	longest := t.radio.TransmitRate().Duration(counters.longestShortfall)
	t.mostDelay = time.Duration(counters.shortfalls) * longest
	t.radio.count(func(s *Stats) {
		s.Underruns += int(int32(counters.shortfalls - t.counted))
		s.LongestShortfall = max(s.LongestShortfall, longest)
	})
	t.counted = counters.shortfalls
	return nil
}

func (t *transmission) waitUntilSent(ctx context.Context) error {
	for {
		select {
		case <-t.sent:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-t.watchdog.ticks:
			if err := t.check(); err != nil {
				return err
			}
		}
	}
}

func (t *transmission) abort() error {
	t.unwatch()
	t.watchdog.stop()
	return t.stop()
}
