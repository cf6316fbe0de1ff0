package live

import (
	"context"
	"time"
)

const (
	// maxLag is how far a stream may fall behind and still hurry to catch up. Time lost
	// beyond it is not made up, or a pause would be followed by a long rush.
	maxLag = 100 * time.Millisecond
	// readingWindow is the wall time behind each paceReading.
	readingWindow = time.Second
)

// paceReading is how a stream kept up over about a second.
type paceReading struct {
	// Margin is 1 less the time spent working over the time allowed for that work.
	// It is negative when the host cannot keep up.
	Margin float64
	// Speed is stream time over wall time.
	Speed float64
	// Lost is the wall time that will not be made up: the stream now stays that much further behind.
	Lost time.Duration
}

// pacer holds a stream that could run faster to the wall clock, and measures how much of the
// wall clock the work leaves. It serves one goroutine.
type pacer struct {
	speed     float64
	onReading func(paceReading)

	// due is the wall time at which the stream should be at position.
	due      time.Time
	position time.Duration

	windowStart       time.Time
	streamed, allowed time.Duration
	waited, lost      time.Duration
}

// newPacer returns a pacer for a stream that starts now and should run at speed times the
// wall clock. It calls onReading about once a second.
func newPacer(speed float64, onReading func(paceReading)) *pacer {
	now := time.Now()
	return &pacer{speed: speed, onReading: onReading, due: now, windowStart: now}
}

// SetSpeed changes the speed from now on, and forgets any lag.
func (p *pacer) SetSpeed(speed float64) {
	now := time.Now()
	*p = pacer{speed: speed, onReading: p.onReading, position: p.position, due: now, windowStart: now}
}

// Wait sleeps until the wall clock has reached a stream that is at position, or ctx ends.
func (p *pacer) Wait(ctx context.Context, position time.Duration) {
	p.due = p.due.Add(time.Duration(float64(position-p.position) / p.speed))
	now := time.Now()
	switch early := p.due.Sub(now); {
	case early > 0:
		select {
		case <-time.After(early):
		case <-ctx.Done():
		}
	case early < -maxLag:
		p.due, p.lost = now.Add(-maxLag), p.lost-early-maxLag
	}
	p.Waited(position, time.Since(now))
}

// Waited takes the place of Wait for a stream that a radio or a pipe paces: the stream
// is at position, and the caller spent the given time blocked on its way there.
func (p *pacer) Waited(position, blocked time.Duration) {
	p.streamed += position - p.position
	p.allowed += time.Duration(float64(position-p.position) / p.speed)
	p.waited += blocked
	p.position = position

	now := time.Now()
	elapsed := now.Sub(p.windowStart)
	if elapsed < readingWindow || p.allowed <= 0 {
		return
	}
	p.onReading(paceReading{
		Margin: 1 - float64(elapsed-p.waited)/float64(p.allowed),
		Speed:  float64(p.streamed) / float64(elapsed),
		Lost:   p.lost,
	})
	p.windowStart, p.streamed, p.allowed, p.waited, p.lost = now, 0, 0, 0, 0
}
