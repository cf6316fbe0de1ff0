// What held a run back, where that was another user of the band or the radios' overruns. Each
// cause is named only if the run's own counts show that it did the harm.

package sim

import (
	"fmt"
	"math"
	"time"
)

const (
	// notableHarm is the share of the frames, or of the turns, from which a cause is named.
	notableHarm = 0.05
	// fewestFrames and fewestVoids keep chance from being named as a cause.
	fewestFrames, fewestVoids = 20, 5
)

// harm adds up what the stations' links and MACs counted.
type harm struct {
	senders, turns, collided int64
	// strangeSlots is the most unacknowledged slots that any station counted.
	strangeSlots, beacons int64
}

func harmOf(r *Result) (h harm) {
	for i := range r.Stations {
		s := &r.Stations[i]
		if s.Sender {
			h.senders++
		}
		h.turns, h.collided = h.turns+s.Link.Turns, h.collided+s.Collisions
		h.strangeSlots, h.beacons = max(h.strangeSlots, s.ZC.UnackedSlots), max(h.beacons, s.Link.Beacons)
	}
	return h
}

// Impediment says how interference or overruns held a run back, or returns "" if neither did.
func Impediment(c Config, r Result) string {
	h := harmOf(&r)
	// Each void costs a sender about one turn.
	voidedTurns := float64(r.Radio.TimingLosses) * float64(h.senders) / float64(max(len(r.Stations), 1))
	switch {
	case c.MAC == ZC && r.Radio.MissedDeadlines <= r.Radio.Bursts && voidedTurns >= max(fewestVoids, 2*notableHarm*float64(h.turns)):
		return fmt.Sprintf("overruns voided a slot count %d times, and a station listens for a round after each", r.Radio.TimingLosses)
	case c.Channel.HasInterference() && c.Engine == SampleEngine && h.strangeSlots > fewestFrames+2*(h.turns+h.beacons):
		return fmt.Sprintf("other users' energy is counted as slots: a station counted %d without an ACK, where the network sent %d turns in all",
			h.strangeSlots, h.turns+h.beacons)
	}
	return causeOfFrameLoss(&c, &r, h)
}

// causeOfFrameLoss blames interference only for the losses that nothing else explains, since a
// frame can survive an overlap.
func causeOfFrameLoss(c *Config, r *Result, h harm) string {
	if r.attempts < fewestFrames {
		return ""
	}
	failed := float64(r.failedAttempts) / float64(r.attempts)
	collided, noise, cut := min(float64(h.collided)/float64(max(h.turns, 1)), 1), c.NoiseLoss(), min(shareCutByOverruns(c, r), failed)
	spared, overlapped := (1-collided)*(1-noise)*(1-cut), 1-r.EscapedShare()
	switch interfered := min((spared-(1-failed))/max(spared, notableHarm), overlapped); {
	case interfered >= max(notableHarm, collided, noise, cut):
		return fmt.Sprintf("%.0f%% of the data frames failed, and other users of the band overlapped %.0f%%", 100*failed, 100*overlapped)
	case cut >= max(notableHarm, collided, noise):
		return fmt.Sprintf("%.0f%% of the data frames failed, and the radios' %d overruns will have cut about %.0f%%", 100*failed, r.Radio.Overruns, 100*cut)
	}
	return ""
}

// shareCutByOverruns returns the chance that an overrun at the measured rate touches the longest frame.
func shareCutByOverruns(c *Config, r *Result) float64 {
	if r.Radio.Overruns == 0 {
		return 0
	}
	var airtime time.Duration
	for id, spec := range c.Stations {
		if spec = spec.withDefaults(ID(id)); len(spec.Traffic) > 0 {
			airtime = max(airtime, spec.Mode.Airtime(spec.Traffic.LongestBytes(spec.Bytes)))
		}
	}
	spoilt := float64(r.Radio.Overruns)*airtime.Seconds() + r.Radio.Lost.Seconds()
	return -math.Expm1(-spoilt / r.Radio.Listened.Seconds())
}
