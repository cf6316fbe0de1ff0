package report

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/sim"
)

// WriteHeading says in a line what is about to run.
func WriteHeading(w io.Writer, config sim.Config) {
	senders := 0
	for _, spec := range config.Stations {
		if len(spec.Traffic) > 0 {
			senders++
		}
	}
	fmt.Fprintf(w, "%s, %s and %g dB SNR (seed %d).\n", plural(senders, "sender"), Describe(config), float64(config.Channel.SNR), config.Seed)
	writeRadioHeading(w, config)
}

// Describe names the protocol and the medium, which stay the same throughout a run.
func Describe(config sim.Config) string {
	protocol := strings.ToUpper(string(config.MAC))
	switch {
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
		line("goodput", "%.2f Mb/s", r.GoodputMbps)
	case r.Converged:
		line("converged", "after %.1f ms", milliseconds(r.Convergence))
		line("collisions", "%d before that, %d after", r.Collisions-r.CollisionsAfterConvergence, r.CollisionsAfterConvergence)
		if r.SteadyGoodputMbps > 0 {
			line("goodput", "%.2f Mb/s since then, %.2f Mb/s in all", r.SteadyGoodputMbps, r.GoodputMbps)
		} else {
			line("goodput", "%.2f Mb/s in all; nothing has been delivered since then", r.GoodputMbps)
		}
	default:
		line("converged", "no: %s", whyNotConverged(config, r))
		line("collisions", "%d", r.Collisions)
		line("goodput", "%.2f Mb/s", r.GoodputMbps)
	}
	line("fairness", "%.3f (Jain's index; 1 is equal shares)", r.Fairness)
	if r.Delay.Count > 0 {
		line("delay", "%.1f ms median, %.1f ms at 99%%", milliseconds(r.Delay.P50), milliseconds(r.Delay.P99))
	}
	if config.Radio != nil {
		line("radios", "%s, %s", plural(r.Radio.Overruns, "overrun"), plural(r.Radio.MissedDeadlines, "missed deadline"))
	}
	if config.ZC.Adaptive && config.MAC == sim.ZC {
		line("round", "%s at the end", plural(longestRound(r), "slot"))
	}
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
	switch {
	case r.Radio.MissedDeadlines > r.Radio.Bursts:
		return "the radios miss their deadlines"
	case sent == 0:
		return "nothing was sent"
	case senders > longestRound(r) && senders > config.ZC.Slots:
		return fmt.Sprintf("%d senders cannot each hold one of %s", senders, plural(max(config.ZC.Slots, longestRound(r)), "slot"))
	case 2*acked < sent-collided && config.Channel.SNR < 12:
		return "most frames are lost even with no collision, as the SNR is too low for their rate"
	}
	return "the senders never all held a slot at once"
}

// WriteStations prints a line for each station that has sent data.
func WriteStations(w io.Writer, r sim.Result) {
	fmt.Fprintln(w, "\nTimes are in ms. Inter-access is the mean time between a station's successful turns.")
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "station\tMb/s\tsent\tcollided\tdropped\treselected\tdelay 50%\t90%\t99%\tinter-access\t")
	for _, s := range r.Stations {
		if s.Sender || s.Link.Sent > 0 {
			fmt.Fprintf(table, "%s %c\t%.3f\t%d\t%d\t%d\t%d\t%.2f\t%.2f\t%.2f\t%.2f\t\n",
				terminal.Safe(s.Name), mark(s.ID), s.GoodputMbps, s.Link.Sent, s.Collisions, s.Link.Dropped+int64(s.QueueDrops),
				s.ZC.Reselections, milliseconds(s.Delay.P50), milliseconds(s.Delay.P90), milliseconds(s.Delay.P99),
				milliseconds(s.InterAccess.Mean))
		}
	}
	_ = table.Flush() // the command notices a failure of its output
}
