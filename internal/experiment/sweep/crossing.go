// Where a curve of frame loss crosses 8%. Against SNR that is the sensitivity, which is interpolated
// along the ideal receiver's curve. Against anything else the shape is unknown, so the interval
// reaches to the measured points.

package sweep

import (
	"fmt"
	"math"
	"strings"

	"github.com/zcradio/zcradio/internal/experiment/stats"
	"github.com/zcradio/zcradio/internal/sim/impair"
)

const (
	// sensitivityLoss is the frame loss at which 802.11b states sensitivity.
	sensitivityLoss = 0.08
	// widestStep is how far apart, in dB, two points may lie for a sensitivity between them to count.
	widestStep = 1.001
)

// crossing is the value of the first axis at which a curve has 8% loss. What is not known is NaN.
type crossing struct {
	stats.Interval
	text string
}

// hasCrossing reports whether a metric's curves run along numbers, and are frame losses.
func (t *Table) hasCrossing(m metric) bool {
	return m.crossing != "" && len(t.plan.Axes) > 0 && categories(t.points) == nil
}

// findCrossings gives each row those of its curve.
func (t *Table) findCrossings() {
	found := map[string][]crossing{}
	for _, c := range t.curves() {
		for i, m := range t.plan.Experiment.metrics {
			var x crossing
			if t.hasCrossing(m) {
				x = c.crossing(i, m)
			}
			found[c.name] = append(found[c.name], x)
		}
	}
	for i, r := range t.rows {
		t.rows[i].crossings = found[r.curveName()]
	}
}

// crossingLines says where each curve crosses.
func (t *Table) crossingLines() (lines []string) {
	for _, c := range t.curves() {
		for i, m := range t.plan.Experiment.metrics {
			if t.hasCrossing(m) && len(c.rows) > 1 {
				lines = append(lines, t.seriesName(m, c)+": "+c.rows[0].crossings[i].text)
			}
		}
	}
	return lines
}

func (c curve) crossing(index int, m metric) crossing {
	axis := c.rows[0].values[0]
	if x, found := c.sensitivity(index); found && axis.name == "snr" {
		if m.crossing != overlapCrossing {
			x.text += c.rows[0].setup.againstIdeal(x.Value)
		}
		return x
	}
	above := func(i int) bool { return c.rows[i].measured[index].Value > sensitivityLoss }
	x, texts := crossing{Interval: stats.Exact(math.NaN())}, []string(nil)
	for i := 1; i < len(c.rows); i++ {
		if above(i-1) != above(i) {
			x = c.between(index, i)
			texts = append(texts, x.text)
		}
	}
	switch first, last := c.rows[0].values[0].text, c.rows[len(c.rows)-1].values[0].quantity(); {
	case len(texts) == 0 && above(0):
		x.text = fmt.Sprintf("no crossing: the loss is above 8%% at every point from %s to %s", first, last)
	case len(texts) == 0:
		x.text = fmt.Sprintf("no crossing: the loss is within 8%% at every point from %s to %s", first, last)
	case len(texts) > 1:
		x = crossing{stats.Exact(math.NaN()), fmt.Sprintf("%d crossings: %s", len(texts), strings.Join(texts, "; "))}
	}
	return x
}

// between describes a crossing just before a row. Its value is linear in the log-odds of loss. Its
// interval runs between the nearest points whose own intervals lie on either side of 8%.
func (c curve) between(index, after int) crossing {
	left, right := c.rows[after-1], c.rows[after]
	rises, verb := right.measured[index].Value > sensitivityLoss, "falls"
	if rises {
		verb = "rises"
	}
	firstSure := func(from, step int, above bool) float64 {
		for i := from; i >= 0 && i < len(c.rows); i += step {
			if y := c.rows[i].measured[index]; above && y.Low > sensitivityLoss || !above && y.High <= sensitivityLoss {
				return c.rows[i].x
			}
		}
		return math.NaN()
	}
	x := crossing{Interval: stats.Interval{Value: math.NaN(), Low: firstSure(after-1, -1, !rises), High: firstSure(after, 1, rises)}}
	x.text = fmt.Sprintf("the loss %s through 8%% between %s and %s", verb, left.values[0].text, right.values[0].quantity())

	logOdds := func(p float64) float64 { return math.Log(p / (1 - p)) }
	from, to := logOdds(left.measured[index].Value), logOdds(right.measured[index].Value)
	switch {
	case math.IsInf(from, 0) || math.IsInf(to, 0) || left.values[0].name == "snr":
		x.text += ": add points there for a figure"
	default:
		x.Value = left.x + (right.x-left.x)*(logOdds(sensitivityLoss)-from)/(to-from)
		x.text += fmt.Sprintf(", at about %.3g", x.Value)
	}
	switch {
	case math.IsNaN(x.Low) || math.IsNaN(x.High):
		x.text += " (too few frames or points for an interval)"
	case x.Low != left.x || x.High != right.x:
		x.text += fmt.Sprintf(" (95%%: %g to %g)", x.Low, x.High)
	}
	return x
}

// sensitivity returns the SNR from which the loss stays within 8%, if the points are close enough to tell.
func (c curve) sensitivity(index int) (x crossing, found bool) {
	x.Value, found = c.lastFall(index, func(loss stats.Interval) float64 { return loss.Value })
	low, hasLow := c.lastFall(index, func(loss stats.Interval) float64 { return loss.Low })
	high, hasHigh := c.lastFall(index, func(loss stats.Interval) float64 { return loss.High })
	x.Low, x.High, x.text = math.NaN(), math.NaN(), fmt.Sprintf("8%% loss at %.2f dB", x.Value)
	if hasLow && hasHigh {
		x.Low, x.High, x.text = low, high, x.text+fmt.Sprintf(" (%.2f to %.2f)", low, high)
	}
	return x, found
}

// lastFall takes the curve between two points to have the shape of the ideal one in white noise.
func (c curve) lastFall(index int, pick func(stats.Interval) float64) (snr float64, found bool) {
	setup := c.rows[0].setup
	setup.Channel.Fading, setup.Channel.Doppler = impair.NoFading, 0
	idealSNR := func(loss float64) float64 { return float64(setup.idealSensitivity(loss)) }
	for i := len(c.rows) - 1; i > 0; i-- {
		above, below, step := pick(c.rows[i-1].measured[index]), pick(c.rows[i].measured[index]), c.rows[i].x-c.rows[i-1].x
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
