package report

import (
	"fmt"
	"io"
	"time"

	"github.com/zcradio/zcradio/internal/sim"
)

func writeRadioHeading(w io.Writer, config sim.Config) {
	if config.Radio != nil {
		fmt.Fprintf(w, "Each radio is a simulated HackRF, which answers %s late.\n", describeLatency(config))
	}
	if t := config.Timing; config.Burst > 0 {
		fmt.Fprintf(w, "Timing is stretched: slot %v, ACK wait %v, gap %v, and a turn is a burst of up to %v.\n", t.Slot, t.SIFS, t.Gap, config.Burst)
	}
}

func describeLatency(config sim.Config) string {
	least, most := config.Radio.Latency(config.SampleRate)
	return fmt.Sprintf("%d to %d ms", least.Milliseconds(), most.Round(time.Millisecond).Milliseconds())
}

// WhyRadiosMiss explains a run in which bursts were too late to be sent, and is otherwise empty.
func WhyRadiosMiss(config sim.Config, r sim.Result) string {
	missed := r.Radio.MissedDeadlines
	if missed == 0 {
		return ""
	}
	return fmt.Sprintf("%d of %d bursts missed their deadline and were not sent: this timing leaves %v from hearing to sending, "+
		"and wants an ACK after %v, but the radio needs %s", missed, missed+r.Radio.Bursts,
		config.Timing.Turnaround, config.Timing.SIFS, describeLatency(config))
}
