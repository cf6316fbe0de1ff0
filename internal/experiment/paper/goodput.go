package paper

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/internal/experiment/stats"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
)

const (
	// goodputSlots is N for ZC and for TDMA.
	goodputSlots = 64
	sparsePeriod = 300 * time.Millisecond
	// longRecycle keeps a sparse sender's slot from one frame to its next, even in empty rounds.
	longRecycle = 300
)

// macCurves is one experiment under each MAC. TDMA's curve ends where its slots do.
type macCurves struct{ zc, csma, tdma curve }

func (r macCurves) series(of metric) []chart.Series {
	series := []chart.Series{r.zc.series("ZC", zcColour, of), r.csma.series("CSMA", csmaColour, of)}
	if len(r.tdma.xs) > 0 {
		series = append(series, r.tdma.series("TDMA", tdmaColour, of))
	}
	return series
}

// goodputExperiment is group 2: ZC, CSMA and TDMA as the network grows.
type goodputExperiment struct {
	saturated, sparse macCurves
	// longTimer and shortTimer are sparse ZC with a long recycle timer, and with one of a round.
	longTimer, shortTimer curve
}

func planGoodput(p *plan) experiment {
	const seeds = 6
	warmup, duration := fullOrQuick(p, 4*time.Second, 2*time.Second), fullOrQuick(p, 16*time.Second, 2500*time.Millisecond)
	sweep := func(rule reselection, name string, sizes []float64, spec traffic.Spec, mac sim.Protocol, recycleRounds int) curve {
		return p.vary(fmt.Sprint("2 ", name, " ", rule.label(mac), " M"), sizes, seeds, func(m float64) trial {
			config := rule.network(mac, goodputSlots, sim.Star(int(m), sim.StationSpec{Traffic: spec}), warmup, duration)
			config.ZC.RecycleRounds = recycleRounds
			return simulate(config)
		})
	}
	compare := func(name string, sizes []float64, spec traffic.Spec) macCurves {
		fitting := sizes[:slices.Index(sizes, goodputSlots)+1]
		return macCurves{sweep(p.rule, name, sizes, spec, sim.ZC, 0), sweep(p.rule, name, sizes, spec, sim.DCF, 0), sweep(p.rule, name, fitting, spec, sim.TDMA, 0)}
	}
	periodic := traffic.Spec{{Pattern: traffic.Periodic, Interval: sparsePeriod}}
	sparseSizes := fullOrQuick(p, []float64{16, 32, 48, 64, 80, 96, 104, 112, 128, 144, 192}, []float64{16, 64, 144})
	return &goodputExperiment{
		saturated: compare("saturated",
			fullOrQuick(p, []float64{1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48, 64, 80, 96, 128, 160, 192, 256}, []float64{1, 6, 64, 80}), sim.Saturated()),
		sparse:     compare("sparse"+withCollisions, sparseSizes, periodic),
		longTimer:  sweep(atOnce, "sparse, long recycle"+withCollisions, sparseSizes, periodic, sim.ZC, longRecycle),
		shortTimer: sweep(atOnce, "sparse, short recycle"+withCollisions, sparseSizes, periodic, sim.ZC, 1),
	}
}

