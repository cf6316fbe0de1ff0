package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/zcradio/zcradio/internal/sim"
)

// WriteHeading says in a line what is about to run.
func WriteHeading(w io.Writer, config sim.Config) {
	var first, later int
	for _, spec := range config.Stations {
		if len(spec.Traffic) > 0 && spec.Join == 0 {
			first++
		} else if len(spec.Traffic) > 0 {
			later++
		}
	}
	senders := plural(first, "sender")
	if later > 0 {
		senders += fmt.Sprintf(" and %d more later", later)
	}
	fmt.Fprintf(w, "%s, %s and %g dB SNR (seed %d).\n", senders, Describe(config), float64(config.Channel.SNR), config.Seed)
	writeRadioHeading(w, config)
}

// Describe names the protocol and the medium, which stay the same throughout a run.
func Describe(config sim.Config) string {
	protocol := strings.ToUpper(string(config.MAC))
	switch {
	case config.Pipelined != nil:
		protocol = fmt.Sprintf("pipelined ZC in a round of %s", plural(config.ZC.Slots, "slot"))
	case config.MAC == sim.ZC && config.ZC.Adaptive:
		protocol += fmt.Sprintf(" in a round that adapts from %s", plural(config.ZC.Slots, "slot"))
	case config.MAC == sim.ZC:
		protocol += fmt.Sprintf(" in a round of %s", plural(config.ZC.Slots, "slot"))
	}
	medium := "the slot engine"
	if config.Engine == sim.SampleEngine {
		medium = fmt.Sprintf("802.11b waveforms at %v", config.SampleRate)
	}
	return protocol + ", on " + medium
}

// WriteResult prints a result for a person.
func WriteResult(w io.Writer, config sim.Config, r sim.Result) {
	line := func(name, format string, args ...any) {
		fmt.Fprintf(w, "%-14s%s\n", name, fmt.Sprintf(format, args...))
	}
	line("simulated", "%v", r.Duration)
	switch {
	case config.MAC != sim.ZC:
		line("collisions", "%d", r.Collisions)
	case r.Converged:
		line("converged", "%s", describeConvergence(r))
		line("collisions", "%d before that, %d after", r.Collisions-r.CollisionsAfterConvergence, r.CollisionsAfterConvergence)
	default:
		line("converged", "%s", describeNoConvergence(config, r))
		line("collisions", "%d", r.Collisions)
	}
	line("goodput", "%s", describeGoodput(config, r))
	line("packets", "%s", describePackets(r.Packets))
	line("starved", "%s", plural(r.Starved, "sender"))
	line("fairness", "%s", describeFairness(config, r))
	line("delay", "%s", describeDelay(r, r.Delay, "from a packet's creation to its delivery"))
	line("access delay", "%s", describeDelay(r, r.AccessDelay, describeAccess(config)))
	if config.Radio != nil {
		line("radios", "%s, of which %d voided a slot count; %s", plural(r.Radio.Overruns, "overrun"), r.Radio.TimingLosses,
			plural(r.Radio.MissedDeadlines, "missed deadline"))
	}
	if r.DataFrames > 0 {
		line("interference", "%.1f%% of the data frames escaped it", 100*r.EscapedShare())
	}
	if config.Pipelined != nil {
		line("radios", "%s, %s, %s", plural(r.Radio.Overruns, "overrun"), plural(r.Radio.Underruns, "underrun"), plural(r.Radio.MissedDeadlines, "missed deadline"))
		line("claim fields", "%s", describeFields(r))
	}
	if config.ZC.Adaptive && config.MAC == sim.ZC && config.Pipelined == nil {
		line("round", "%s at the end", plural(longestRound(r), "slot"))
	}
}

func describeConvergence(r sim.Result) string {
	text := fmt.Sprintf("after %.1f ms", milliseconds(r.Convergence))
	if r.Reconvergence > 0 {
		text += fmt.Sprintf(" (and again at %.1f ms, after the last join)", milliseconds(r.Reconvergence))
	}
	return text
}

func describeNoConvergence(config sim.Config, r sim.Result) string {
	if r.Convergence > 0 {
		return fmt.Sprintf("no, not since the last join: %s (it had, after %.1f ms)", whyNotConverged(config, r), milliseconds(r.Convergence))
	}
	return "no: " + whyNotConverged(config, r)
}

