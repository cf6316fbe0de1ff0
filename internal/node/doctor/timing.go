package doctor

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

const (
	switchTrials = 20
	// headroom allows for a host that is busier in use than under examination.
	headroom = 1.25
)

// trials holds the times that several tries took.
type trials []time.Duration

// measureSwitches times how long a restart of reception leaves the radio deaf.
// A switch to transmission takes the same USB requests, but would put a carrier on the air.
func measureSwitches(ctx context.Context, radio *hackrf.Radio) (times trials, err error) {
	buffer := make([]complex64, transferSamples)
	var stopped time.Duration
	for trial := range switchTrials + 1 {
		receiver, err := radio.Receive(ctx)
		if err != nil {
			return nil, err
		}
		count, err := receiver.Read(buffer)
		now := driver.HostTime()
		if trial > 0 {
			times = append(times, max(0, now-stopped-radio.SampleRate().Duration(sdr.SampleCount(count))))
		}
		if stopped, err = now, cmp.Or(err, receiver.Close()); err != nil {
			return nil, err
		}
	}
	return times, nil
}

func (t trials) median() time.Duration { return median(t) }
func (t trials) worst() time.Duration  { return slices.Max(t) }

func (t trials) String() string {
	return fmt.Sprintf("%s (%s at worst)", milliseconds(t.median()), milliseconds(t.worst()))
}

func median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }

func switchFinding(s trials) Finding {
	return found("switch time", Good, "%s to stop and start again, and %s at worst in %d tries (receiving only)",
		milliseconds(s.median()), milliseconds(s.worst()), len(s)).measuring(s.median().Seconds(), "s")
}

// recommend adds up the worst case from a sample at the antenna to a burst that it causes.
func recommend(p processor, stream stream, s trials) Finding {
	_, finding := chooseTiming(p.rate.Duration(transferSamples)+stream.lag.worstDelay()+p.decodeTime()+p.modulate+s.worst(), 0)
	return finding
}

// chooseTiming returns the quickest stretched profile with headroom for a reply and for the jitter, or zero.
func chooseTiming(reply, jitter time.Duration) (profile.Profile, Finding) {
	for _, candidate := range profile.Stretched() {
		if float64(candidate.Timing.Turnaround) >= headroom*float64(reply) && float64(candidate.Timing.Jitter) >= headroom*float64(jitter) {
			return candidate, found("timing", Good, "use --timing %v (%s): a reply takes up to %s of the %v that it allows",
				candidate, candidate.Describe(), milliseconds(reply), candidate.Timing.Turnaround).measuring(reply.Seconds(), "s")
		}
	}
	need := "a reply takes up to " + milliseconds(reply)
	if jitter > 0 {
		need += " with a jitter of " + milliseconds(jitter)
	}
	return profile.Profile{}, found("timing", Warning, "%s, too long for any timing: node will miss its deadlines, though rx and tx work", need).
		measuring(reply.Seconds(), "s")
}
