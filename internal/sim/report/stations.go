package report

import (
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/zcradio/zcradio/internal/cli/terminal"
	"github.com/zcradio/zcradio/internal/sim"
)

// WriteStations prints a line for each station that had data to send.
func WriteStations(w io.Writer, r sim.Result) {
	fmt.Fprintln(w, "\nTimes are in ms, and - is undefined. Delay runs from a packet's creation to its delivery.")
	fmt.Fprintln(w, "Inter-access is the mean time between a station's successful turns. Sent counts retries too.")
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "station\tMb/s\toffered\tdelivered\tdropped\tqueued\tsent\tcollided\treselected\tdelay 50%\t90%\t99%\tinter-access\t")
	for _, s := range r.Stations {
		if !s.Sender && s.Offered == 0 {
			continue
		}
		goodput, note := undefined, ""
		if s.HasGoodput {
			goodput = fmt.Sprintf("%.3f", s.GoodputMbps)
		}
		if s.Starved {
			note = "  starved"
		}
		fmt.Fprintf(table, "%s %c\t%s\t%d\t%d\t%d\t%d\t%d\t%d\t%d\t%s\t%s\t%s\t%s\t%s\n",
			terminal.Safe(s.Name), mark(s.ID), goodput, s.Offered, s.Delivered, s.Dropped(), s.Queued,
			s.Link.Sent, s.Collisions, s.ZC.Reselections, timeCell(s.Delay, s.Delay.P50), timeCell(s.Delay, s.Delay.P90),
			timeCell(s.Delay, s.Delay.P99), timeCell(s.InterAccess, s.InterAccess.Mean), note)
	}
	_ = table.Flush() // The command notices a failure of its output.
}

const undefined = "-"

func timeCell(of sim.Delays, value time.Duration) string {
	if of.Count == 0 {
		return undefined
	}
	return fmt.Sprintf("%.2f", milliseconds(value))
}
