package paper

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/internal/experiment/stats"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

const (
	sampledStations = 8
	// workingSNR is where 11 Mb/s frames of the full size get through.
	workingSNR = 10
)

// sampleExperiment is group 6: what the paper could only model, on real waveforms.
type sampleExperiment struct {
	stations int
	// sampled and modelled are one cold start on the two engines, with the same seeds.
	sampled, modelled runs
	snr               macCurves
	skew              curve
}

func onSamples(config sim.Config) sim.Config {
	config.Engine = sim.SampleEngine
	return config
}

func planSamples(p *plan) experiment {
	const seeds, startSeeds = 4, 3
	e := &sampleExperiment{stations: fullOrQuick(p, 128, 4)}
	start := coldStart(e.stations, e.stations, endOfRound)
	start.Duration = 10 * time.Second
	e.sampled = p.repeat("6 crowd on samples", startSeeds, untilConverged(onSamples(start)))
	e.modelled = p.repeat("6 crowd on slots", startSeeds, untilConverged(start))

	small := func(mac sim.Protocol, snr sdr.Decibels, skew sdr.PPM) trial {
		warmup := fullOrQuick(p, 80*time.Millisecond, 10*time.Millisecond)
		config := onSamples(network(mac, goodputSlots, saturated(fullOrQuick(p, sampledStations, 2)), warmup, 5*warmup))
		config.Channel.SNR, config.Channel.PPM = snr, skew
		if mac != sim.ZC {
			return simulate(config)
		}
		return trial{costOf(config), func(ctx context.Context, seed uint64) (measures, error) { return measureMiscounts(ctx, config, seed) }}
	}
	usual := sim.Defaults().Channel
	versusSNR := func(mac sim.Protocol, levels ...float64) curve {
		return p.vary(fmt.Sprint("6 ", mac, " snr"), fullOrQuick(p, levels, []float64{2, 20}), seeds,
			func(snr float64) trial { return small(mac, sdr.Decibels(snr), usual.PPM) })
	}
	e.snr = macCurves{zc: versusSNR(sim.ZC, -2, 0, 1, 2, 3, 5, 7, 8, 9, 10, 14, 20), csma: versusSNR(sim.DCF, 5, 7, 8, 9, 10, 14, 20)}
	e.skew = p.vary("6 zc ppm", fullOrQuick(p, []float64{0, 25, 50, 75, 100, 150, 200}, []float64{0, 50}), seeds,
		func(ppm float64) trial { return small(sim.ZC, usual.SNR, sdr.PPM(ppm)) })
	return e
}

// measureMiscounts runs a ZC network, and afterwards compares each station's count with the true slots.
func measureMiscounts(ctx context.Context, config sim.Config, seed uint64) (measures, error) {
	var recorders []*recordingZC
	var truth []sim.Slot
	config.Edit = func(_ sim.ID, c *station.Config) {
		if zc, ok := c.MAC.(*station.ZC); ok {
			recorders = append(recorders, newRecordingZC(zc))
			c.MAC = last(recorders)
		}
	}
	config.Observer.Slot = func(slot sim.Slot) { truth = append(truth, slot) }
	m, err := measure(ctx, config, seed)
	for _, w := range recorders {
		m.Miscounts.add(compare(truth, w.onsets))
	}
	return m, err
}

// pooled adds up the miscounts of a curve's runs from low to high.
func pooled(c curve, low, high float64) (sum miscounts) {
	for i, x := range c.xs {
		for _, run := range c.points[i] {
			if x >= low && x <= high {
				sum.add(run.Miscounts)
			}
		}
	}
	return sum
}

func (m miscounts) p1() stats.Interval {
	return stats.Proportion(min(m.FalseBusy, m.IdleSlots), m.IdleSlots)
}
func (m miscounts) p2() stats.Interval {
	return stats.Proportion(min(m.Slips, m.IdleSlots), m.IdleSlots)
}
func (m miscounts) p3() stats.Interval { return stats.Proportion(m.Missed, m.Transmissions) }

func miscountChart(title string, x chart.Axis, c curve) chart.Chart {
	series := func(name string, colour int, rate func(miscounts) stats.Interval) chart.Series {
		s := chart.Series{Name: name, Colour: colour}
		for _, value := range c.xs {
			s.Points = append(s.Points, pointAt(value, rate(pooled(c, value, value))))
		}
		return s
	}
	return chart.Chart{
		Title: title, X: x, Y: chart.Axis{Label: "Probability", Log: true, Min: 1e-6, Max: 1},
		Series: []chart.Series{
			series("p3, transmission missed", secondControlColour, miscounts.p3), series("p2, count slips", controlColour, miscounts.p2), series("p1, idle sensed busy", zcColour, miscounts.p1),
		},
	}
}