func describeGoodput(config sim.Config, r sim.Result) string {
	overall := fmt.Sprintf("%.2f Mb/s", r.GoodputMbps)
	switch steady := config.MAC == sim.ZC && r.HasSteadyGoodput && r.Convergence > config.Warmup; {
	case !r.HasGoodput:
		return "undefined: the run ended within its warm-up"
	case steady && config.Warmup > 0:
		return fmt.Sprintf("%.2f Mb/s since then, %s after the warm-up", r.SteadyGoodputMbps, overall)
	case steady:
		return fmt.Sprintf("%.2f Mb/s since then, %s in all", r.SteadyGoodputMbps, overall)
	case config.Warmup > 0:
		return overall + " after the warm-up"
	case config.MAC == sim.TDMA:
		return overall + ", with the first round, in which all only listen; --warmup leaves that out"
	}
	return overall
}

func describePackets(p sim.Packets) string {
	dropped := fmt.Sprintf("%d dropped", p.Dropped())
	if p.Dropped() > 0 {
		dropped += " (" + DroppedShare(p) + ")"
	}
	text := fmt.Sprintf("%d offered: %d delivered, %s, %d still queued", p.Offered, p.Delivered, dropped, p.Queued)
	if p.Abandoned > 0 {
		text += fmt.Sprintf("; %d of the dropped were waiting when their sender left", p.Abandoned)
	}
	return text
}

// DroppedShare returns the dropped packets as a percentage of those offered, which must be some.
// It never rounds to none or to all.
func DroppedShare(p sim.Packets) string {
	switch percent := 100 * float64(p.Dropped()) / float64(p.Offered); {
	case percent > 0 && percent < 0.1:
		return "under 0.1%"
	case percent > 99.9 && percent < 100:
		return "over 99.9%"
	default:
		return fmt.Sprintf("%.1f%%", percent)
	}
}

func describeFairness(config sim.Config, r sim.Result) string {
	switch {
	case r.Delivered == 0:
		return "undefined: nothing was delivered"
	case !r.HasFairness:
		return "undefined: too little was measured for each sender to have a turn"
	}
	text := fmt.Sprintf("%.3f", r.Fairness)
	if r.SteadyFairness && r.Convergence > config.Warmup {
		text += " since convergence"
	}
	if slices.ContainsFunc(r.Stations, func(s sim.StationResult) bool { return s.Sender && !s.Backlogged }) {
		return text + " (Jain's index of goodput, which here also follows each sender's own load)"
	}
	return text + " (Jain's index; 1 is equal shares)"
}

func describeDelay(r sim.Result, d sim.Delays, meaning string) string {
	switch {
	case d.Count > 0:
		return fmt.Sprintf("%.1f ms median, %.1f ms at 99%%, %s", milliseconds(d.P50), milliseconds(d.P99), meaning)
	case r.Delivered == 0:
		return "undefined: nothing was delivered"
	}
	return "undefined: no packet was timed"
}

// describeAccess says what the access delay spans. It begins when the link takes a packet from
// its host, which under block ACK is up to a window of packets before that one is sent.
func describeAccess(config sim.Config) string {
	if config.Burst != 0 || config.Pipelined != nil {
		return "from entering the link's queue of up to 64 packets to the air"
	}
	return "from the head of the queue to the air"
}

func longestRound(r sim.Result) int {
	longest := 0
	for _, s := range r.Stations {
		if s.Present && s.Sender {
			longest = max(longest, s.RoundSlots)
		}
	}
	return longest
}

func whyNotConverged(config sim.Config, r sim.Result) string {
	var senders int
	var sent, acked, collided int64
	for _, s := range r.Stations {
		if s.Sender && s.Present {
			senders++
		}
		sent, acked, collided = sent+s.Link.Turns, acked+s.Link.Acked, collided+s.Collisions
	}
	switch impediment := sim.Impediment(config, r); {
	case r.Radio.MissedDeadlines > r.Radio.Bursts:
		return "the radios miss their deadlines"
	case impediment != "" && (sent == 0 || senders <= max(longestRound(r), config.ZC.Slots)):
		return impediment
	case sent == 0:
		return "nothing was sent"
	case senders > longestRound(r) && senders > config.ZC.Slots:
		return fmt.Sprintf("%d senders cannot each hold one of %s", senders, plural(max(config.ZC.Slots, longestRound(r)), "slot"))
	case sent > collided && config.NoiseLoss() > 0.5:
		return "most frames are lost even with no collision, as the SNR is too low for their rate"
	case 2*acked < sent-collided:
		return "most frames get no ACK even with no collision"
	}
	return "the senders never all held a slot at once"
}
