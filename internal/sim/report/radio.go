package report

import (
	"fmt"
	"io"

	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
)

func writeRadioHeading(w io.Writer, config sim.Config) {
	if config.Radio != nil {
		fmt.Fprintf(w, "Each radio is a simulated HackRF, which answers %s late.\n", config.Radio.DescribeLatency(config.SampleRate))
	}
	if p := config.Pipelined; p != nil {
		shortfalls := "no shortfalls (--overrun-interval adds them)"
		if p.Radio.LossInterval > 0 {
			shortfalls = fmt.Sprintf("a shortfall every %v in each direction", p.Radio.LossInterval)
		}
		fmt.Fprintf(w, "Each radio is simulated: %s, which answers %s late, hears itself at %+g dB and has %s.\n",
			p.Radio.Name, p.Radio.DescribeLatency(config.SampleRate), float64(p.Radio.SelfGain), shortfalls)
		fmt.Fprintf(w, "Mini-slots last %v: %v.\n", pipelined.MiniSlot, config.Pipeline())
	}
	if t := config.Timing; config.Burst > 0 {
		fmt.Fprintf(w, "Timing is stretched: slot %v, ACK wait %v, gap %v, and a turn is a burst of up to %v.\n", t.Slot, t.SIFS, t.Gap, config.Burst)
	}
}

func describeFields(r sim.Result) string {
	var read, unreadable int64
	for _, s := range r.Stations {
		read, unreadable = read+s.Pipeline.Fields, unreadable+s.Pipeline.Unreadable
	}
	if read == 0 {
		return "none was read"
	}
	return fmt.Sprintf("%.1f%% could not be read for other energy, and gave no turns", 100*float64(unreadable)/float64(read))
}
