package sweep

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

func TestShortfallsNeverCountAsLossAndLossNeverAsShortfalls(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const frames, spacing = 30, 15_000
		log := &linkLog{pilots: map[int]dsss.Frame{}}
		speed := 1 + rapid.Float64Range(-80e-6, 80e-6).Draw(t, "clock")
		var shift sdr.SampleCount
		var lost, broken float64
		for i := range 2*frames + 1 {
			sent := dsss.Frame{Start: sdr.SampleCount(i * spacing), End: sdr.SampleCount((i + 1) * spacing), PSDU: []byte{byte(i)}}
			heard := dsss.Frame{Start: 777 + shift + sdr.SampleCount(float64(sent.Start)/speed), PSDU: sent.PSDU, FCSOK: true, SNR: 9}
			if log.sent = append(log.sent, sent); i%2 == 0 {
				log.pilots[i/2] = heard
				continue
			}
			switch fate := rapid.SampledFrom([]string{"good", "good", "damaged", "underrun", "overrun"}).Draw(t, "fate"); fate {
			case "damaged":
				heard.FCSOK, heard.SNR, lost = false, 3, lost+1
			case "underrun", "overrun":
				gap := 16 * sdr.SampleCount(rapid.IntRange(1, 500).Draw(t, "gap"))
				if heard.FCSOK, heard.SNR, broken = rapid.Bool().Draw(t, "missed it"), -50, broken+1; fate == "overrun" {
					gap = -gap
				}
				shift += gap
			}
			log.others = append(log.others, heard)
		}
		clean := frames - broken
		if o := log.score(20e6); o.Shortfall != (tally{broken, frames}) || o.Loss != (tally{lost, int64(clean)}) || o.SNR != (tally{3*lost + 9*(clean-lost), int64(clean)}) {
			t.Fatalf("%g lost and %g broken gave %+v", lost, broken, o)
		}
	})
}
