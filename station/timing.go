package station

import (
	"fmt"
	"time"
)

// Timing is every interval that the stations of a network must agree on.
// A slow radio is another value.
type Timing struct {
	// Slot is the length of an idle mini-slot.
	Slot time.Duration
	// SIFS runs from the end of a data frame to the start of its ACK.
	SIFS time.Duration
	// Gap runs from the last energy of one virtual slot to the start of the next slot.
	Gap time.Duration
	// Turnaround is how long before its start a burst has to be decided on.
	Turnaround time.Duration
	// Jitter is how much early or late a burst may really start.
	Jitter time.Duration
}

// StandardTiming returns the timing of 802.11b, with a gap of 30 µs.
func StandardTiming() Timing {
	const µs = time.Microsecond
	return Timing{Slot: 20 * µs, SIFS: 10 * µs, Gap: 30 * µs, Turnaround: 5 * µs}
}

// longestInterval is far above what the slowest radio needs.
const longestInterval = 10 * time.Second

// Validate says why no network can run on t, or returns nil.
func (t Timing) Validate() error {
	switch {
	case t.Turnaround <= 0 || t.Jitter < 0:
		return fmt.Errorf("the turnaround (%v) must be positive and the jitter (%v) not negative", t.Turnaround, t.Jitter)
	case max(t.Slot, t.SIFS, t.Gap, t.Turnaround, t.Jitter) > longestInterval:
		return fmt.Errorf("no interval of a timing may be longer than %v", longestInterval)
	case t.Slot <= t.Turnaround:
		return fmt.Errorf("a slot of %v leaves no time to sense the medium before a turnaround of %v", t.Slot, t.Turnaround)
	case t.SIFS < t.Turnaround:
		return fmt.Errorf("a SIFS of %v is too short to answer in, with a turnaround of %v", t.SIFS, t.Turnaround)
	case t.Gap <= t.SIFS+t.Turnaround:
		return fmt.Errorf("a gap of %v would run into the ACK: it must be longer than SIFS plus turnaround, %v",
			t.Gap, t.SIFS+t.Turnaround)
	}
	return nil
}