func (e *sampleExperiment) section() (section, error) {
	snr, skew := chart.Axis{Label: "SNR, Ec/N0 (dB)"}, chart.Axis{Label: "Bound on each clock's error (ppm)"}
	return section{
		Title: "6. On real waveforms",
		Setup: []string{
			"Each station modulates, detects and decodes its own 8-bit samples at 20 Msps, with its own noise, clock, carrier and DC offset. " +
				"Unless they are varied, the SNR is 20 dB and each clock is within 25 ppm. Stations pick again at the end of the round, which is not the paper's rule.",
			"The curves have 8 saturated stations in 64 slots, and measure 320 ms after 80 ms of warm-up. " +
				"Each station's count of slots is compared afterwards with what was on the air. A bound on an error rate is the top of its 95% interval.",
		},
		tests: []test{
			newTest("6a", "128 stations converge by counting idle and busy slots alone.", "Every run on the sample engine converges within 10 s.", e.largeStart),
			newTest("6b", "Goodput against SNR is not in the paper.", "", e.againstSNR),
			newTest("6c", "ZC is robust against clock drift.", "Clocks within 50 ppm, twice what 802.11b allows, cost under 2% of the goodput.", e.againstSkew),
			newTest("6d", "The sensing errors p1 and p2 are only modelled.", "", e.sensingErrors),
		},
		Figures: []figure{
			{"6-snr", chart.Chart{Title: "Goodput against SNR", X: snr, Y: goodputAxis, Series: e.snr.series(goodput)}},
			{"6-snr-miscounts", miscountChart("The detector's errors against SNR", snr, e.snr.zc)},
			{"6-skew", chart.Chart{Title: "Goodput against clock skew", X: skew, Y: goodputAxis, Series: []chart.Series{e.skew.series("ZC", zcColour, goodput)}}},
			{"6-skew-miscounts", miscountChart("The detector's errors against clock skew", skew, e.skew)},
		},
	}, nil
}

func (e *sampleExperiment) largeStart() finding {
	var each []string
	converged := 0
	for i, run := range e.sampled {
		if run.Converged && e.modelled[i].Converged {
			each = append(each, fmt.Sprintf("%.3f and %.3f s", run.ConvergenceSeconds, e.modelled[i].ConvergenceSeconds))
		}
		if run.Converged {
			converged++
		}
	}
	if converged < len(e.sampled) {
		return finding{ours: fmt.Sprintf("%d of %d runs converged", converged, len(e.sampled)), verdict: NotReproduced}
	}
	return finding{
		ours: fmt.Sprintf("%d stations in %s, over %d runs", e.stations, show(e.sampled.mean(convergence), "s"), converged), verdict: Reproduced,
		reason: because(len(each) > 0, "The same seeds on the sample engine and on the slot engine: %s. Claim 1d has the mean of many more.", strings.Join(each, "; ")),
	}
}

func (e *sampleExperiment) againstSNR() finding {
	zc, csma := e.snr.zc, e.snr.csma
	at := func(snr float64) string {
		return fmt.Sprintf("%s against %s at %v dB", show(zc.at(snr).mean(goodput), ""), show(csma.at(snr).mean(goodput), "Mb/s"), snr)
	}
	weak := pooled(zc, 5, 5)
	return finding{
		ours: "ZC and CSMA have " + at(7) + ", and " + at(20), verdict: Measured,
		reason: because(zc.at(5).mean(goodput).High < zc.at(20).mean(goodput).Low/10 && weak.p2().High < 0.01 && weak.p3().High < 0.01,
			"Goodput ends where 11 Mb/s frames can no longer be decoded. At 5 dB it is %s, while the detector misses %d of %d transmissions.",
			show(zc.at(5).mean(goodput), "Mb/s"), weak.Missed, weak.Transmissions),
	}
}

func (e *sampleExperiment) againstSkew() finding {
	perfect, worst, counts := e.skew.at(0), e.skew.at(200), pooled(e.skew, 0, 200)
	kept := func(ppm float64) Verdict { return atLeast(e.skew.at(ppm).lead(perfect, goodput), -2) }
	return finding{
		ours: fmt.Sprintf("%s with perfect clocks, %s at 50 ppm and %s at 200", show(perfect.mean(goodput), "Mb/s"),
			show(e.skew.at(50).mean(goodput), ""), show(worst.mean(goodput), "")),
		verdict: e.skew.judge(1, 50, kept),
		reason: because(exceeds(perfect.mean(goodput), worst.mean(goodput)) && counts.p2().High < 1e-4,
			"The receiver gives out before the count does, as the same crystal moves the carrier by 2.4 kHz for each ppm. "+
				"A count starts afresh at each transmission: over all these runs it slipped %d times in %d idle mini-slots.", counts.Slips, counts.IdleSlots),
	}
}

func (e *sampleExperiment) sensingErrors() finding {
	m := pooled(e.snr.zc, workingSNR, last(e.snr.zc.xs))
	m.add(pooled(e.skew, 0, 0)) // The runs at 25 ppm are those at 20 dB, and must not count twice.
	m.add(pooled(e.skew, 50, 50))
	return finding{
		ours: fmt.Sprintf("From %d dB up, %d false busy slots and %d slips in %d idle mini-slots, so p1 < %.1e and p2 < %.1e; %d of %d transmissions missed",
			workingSNR, m.FalseBusy, m.Slips, m.IdleSlots, m.p1().High, m.p2().High, m.Missed, m.Transmissions),
		verdict: Measured,
	}
}
