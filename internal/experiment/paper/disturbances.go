package paper

import (
	"fmt"
	"math"
	"time"

	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/internal/experiment/stats"
	"github.com/zcradio/zcradio/internal/sim"
)

// disturbanceExperiment is group 3: sensing errors, and a station that comes and goes.
type disturbanceExperiment struct {
	errors macCurves
	// halfFull is ZC with 32 stations, so that a converged round still has idle slots to miscount.
	halfFull curve
	arrivals arrivalRuns
}

// tableSlots is the N of the paper's table, for the experiments that name no other.
const tableSlots = 128

func planDisturbances(p *plan) experiment {
	rates := fullOrQuick(p, []float64{1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1}, []float64{1e-6, 1})
	withErrors := func(rule reselection, mac sim.Protocol, mark string, stations int) curve {
		return p.vary(fmt.Sprint("3 errors ", rule.label(mac), mark, " M=", stations, " p"), rates, 6, func(rate float64) trial {
			config := rule.network(mac, goodputSlots, saturated(stations), fullOrQuick(p, 4*time.Second, time.Second), fullOrQuick(p, 16*time.Second, 2*time.Second))
			config.FalseBusy, config.DoubleCount = rate, rate
			return simulate(config)
		})
	}
	return &disturbanceExperiment{
		errors:   macCurves{zc: withErrors(p.rule, sim.ZC, "", 64), csma: withErrors(p.rule, sim.DCF, withCollisions, 64)},
		halfFull: withErrors(atOnce, sim.ZC, "", 32),
		arrivals: planArrivals(p),
	}
}

func (e *disturbanceExperiment) section() (section, error) {
	return section{
		Title: "3. Sensing errors and arrivals",
		Setup: []string{
			"64 saturated stations in 64 slots send to one receiver. Each senses an idle mini-slot as busy with probability p, and counts it twice with probability p. " +
				"From p = 0.5 up every idle mini-slot has one error or the other. Each run measures 12 s after 4 s of warm-up. " +
				"A full round has no idle slot to miscount once it has converged, so the plot has a half-full one too.",
			"Arrivals: 31 saturated stations, and a saturated base station with 31 of 128 slots and no beacons. A new station sends for a second from 5, 10 and 15 s. " +
				"As in the paper it knows nothing of the network, and picks a slot without listening first.",
		},
		tests: []test{
			newTest("3a", "ZC's goodput has a floor, whatever the sensing error.", "At every p it keeps a quarter of what it has at 1e-6.", e.floor),
			newTest("3b", "CSMA is relatively insensitive to these errors.", "At every p it keeps 90% of what it has at 1e-6.", e.insensitive),
			newTest("3c", "ZC stays ahead of CSMA even at a severe error rate.", "It is ahead at every p.", e.stillAhead),
			newTest("3d", "The collisions that an arrival causes are quickly resolved.",
				"After an arrival that collides, the newcomer delivers a frame and all collisions end within 0.5 s on average.", e.arrivals.quicklyResolved),
		},
		Figures: append([]figure{{"3-sensing-errors", chart.Chart{
			Title: "Goodput with sensing errors", X: chart.Axis{Label: "Error probability, p1 = p2", Log: true}, Y: goodputAxis,
			Series: append(e.errors.series(goodput), e.halfFull.series("ZC, 32 stations", controlColour, goodput)),
		}}}, e.arrivals.figures()...),
	}, nil
}

// lowest returns a curve's least mean goodput, and where it is.
func lowest(c curve) (least stats.Interval, x float64) {
	for i, point := range c.points {
		if mean := point.mean(goodput); i == 0 || mean.Value < least.Value {
			least, x = mean, c.xs[i]
		}
	}
	return least, x
}

func (e *disturbanceExperiment) floor() finding {
	zc := e.errors.zc
	least, rate := lowest(zc)
	clean := zc.at(1e-6).mean(goodput)
	return finding{
		ours:    fmt.Sprintf("From %s down to %s, at p = %v", show(clean, ""), show(least, "Mb/s"), rate),
		verdict: zc.judge(0, 1, func(p float64) Verdict { return atLeast(zc.at(p).mean(goodput), clean.Value/4) }),
		reason: because(exceeds(clean, least) && least.High < alohaMbps(),
			"If each station picked one slot a round at random, that would be slotted ALOHA with short idle slots, which gives %.2f Mb/s. "+
				"Stations that pick at once try more often, and do worse.", alohaMbps()),
	}
}

// alohaMbps is the goodput when as many stations as there are slots pick among them afresh each round.
func alohaMbps() float64 {
	timing, missed := simulatedTiming(), 1-1.0/goodputSlots
	good, idle := math.Pow(missed, goodputSlots-1), math.Pow(missed, goodputSlots)
	seconds := good*timing.Success.Seconds() + idle*timing.Idle.Seconds() + (1-good-idle)*timing.Collision.Seconds()
	return good * 8 * sim.DefaultBytes / seconds / 1e6
}

func (e *disturbanceExperiment) insensitive() finding {
	csma := e.errors.csma
	least, rate := lowest(csma)
	clean := csma.at(1e-6).mean(goodput)
	return finding{
		ours:    fmt.Sprintf("%s at 1e-6, and never below %s (p = %v)", show(clean, "Mb/s"), show(least, ""), rate),
		verdict: csma.judge(0, 1, func(p float64) Verdict { return atLeast(csma.at(p).mean(goodput), 0.9*clean.Value) }),
	}
}

func (e *disturbanceExperiment) stillAhead() finding {
	zc, csma := e.errors.zc, e.errors.csma
	ahead := func(p float64) Verdict { return above(zc.at(p).lead(csma.at(p), goodput), 0) }
	clean, disturbed := csma.at(1e-6), csma.at(0.1)
	return finding{
		ours: fmt.Sprintf("Ahead at p = %s; at 0.1 it has %s against %s", zc.where(ahead),
			show(zc.at(0.1).mean(goodput), ""), show(disturbed.mean(goodput), "Mb/s")),
		verdict: zc.judge(0, 1, ahead),
		reason: because(exceeds(disturbed.mean(goodput), clean.mean(goodput)) && exceeds(clean.mean(collided), disturbed.mean(collided)),
			"CSMA gains from the errors: false busy slots stretch its backoff, so that %s of its frames collide at p = 0.1 instead of %s.",
			show(disturbed.mean(collided), "%"), show(clean.mean(collided), "%")),
	}
}
