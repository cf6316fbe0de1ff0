package report

import (
	"fmt"
	"io"

	"github.com/zcradio/zcradio/internal/sim"
)

func writeRadioHeading(w io.Writer, config sim.Config) {
	if config.Radio != nil {
		fmt.Fprintf(w, "Each radio is a simulated HackRF, which answers %s late.\n", config.Radio.DescribeLatency(config.SampleRate))
	}
	if t := config.Timing; config.Burst > 0 {
		fmt.Fprintf(w, "Timing is stretched: slot %v, ACK wait %v, gap %v, and a turn is a burst of up to %v.\n", t.Slot, t.SIFS, t.Gap, config.Burst)
	}
}
