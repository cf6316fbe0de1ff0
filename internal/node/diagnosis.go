package node

import (
	"fmt"
	"maps"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/station"
)

const (
	// repeatInterval is the least time between two warnings of one fault.
	repeatInterval = 30 * time.Second
	// discoveryTimeout is how long a node waits to hear another before it says so.
	discoveryTimeout = 10 * time.Second
	// unansweredTurns is how many turns without a block ACK count as a fault.
	unansweredTurns = 8
)

// Diagnosis turns a node's statuses into warnings that name a cause and what to do about it.
type Diagnosis struct {
	network profile.Network
	last    Status
	// answered holds the link's counts from the last block ACK, or from when none was due.
	answered   station.Stats
	lastWarned map[string]time.Duration
}

// NewDiagnosis returns a diagnosis for a node on a network.
func NewDiagnosis(network profile.Network) *Diagnosis {
	return &Diagnosis{network: network, lastWarned: map[string]time.Duration{}}
}

// Warnings returns what has gone wrong since the last call.
func (d *Diagnosis) Warnings(now Status) (warnings []string) {
	maps.DeleteFunc(d.lastWarned, func(_ string, at time.Duration) bool { return now.At-at >= repeatInterval })
	warn := func(topic, format string, args ...any) {
		if _, recent := d.lastWarned[topic]; !recent {
			d.lastWarned[topic] = now.At
			warnings = append(warnings, fmt.Sprintf(format, args...))
		}
	}
	peers := 0
	for _, neighbour := range now.Neighbours {
		if neighbour.Network == d.network {
			peers++
			continue
		}
		warn(neighbour.Address.String(), "timing mismatch: node %v runs with %v, and this one with %v; all need the same",
			neighbour.Address, neighbour.Network, d.network)
	}
	if radio := now.Radio; radio.MissedDeadlines > d.last.Radio.MissedDeadlines {
		warn("late", "missed deadlines: %d of %d bursts were up to %v late and were not sent; %s", radio.MissedDeadlines,
			radio.MissedDeadlines+radio.Bursts, radio.WorstLateness.Round(100*time.Microsecond), d.adviceOnLateness(radio.WorstLateness))
	}
	if radio := now.Radio; radio.TimingLosses > d.last.Radio.TimingLosses {
		warn("timing", "USB has lost samples (%s), which voids the slot count for a round (%d so far); %s",
			describeShortfalls(radio), radio.TimingLosses, adviceOnShortfalls(radio))
	} else if radio.Overruns+radio.Underruns > d.last.Radio.Overruns+d.last.Radio.Underruns && radio.TimingLosses == 0 {
		warn("shortfalls", "USB has briefly lost samples (%s); the slot count holds, but each breaks any frame under way; %s",
			describeShortfalls(radio), adviceOnShortfalls(radio))
	}
	if len(now.Neighbours) == 0 && now.At >= discoveryTimeout {
		warn("alone", "no other node is heard (%d damaged frames so far): %s", now.BadFrames, d.adviceOnNoNeighbours(now))
	}
	// Turns with no retries in them were broadcasts, which nobody answers.
	if now.Link.Acked > d.answered.Acked || peers == 0 || now.Link.Retries == d.answered.Retries {
		d.answered = now.Link
	} else if now.Link.Turns-d.answered.Turns >= unansweredTurns {
		warn("unanswered", "a node is heard but acknowledges nothing: it may miss its deadlines, or hear this one too weakly for --rate")
	}
	d.last = now
	return warnings
}

func (d *Diagnosis) adviceOnLateness(lateness time.Duration) string {
	for _, p := range profile.Stretched() {
		if p.Timing.Turnaround >= d.network.Profile.Timing.Turnaround+lateness {
			return fmt.Sprintf("if that goes on, use --timing %v on every node", p)
		}
	}
	return "no timing allows for that: free this computer's CPU and USB, and run 'zcradio doctor'"
}

func describeShortfalls(radio driver.Stats) string {
	text := fmt.Sprintf("%d overruns, %d underruns", radio.Overruns, radio.Underruns)
	if radio.LongestShortfall > 0 {
		text += fmt.Sprint(", the longest measured ", radio.LongestShortfall.Round(time.Microsecond))
	}
	return text
}

func adviceOnShortfalls(radio driver.Stats) string {
	flag := "--sample-rate"
	if radio.Underruns == 0 {
		flag = "--rx-sample-rate"
	} else if radio.Overruns == 0 {
		flag = "--tx-sample-rate"
	}
	return "give the radio a bus of its own, or lower " + flag
}

// adviceOnNoNeighbours names a cause only if the node's counts show it.
func (d *Diagnosis) adviceOnNoNeighbours(now Status) string {
	// A node that loses its count listens for a round before it sends.
	round := time.Duration(d.network.Slots) * d.network.Profile.Timing.Slot
	switch {
	case now.Link.Turns > 0 && now.Radio.Bursts == 0 && now.Radio.MissedDeadlines > 0:
		return "nor has this one sent, because it misses every deadline"
	case now.Link.Turns > 0:
		return "check channel, cable, attenuation and gains"
	case time.Duration(now.Radio.TimingLosses)*2*round >= now.At:
		return "nor has this one sent, because lost samples keep voiding its slot count"
	case now.ForeignFrames > 0:
		return fmt.Sprintf("nor has this one sent, and %d frames of other Wi-Fi were heard: try another channel, or a cable", now.ForeignFrames)
	}
	return "nor has this one sent; 'zcradio slots' shows whether the channel is ever quiet"
}
