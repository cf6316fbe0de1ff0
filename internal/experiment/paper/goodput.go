package paper

import (
	"fmt"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/experiment/chart"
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
	sweep := func(name string, sizes []float64, spec traffic.Spec, mac sim.Protocol, recycleRounds int) curve {
		return p.vary(fmt.Sprint("2 ", name, " ", mac, " M"), sizes, seeds, func(m float64) trial {
			config := network(mac, goodputSlots, sim.Star(int(m), sim.StationSpec{Traffic: spec}), warmup, duration)
			config.ZC.RecycleRounds = recycleRounds
			return simulate(config)
		})
	}
	compare := func(name string, sizes []float64, spec traffic.Spec) macCurves {
		fitting := sizes[:slices.Index(sizes, goodputSlots)+1]
		return macCurves{sweep(name, sizes, spec, sim.ZC, 0), sweep(name, sizes, spec, sim.DCF, 0), sweep(name, fitting, spec, sim.TDMA, 0)}
	}
	periodic := traffic.Spec{{Pattern: traffic.Periodic, Interval: sparsePeriod}}
	sparseSizes := fullOrQuick(p, []float64{16, 32, 48, 64, 80, 96, 104, 112, 128, 144, 192}, []float64{16, 64, 144})
	return &goodputExperiment{
		saturated: compare("saturated",
			fullOrQuick(p, []float64{1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48, 64, 80, 96, 128, 160, 192, 256}, []float64{1, 6, 64, 80}), sim.Saturated()),
		sparse:     compare("sparse", sparseSizes, periodic),
		longTimer:  sweep("sparse, long recycle", sparseSizes, periodic, sim.ZC, longRecycle),
		shortTimer: sweep("sparse, short recycle", sparseSizes, periodic, sim.ZC, 1),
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
			"M stations send to one receiver. ZC and TDMA have 64 slots, and TDMA is not defined beyond that. Each run measures 12 s after 4 s of warm-up.",
			"Sparse stations make a frame every 300 ms, each at a random phase.",
		},
		Claims: []Claim{
			e.peakClaim(), e.aheadOfCSMAClaim(), e.smallNetworkClaim(), e.aheadOfTDMAClaim(), e.delayClaim(), e.zeroCollisionClaim(),
			e.sparseCollisionClaim(), e.sparseGoodputClaim(), e.sparseOverloadClaim(),
		},
		Figures: []figure{
			{"2-goodput", chart.Chart{Title: "Saturated goodput", X: sizes, Y: goodputAxis, Series: e.saturated.series(goodput)}},
			{"2-inter-access", chart.Chart{
				Title: "Time between a station's successes", X: sizes,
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

func (e *goodputExperiment) peakClaim() Claim {
	zc := e.saturated.zc
	cases := make([]Verdict, len(zc.xs)-1)
	for i := range cases {
		nearer, farther := zc.points[i+1], zc.points[i]
		if zc.xs[i] >= goodputSlots {
			nearer, farther = farther, nearer
		}
		cases[i] = atLeast(nearer.lead(farther, goodput), 0)
	}
	return Claim{
		ID: "2a", Paper: "ZC's goodput grows with M up to N, and falls beyond.", Test: "Every step towards M = 64 is a gain.",
		Ours: fmt.Sprintf("%s at M = 1, %s at 64 and %s at %v",
			show(zc.at(1).mean(goodput), ""), show(zc.at(goodputSlots).mean(goodput), ""), show(last(zc.points).mean(goodput), "Mb/s"), last(zc.xs)),
		Verdict: overall(cases...),
	}
}

func (e *goodputExperiment) ahead(m float64) Verdict {
	return atLeast(e.saturated.zc.at(m).lead(e.saturated.csma.at(m), goodput), 0)
}

func (e *goodputExperiment) aheadOfCSMAClaim() Claim {
	zc, csma := e.saturated.zc, e.saturated.csma
	return Claim{
		ID: "2b", Paper: "ZC is ahead of CSMA from 6 to 192 saturated stations.", Test: "It is ahead at every simulated M in that range.",
		Ours: fmt.Sprintf("Ahead at M = %s; %s against %s at 64", zc.where(e.ahead),
			show(zc.at(64).mean(goodput), ""), show(csma.at(64).mean(goodput), "Mb/s")),
		Verdict: zc.judge(6, 192, e.ahead),
		Reason: fmt.Sprintf("Beyond M = N the lead has a price that the paper does not mention: the first winners keep their slots for good. "+
			"Of 192 stations, %s get nothing through under ZC and %s under CSMA; Jain's index is %s against %s.",
			show(zc.at(192).mean(starved), ""), show(csma.at(192).mean(starved), ""),
			show(zc.at(192).mean(fairness), ""), show(csma.at(192).mean(fairness), "")),
	}
}

// convergedMbps is ZC's goodput once saturated stations each hold a slot.
func convergedMbps(slots, stations float64) float64 {
	timing := simulatedTiming()
	return stations * 8 * sim.DefaultBytes / (stations*timing.Success.Seconds() + (slots-stations)*timing.Idle.Seconds()) / 1e6
}

func (e *goodputExperiment) smallNetworkClaim() Claim {
	zc, csma := e.saturated.zc, e.saturated.csma
	behind := func(m float64) Verdict { return atMost(zc.at(m).lead(csma.at(m), goodput), 0) }
	return Claim{
		ID: "2c", Paper: "Below 6 stations, the idle mini-slots put ZC behind CSMA.", Test: "It is behind at every M from 1 to 5.",
		Ours: fmt.Sprintf("Behind at M = %s; at 5 it has %s against %s", zc.where(behind),
			show(zc.at(5).mean(goodput), ""), show(csma.at(5).mean(goodput), "Mb/s")),
		Verdict: zc.judge(1, 5, behind),
		Reason: fmt.Sprintf("The crossing depends on N. With the 128 slots of the paper's table instead of 64, the air time would give ZC %.2f Mb/s at M = 5 and %.2f at 6, "+
			"where CSMA has %s and %s.", convergedMbps(tableSlots, 5), convergedMbps(tableSlots, 6), show(csma.at(5).mean(goodput), ""), show(csma.at(6).mean(goodput), "")),
	}
}

func (e *goodputExperiment) aheadOfTDMAClaim() Claim {
	zc, tdma := e.saturated.zc, e.saturated.tdma
	const aFewFrames = 0.1 // percent
	return Claim{
		ID: "2d", Paper: "ZC is never behind TDMA, and far ahead in a small network.", Test: "It is at no M more than 0.1% behind.",
		Ours: fmt.Sprintf("%s against %s at M = 8, and %s against %s at 64",
			show(zc.at(8).mean(goodput), ""), show(tdma.at(8).mean(goodput), "Mb/s"),
			show(zc.at(64).mean(goodput), ""), show(tdma.at(64).mean(goodput), "")),
		Verdict: tdma.judge(1, goodputSlots, func(m float64) Verdict { return atLeast(zc.at(m).lead(tdma.at(m), goodput), -aFewFrames) }),
		Reason:  "With every slot in use the two are the same schedule. A TDMA with a guard shorter than ZC's gap would then be ahead, by 0.46% for each 10 µs.",
	}
}

func (e *goodputExperiment) delayClaim() Claim {
	zc, csma, tdma := e.saturated.zc, e.saturated.csma, e.saturated.tdma
	shortest := func(m float64) Verdict {
		return both(atMost(zc.at(m).lead(csma.at(m), interAccess), 0), atMost(zc.at(m).lead(tdma.at(m), interAccess), 0.1))
	}
	return Claim{
		ID: "2e", Paper: "ZC has the shortest mean inter-access delay.", Test: "It is below CSMA's and not above TDMA's from M = 6 to 64.",
		Ours: fmt.Sprintf("At M = 32: %s, against %s for CSMA and %s for TDMA",
			show(zc.at(32).mean(interAccess), "ms"), show(csma.at(32).mean(interAccess), ""), show(tdma.at(32).mean(interAccess), "")),
		Verdict: zc.judge(6, goodputSlots, shortest),
		Reason:  "Beyond M = 64 ZC's curve is flat only because stations that never succeed have no inter-access delay to count.",
	}
}

func (e *goodputExperiment) zeroCollisionClaim() Claim {
	var total, converged, late int64
	for i := range e.saturated.tdma.xs {
		for _, run := range e.saturated.zc.points[i] {
			if total, late = total+1, late+run.LateCollisions; run.Converged {
				converged++
			}
		}
	}
	return Claim{
		ID: "2f", Paper: "Once converged, ZC has no collisions.", Test: "Every saturated run with M ≤ N converges and has none afterwards.",
		Ours:    fmt.Sprintf("%d of %d runs converged, with %d collisions afterwards", converged, total, late),
		Verdict: holds(converged == total && late == 0),
	}
}
