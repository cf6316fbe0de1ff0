package sweep

import (
	"fmt"
	"math"
	"slices"

	"github.com/zcradio/zcradio/internal/experiment/stats"
	"github.com/zcradio/zcradio/internal/sim/impair"
)

// Sensitivity is found by interpolating between the two points that bracket 8% frame loss.

const (
	// sensitivityLoss is the frame loss at which 802.11b states sensitivity.
	sensitivityLoss = 0.08
	// widestStep is how far apart, in dB, two points may lie for a crossing between them to count.
	widestStep = 1.001
)

// sensitivities says where each curve of frame loss against SNR falls through 8%.
func (t *Table) sensitivities() (lines []string) {
	if t.plan.Experiment.Name != PHY.Name || t.plan.Axes[0].Name != "snr" {
		return nil
	}
	for _, c := range t.curves() {
		snr, found := c.sensitivity(func(loss stats.Interval) float64 { return loss.Value })
		if !found {
			if c.crosses() {
				lines = append(lines, c.name+": no SNR for 8% loss: that needs points within 1 dB on both sides, with some frames lost and some not, and no rise above 8% later")
			}
			continue
		}
		line := fmt.Sprintf("%s: 8%% loss at %.2f dB", c.name, snr)
		low, hasLow := c.sensitivity(func(loss stats.Interval) float64 { return loss.Low })
		high, hasHigh := c.sensitivity(func(loss stats.Interval) float64 { return loss.High })
		if hasLow && hasHigh {
			line += fmt.Sprintf(" (%.2f to %.2f)", low, high)
		}
		lines = append(lines, line+c.rows[0].setup.againstIdeal(snr))
	}
	return lines
}

// againstIdeal compares a sensitivity with the ideal receiver's under the same fading.
func (s Setup) againstIdeal(snr float64) string {
	if math.IsNaN(s.idealLoss()) {
		return "; no ideal is computed for fading with multipath or Doppler"
	}
	ideal := float64(s.idealSensitivity(sensitivityLoss))
	text := fmt.Sprintf(", %.2f dB above the ideal %.2f dB", snr-ideal, ideal)
	if s.Channel.Fading == impair.Rayleigh {
		text += " in flat fading"
	}
	return text
}

// crosses reports whether the curve has points on both sides of 8%.
func (c curve) crosses() bool {
	above := func(r row) bool { return r.measured[0].Value > sensitivityLoss }
	return slices.ContainsFunc(c.rows, func(r row) bool { return above(r) != above(c.rows[0]) })
}

// sensitivity returns the SNR from which the loss stays within 8%. Between two points it takes
// the curve to have the shape of the ideal one in white noise.
func (c curve) sensitivity(pick func(stats.Interval) float64) (snr float64, found bool) {
	setup := c.rows[0].setup
	setup.Channel.Fading, setup.Channel.Doppler = impair.NoFading, 0
	idealSNR := func(loss float64) float64 { return float64(setup.idealSensitivity(loss)) }
	for i := len(c.rows) - 1; i > 0; i-- {
		above, below, step := pick(c.rows[i-1].measured[0]), pick(c.rows[i].measured[0]), c.rows[i].x-c.rows[i-1].x
		if below > sensitivityLoss {
			break
		}
		if above > sensitivityLoss {
			share := (idealSNR(sensitivityLoss) - idealSNR(above)) / (idealSNR(below) - idealSNR(above))
			return c.rows[i-1].x + share*step, above < 1 && below > 0 && step <= widestStep
		}
	}
	return 0, false
}