func (e *goodputExperiment) section() (section, error) {
	sizes := chart.Axis{Label: "Stations, M", Log: true, Ticks: []float64{1, 2, 4, 8, 16, 32, 64, 128, 256}}
	linearSizes := chart.Axis{Label: "Stations, M", Ticks: []float64{0, 32, 64, 96, 128, 160, 192}}
	withControl := func(of metric) []chart.Series {
		return append(e.sparse.series(of),
			e.longTimer.series(fmt.Sprintf("ZC, recycled after %d rounds", longRecycle), controlColour, of),
			e.shortTimer.series("ZC, after 1 round", secondControlColour, of))
	}
	return section{
		Title: "2. Goodput against CSMA and TDMA",
		Setup: []string{
			"M stations send to one receiver. ZC and TDMA have 64 slots, and TDMA is not defined beyond that. Each run measures 12 s after 4 s of warm-up. " +
				"With more stations than slots, the paper's colliding stations stay where they are, while ours go on picking among the slots that had no ACK.",
			"Sparse stations make a frame every 300 ms, each at a random phase.",
		},
		tests: append([]test{
			newTest("2a", "ZC's goodput grows with M up to N, and falls beyond.", "Every step towards M = 64 is a gain.", e.peak),
			newTest("2b", "ZC is ahead of CSMA from 6 to 192 saturated stations.", "It is ahead at every simulated M in that range.", e.aheadOfCSMA),
			newTest("2c", "Below 6 stations, the idle mini-slots put ZC behind CSMA.", "It is behind at every M from 1 to 5.", e.smallNetwork),
			newTest("2d", "ZC always outperforms TDMA, by far in a small network.", "It is more than 0.1% ahead at every M, and twice as fast up to M = 8.", e.aheadOfTDMA),
			newTest("2e", "ZC has the shortest mean inter-access delay.", "It is below CSMA's and at most 0.1% above TDMA's at every M from 1 to 64.", e.shortestDelay),
			newTest("2f", "Once converged, ZC has no collisions.", "Every saturated run with M ≤ N converges and has none afterwards.", e.noCollisions),
		}, e.sparseTests()...),
		Figures: []figure{
			{"2-goodput", chart.Chart{Title: "Saturated goodput", X: sizes, Y: goodputAxis, Series: e.saturated.series(goodput)}},
			{"2-inter-access", chart.Chart{
				Title: "Time between a station's successes, where none starves", X: sizes,
				Y: chart.Axis{Label: "Mean inter-access delay (ms)", Log: true}, Series: e.saturated.series(interAccess),
			}},
			{"2-fairness", chart.Chart{
				Title: "Fairness among saturated stations", X: sizes,
				Y: chart.Axis{Label: "Jain's index", Max: 1}, Series: e.saturated.series(fairness),
			}},
			{"2-sparse-goodput", chart.Chart{Title: "Sparse traffic: goodput", X: linearSizes, Y: goodputAxis, Series: withControl(goodput)}},
			{"2-sparse-collisions", chart.Chart{Title: "Sparse traffic: collisions", X: linearSizes, Y: collisionAxis, Series: withControl(collided)}},
		},
	}, nil
}

func (e *goodputExperiment) peak() finding {
	zc := e.saturated.zc
	cases := make([]Verdict, len(zc.xs)-1)
	for i := range cases {
		nearer, farther := zc.points[i+1], zc.points[i]
		if zc.xs[i] >= goodputSlots {
			nearer, farther = farther, nearer
		}
		cases[i] = above(nearer.lead(farther, goodput), 0)
	}
	return finding{
		ours: fmt.Sprintf("%s at M = 1, %s at 64 and %s at 256",
			show(zc.at(1).mean(goodput), ""), show(zc.at(goodputSlots).mean(goodput), ""), show(zc.at(256).mean(goodput), "Mb/s")),
		verdict: overall(cases...),
	}
}

func (e *goodputExperiment) aheadOfCSMA() finding {
	zc, csma := e.saturated.zc, e.saturated.csma
	ahead := func(m float64) Verdict { return above(zc.at(m).lead(csma.at(m), goodput), 0) }
	zcStarved, csmaStarved := zc.at(192).mean(starved), csma.at(192).mean(starved)
	return finding{
		ours: fmt.Sprintf("Ahead at M = %s; %s against %s at 64", zc.where(ahead),
			show(zc.at(64).mean(goodput), ""), show(csma.at(64).mean(goodput), "Mb/s")),
		verdict: zc.judge(6, 192, ahead),
		reason: because(exceeds(zcStarved, csmaStarved), "Beyond M = N the first winners keep their slots for good. "+
			"Of 192 stations, %s get nothing through under ZC and %s under CSMA; Jain's index is %s against %s.",
			show(zcStarved, ""), show(csmaStarved, ""), show(zc.at(192).mean(fairness), ""), show(csma.at(192).mean(fairness), "")),
	}
}

// convergedMbps is ZC's goodput once saturated stations each hold a slot.
func convergedMbps(slots, stations float64) float64 {
	timing := simulatedTiming()
	return stations * 8 * sim.DefaultBytes / (stations*timing.Success.Seconds() + (slots-stations)*timing.Idle.Seconds()) / 1e6
}

