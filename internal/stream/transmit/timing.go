// This file places a capture's frames at their recorded times.

package transmit

import (
	"errors"
	"fmt"
	"time"
)

const (
	// MaxPause bounds a silence between frames, since even that takes 40 MB a second in a file.
	MaxPause = time.Hour
	// leastPause leaves room for the ramps of two frames.
	leastPause = 2 * time.Microsecond
)

// timetable keeps the time from a capture's first frame to each of the others. A frame whose time
// comes before the last one has ended follows that after a gap, and later frames are on time again.
type timetable struct {
	gap     time.Duration
	first   time.Time
	lastEnd time.Duration
	// mostLate is the longest that a frame had to wait.
	mostLate time.Duration
}

// place returns a frame's start, counted from the first one's, and whether that is late.
func (t *timetable) place(recorded time.Time, airtime time.Duration) (start time.Duration, late bool, err error) {
	if recorded.IsZero() {
		return 0, false, errors.New("it has no time, which --keep-timing needs")
	}
	if t.first.IsZero() {
		t.first, t.lastEnd = recorded, airtime
		return 0, false, nil
	}
	switch pause := recorded.Sub(t.first.Add(t.lastEnd)); {
	case pause.Abs() > MaxPause:
		return 0, false, fmt.Errorf("its time is %v from the frame before, and the limit of --keep-timing is %v", pause.Round(time.Second), MaxPause)
	case pause < leastPause:
		gap := max(t.gap, leastPause)
		start, late, t.mostLate = t.lastEnd+gap, true, max(t.mostLate, gap-pause)
	default:
		start = t.lastEnd + pause
	}
	t.lastEnd = start + airtime
	return start, late, nil
}
