package node

import (
	"fmt"
	"maps"
	"slices"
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
	unansweredTurns, unansweredPipelinedTurns = 8, 64
)

// Diagnosis turns a node's statuses into warnings that name a cause and what to do about it.
type Diagnosis struct {
	network profile.Network
	last    Status
	// answered holds the link's counts from the last block ACK, or from when none was due.
	answered station.Stats
	pipeline pipelineEvidence

	now        time.Duration
	warnings   []string
	lastWarned map[string]time.Duration
}

// NewDiagnoses returns a diagnosis for each of some nodes that share a radio and their settings.
// A fault that several of them see is told once.
func NewDiagnoses(config Config, nodes int) []Diagnosis {
	d := Diagnosis{network: config.Network, lastWarned: map[string]time.Duration{}}
	if config.Network.Profile.IsPipelined() {
		d.pipeline.settings, _ = config.Settings() // New has refused bad ones.
		d.pipeline.lead = config.lead()
	}
	return slices.Repeat([]Diagnosis{d}, nodes)
}

func (d *Diagnosis) warn(topic, format string, args ...any) {
	if _, recent := d.lastWarned[topic]; !recent {
		d.lastWarned[topic] = d.now
		d.warnings = append(d.warnings, fmt.Sprintf(format, args...))
	}
}

// Warnings returns what has gone wrong since the last call.
func (d *Diagnosis) Warnings(now Status) []string {
	maps.DeleteFunc(d.lastWarned, func(_ string, at time.Duration) bool { return now.At-at >= repeatInterval })
	d.now, d.warnings = now.At, nil
	peers, patience := d.checkNeighbours(now), int64(unansweredTurns)
	if now.Pipeline != nil {
		d.checkPipeline(now)
		patience = unansweredPipelinedTurns
	} else {
		d.checkStretched(now)
	}
	// A pipelined node that is not synchronised has a warning of its own.
	if len(now.Neighbours) == 0 && now.At >= discoveryTimeout && (now.Pipeline == nil || now.Pipeline.Synchronised) {
		d.warn("alone", "no other node is heard (%d damaged frames so far): %s", now.BadFrames, d.adviceOnNoNeighbours(now))
	}
	// Turns with no retries in them were broadcasts, which nobody answers.
	if now.Link.Acked > d.answered.Acked || peers == 0 || now.Link.Retries == d.answered.Retries {
		d.answered = now.Link
	} else if now.Link.Turns-d.answered.Turns >= patience {
		d.warn("unanswered", "a node is heard but acknowledges nothing: it may miss its deadlines, or hear this one too weakly for --rate")
	}
	d.last = now
	return d.warnings
}

// checkNeighbours returns the number of those on the node's own network.
func (d *Diagnosis) checkNeighbours(now Status) (peers int) {
	for _, neighbour := range now.Neighbours {
		topic, theirs, ours := neighbour.Address.String(), neighbour.Network, d.network
		switch {
		case neighbour.isPeerOf(ours):
			peers++
		case theirs.Profile.IsPipelined() && ours.Profile.IsPipelined(): // Its sync frames tell more.
		case theirs.Profile.IsPipelined():
			d.warn(topic, "timing mismatch: node %v runs pipelined ZC (%v), which one HackRF cannot join: "+
				"give this node --rx and --tx, or run that one on one HackRF, or use another channel", neighbour.Address, theirs)
		case ours.Profile.IsPipelined() && theirs.Profile.Burst > 0:
			d.warn(topic, "timing mismatch: node %v runs stretched ZC (%v), and this one pipelined ZC: "+
				"run this node on one HackRF, or give that one --rx and --tx, or use another channel", neighbour.Address, theirs)
		default:
			d.warn(topic, "timing mismatch: node %v runs with %v, and this one with %v; all need the same", neighbour.Address, theirs, ours)
		}
	}
	return peers
}

func (d *Diagnosis) checkStretched(now Status) {
	radio, before := now.Radio, d.last.Radio
	if radio.MissedDeadlines > before.MissedDeadlines {
		d.warn("late", "%s; %s", describeLateness(radio), d.adviceOnLateness(radio.WorstLateness))
	}
	if radio.TimingLosses > before.TimingLosses {
		d.warn("timing", "USB has lost samples (%s), which voids the slot count for a round (%d so far); %s",
			describeShortfalls(radio), radio.TimingLosses, adviceOnShortfalls(radio))
	} else if radio.Overruns+radio.Underruns > before.Overruns+before.Underruns && radio.TimingLosses == 0 {
		d.warn("shortfalls", "USB has briefly lost samples (%s); the slot count holds, but each breaks any frame under way; %s",
			describeShortfalls(radio), adviceOnShortfalls(radio))
	}
}

func describeLateness(radio driver.Stats) string {
	late := "late"
	if radio.WorstLateness > 0 {
		late = fmt.Sprintf("up to %v late", max(radio.WorstLateness.Round(100*time.Microsecond), 100*time.Microsecond))
	}
	return fmt.Sprintf("missed deadlines: %d of %d bursts were %s and were not sent", radio.MissedDeadlines, radio.MissedDeadlines+radio.Bursts, late)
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
	case now.Pipeline != nil:
		return "this one hears itself, so check the others' channel and gains, and the path from them"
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