func (e *goodputExperiment) smallNetwork() finding {
	zc, csma := e.saturated.zc, e.saturated.csma
	behind := func(m float64) Verdict { return negative(zc.at(m).lead(csma.at(m), goodput)) }
	atFive := csma.at(5).mean(goodput)
	return finding{
		ours:    fmt.Sprintf("Behind at M = %s; at 5 it has %s against %s", zc.where(behind), show(zc.at(5).mean(goodput), ""), show(atFive, "Mb/s")),
		verdict: zc.judge(1, 5, behind),
		reason: because(behind(5) == NotReproduced && near(zc.at(5).mean(goodput).Value, convergedMbps(goodputSlots, 5), 0.01) && convergedMbps(tableSlots, 5) < atFive.Low,
			"The crossing depends on N. With the 128 slots of the paper's table instead of 64, the air time would give ZC %.2f Mb/s at M = 5 and %.2f at 6, "+
				"where CSMA has %s and %s.", convergedMbps(tableSlots, 5), convergedMbps(tableSlots, 6), show(atFive, ""), show(csma.at(6).mean(goodput), "")),
	}
}

// aFewFrames is the difference, in percent, that the ends of a run can make.
const aFewFrames = 0.1

func (e *goodputExperiment) aheadOfTDMA() finding {
	zc, tdma := e.saturated.zc, e.saturated.tdma
	lead := func(m float64) stats.Interval { return zc.at(m).lead(tdma.at(m), goodput) }
	ahead := func(m float64) Verdict {
		if m <= 8 {
			return atLeast(lead(m), 100)
		}
		return above(lead(m), aFewFrames)
	}
	return finding{
		ours: fmt.Sprintf("Ahead at M = %s; %s against %s at 8, and %s against %s at 64", tdma.where(ahead),
			show(zc.at(8).mean(goodput), ""), show(tdma.at(8).mean(goodput), "Mb/s"),
			show(zc.at(64).mean(goodput), ""), show(tdma.at(64).mean(goodput), "")),
		verdict: tdma.judge(1, goodputSlots, ahead),
		reason: because(ahead(8) == Reproduced && math.Abs(lead(goodputSlots).Value) < aFewFrames,
			"The lead comes from TDMA's unused slots. With every slot in use the two are the same schedule, "+
				"and a TDMA with a guard shorter than ZC's gap would be ahead, by %.2f%% for each 10 µs.", 100*10e-6/simulatedTiming().Success.Seconds()),
	}
}

func (e *goodputExperiment) shortestDelay() finding {
	zc, csma, tdma := e.saturated.zc, e.saturated.csma, e.saturated.tdma
	shortest := func(m float64) Verdict {
		return both(negative(zc.at(m).lead(csma.at(m), interAccess)), atMost(zc.at(m).lead(tdma.at(m), interAccess), aFewFrames))
	}
	delay := func(c curve, m float64) stats.Interval { return c.at(m).mean(interAccess) }
	return finding{
		ours: fmt.Sprintf("Shortest at M = %s; %s against CSMA's %s at 1, and %s against %s at 32, where TDMA has %s", tdma.where(shortest),
			show(delay(zc, 1), ""), show(delay(csma, 1), "ms"), show(delay(zc, 32), ""), show(delay(csma, 32), "ms"), show(delay(tdma, 32), "")),
		verdict: tdma.judge(1, goodputSlots, shortest),
		reason: because(exceeds(delay(zc, 1), delay(csma, 1)), "In a small network ZC's idle mini-slots take longer than CSMA's backoff.") +
			because(zc.at(80).mean(starved).Low > 0, "Beyond M = 64 ZC has no mean delay, because some stations never succeed."),
	}
}

func (e *goodputExperiment) noCollisions() finding {
	var total, converged, late int64
	for _, m := range e.saturated.tdma.xs {
		for _, run := range e.saturated.zc.at(m) {
			if total, late = total+1, late+run.LateCollisions; run.Converged {
				converged++
			}
		}
	}
	return finding{
		ours:    fmt.Sprintf("%d of %d runs converged, with %d collisions afterwards", converged, total, late),
		verdict: holds(converged == total && late == 0),
	}
}
