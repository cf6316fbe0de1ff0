package monitor

import (
	"cmp"
	"math"
	"time"

	"github.com/zcradio/zcradio/internal/live/metrics"
)

const (
	defaultSpan   = 12 * time.Second
	recentFrames  = 12
	waterfallRows = 96
)

// history is all that the page shows. Its frames, segments, trace and
// constellation never change once stored, so a snapshot may share them.
type history struct {
	title    string
	rounds   rounds
	claims   claims
	traffic  traffic
	packets  *Packets
	warnings []string

	slots         [metrics.UnreadableSlot + 1]int64
	overlaps      int64
	lastCollision time.Duration

	frames            ring[heardFrame]
	goodFrames        int64
	badFrames         int64
	segments          ring[*segment]
	trace             *Trace
	constellation     *Constellation
	noiseFloor        *float64
	threshold, margin *float64
}

func newHistory(config Config) history {
	return history{
		title:    config.Title,
		rounds:   newRounds(config.RoundSlots),
		traffic:  newTraffic(cmp.Or(config.Span, defaultSpan)),
		frames:   newRing[heardFrame](recentFrames),
		segments: newRing[*segment](waterfallRows),
	}
}

func (h *history) countSlots(kind metrics.SlotKind, end time.Duration, count int) {
	h.slots[kind] += int64(count)
	if kind == metrics.CollidedSlot {
		h.collide(end)
	}
}

func (h *history) collide(at time.Duration) {
	h.lastCollision = max(h.lastCollision, at)
	h.traffic.collide(at)
}

func (h *history) hear(frame heardFrame) {
	h.frames.push(frame)
	if frame.FCSOK {
		h.goodFrames++
	} else {
		h.badFrames++
	}
}

// ring keeps the newest values pushed into it.
type ring[T any] struct {
	values []T
	oldest int
}

func newRing[T any](size int) ring[T] { return ring[T]{values: make([]T, 0, size)} }

func (r *ring[T]) push(value T) {
	if len(r.values) < cap(r.values) {
		r.values = append(r.values, value)
		return
	}
	r.values[r.oldest] = value
	r.oldest = (r.oldest + 1) % len(r.values)
}

// newest returns the value pushed last, of which there must be one.
func (r *ring[T]) newest() *T { return &r.values[(r.oldest+len(r.values)-1)%len(r.values)] }

// ordered returns a copy of the values, oldest first.
func (r *ring[T]) ordered() []T {
	return append(append(make([]T, 0, len(r.values)+1), r.values[r.oldest:]...), r.values[:r.oldest]...)
}

// finite returns nil for the values that JSON cannot hold.
func finite(value float64) *float64 {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return nil
	}
	return &value
}

// rounded keeps a number short in JSON, and turns one that JSON cannot hold into zero.
func rounded(value float64, decimals int) float64 {
	scale := math.Pow10(decimals)
	if result := finite(math.Round(value*scale) / scale); result != nil {
		return *result
	}
	return 0
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1e3 }

func microseconds(d time.Duration) float64 { return d.Seconds() * 1e6 }
