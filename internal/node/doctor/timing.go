package doctor

import (
	"cmp"
	"context"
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

// switches holds, in order of size, how long each stop and restart left the radio deaf.
type switches []time.Duration

// measureSwitches restarts reception. A switch to transmission takes the same USB requests,
// but would put a carrier on the air.
func measureSwitches(ctx context.Context, radio *hackrf.Radio) (times switches, err error) {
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
	slices.Sort(times)
	return times, nil
}

func (s switches) median() time.Duration { return s[len(s)/2] }
func (s switches) worst() time.Duration  { return s[len(s)-1] }

func (s switches) finding() Finding {
	return found("switch time", Good, "%s to stop and start again, and %s at worst in %d tries (receiving only)",
		milliseconds(s.median()), milliseconds(s.worst()), len(s)).measuring(s.median().Seconds(), "s")
}

// recommend adds up the worst case from a sample at the antenna to a burst that it causes.
func recommend(p processor, stream stream, s switches) Finding {
	transfer := p.rate.Duration(transferSamples)
	decode := time.Duration(float64(transfer) / p.speed())
	need := transfer + stream.worstDelay + decode + p.modulate + s.worst()
	for _, candidate := range profile.Stretched() {
		if float64(candidate.Timing.Turnaround) >= headroom*float64(need) {
			return found("timing", Good, "use --timing %v (%s): a reply takes up to %s of the %v that it allows",
				candidate, candidate.Describe(), milliseconds(need), candidate.Timing.Turnaround).measuring(need.Seconds(), "s")
		}
	}
	return found("timing", Warning, "a reply takes up to %s, too long for any timing: node will miss its deadlines, though rx and tx work",
		milliseconds(need)).measuring(need.Seconds(), "s")
}
