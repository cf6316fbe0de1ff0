package paper

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/internal/experiment/stats"
	"github.com/zcradio/zcradio/internal/sim"
)

// disturbanceExperiment is group 3: sensing errors, and a station that comes and goes.
type disturbanceExperiment struct {
	errors macCurves
	// halfFull is ZC with 32 stations, so that a converged round still has idle slots to miscount.
	halfFull               curve
	zcArrival, csmaArrival runs
}

// timeline has a value for each arrivalBin of a run.
type timeline [(arrivalCount + 1) * arrivalEvery / arrivalBin]float64

func (t *timeline) add(at time.Duration, amount float64) {
	t[min(int(at/arrivalBin), len(t)-1)] += amount
}

// arrivalMeasures follows a network through its arrivals.
type arrivalMeasures struct {
	GoodputMbps timeline `json:"goodput_mbps"`
	Collisions  timeline `json:"collisions"`
	// ArrivalCollisions counts those from the first arrival on, and LatestCollisionMs is the
	// longest from an arrival to one of them.
	ArrivalCollisions int     `json:"visit_collisions"`
	LatestCollisionMs float64 `json:"latest_collision_ms"`
	// FirstDeliveryMs is the longest that a newcomer waited for its first delivery.
	FirstDeliveryMs float64 `json:"first_delivery_ms"`
}

const (
	initialStations, arrivalCount = 31, 3
	arrivalEvery                  = 5 * time.Second
	stayLength                    = time.Second
	arrivalBin                    = 250 * time.Millisecond
	// tableSlots is the N of the paper's table, for the experiments that name no other.
	tableSlots = 128
)

func planDisturbances(p *plan) experiment {
	rates := fullOrQuick(p, []float64{1e-6, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3, 1}, []float64{1e-6, 1})
	withErrors := func(mac sim.Protocol, stations int) curve {
		return p.vary(fmt.Sprint("3 errors ", mac, " M=", stations, " p"), rates, 6, func(rate float64) trial {
			config := network(mac, goodputSlots, saturated(stations), fullOrQuick(p, 4*time.Second, time.Second), fullOrQuick(p, 16*time.Second, 2*time.Second))
			config.FalseBusy, config.DoubleCount = rate, rate
			return simulate(config)
		})
	}
	return &disturbanceExperiment{
		errors:    macCurves{zc: withErrors(sim.ZC, 64), csma: withErrors(sim.DCF, 64)},
		halfFull:  withErrors(sim.ZC, 32),
		zcArrival: p.repeat("3 arrivals zc", 20, arrivals(sim.ZC)), csmaArrival: p.repeat("3 arrivals dcf", 20, arrivals(sim.DCF)),
	}
}

func arrivals(mac sim.Protocol) trial {
	stations := saturated(initialStations + arrivalCount)
	stations[0] = sim.StationSpec{Traffic: sim.Saturated()}
	for id := range sim.ID(initialStations) {
		stations[0].To = append(stations[0].To, id+1)
	}
	stations[0].Slots = initialStations
	for arrival := range arrivalCount {
		newcomer := &stations[1+initialStations+arrival]
		newcomer.Join = time.Duration(arrival+1) * arrivalEvery
		newcomer.Leave = newcomer.Join + stayLength
	}
	config := network(mac, tableSlots, stations, 0, (arrivalCount+1)*arrivalEvery)
	return trial{costOf(config), func(ctx context.Context, seed uint64) (measures, error) { return measureArrivals(ctx, config, seed) }}
}

func measureArrivals(ctx context.Context, config sim.Config, seed uint64) (measures, error) {
	var a arrivalMeasures
	waits := slices.Repeat([]time.Duration{stayLength}, arrivalCount)
	config.Observer.Delivery = func(d sim.Delivery) {
		a.GoodputMbps.add(d.At, float64(8*d.Bytes)/arrivalBin.Seconds()/1e6)
		if arrival := int(d.From) - initialStations - 1; arrival >= 0 {
			waits[arrival] = min(waits[arrival], d.At%arrivalEvery)
		}
	}
	config.Observer.Collision = func(at time.Duration) {
		if a.Collisions.add(at, 1); at >= arrivalEvery {
			a.ArrivalCollisions++
			a.LatestCollisionMs = max(a.LatestCollisionMs, milliseconds(at%arrivalEvery))
		}
	}
	m, err := measure(ctx, config, seed)
	a.FirstDeliveryMs = milliseconds(slices.Max(waits))
	m.Arrivals = a
	return m, err
}

func (e *disturbanceExperiment) section() (section, error) {
	overTime := func(title string, y chart.Axis, of func(arrivalMeasures) timeline) chart.Chart {
		return chart.Chart{
			Title: title, X: chart.Axis{Label: "Time (s)", Ticks: []float64{0, 5, 10, 15, 20}}, Y: y,
			Series: []chart.Series{timeSeries("ZC", zcColour, e.zcArrival, of), timeSeries("CSMA", csmaColour, e.csmaArrival, of)},
		}
	}
	return section{
		Title: "3. Sensing errors and arrivals",
		Setup: []string{
			"64 saturated stations in 64 slots. Each senses an idle mini-slot as busy with probability p, and counts it twice with probability p. " +
				"From p = 0.5 up every idle mini-slot has one error or the other. Each run measures 12 s after 4 s of warm-up.",
			"Arrivals: 31 saturated stations, and a saturated base station with 31 of 128 slots and no beacons. A new station sends for a second from 5, 10 and 15 s.",
		},
		Claims: []Claim{e.floorClaim(), e.insensitiveClaim(), e.stillAheadClaim(), e.arrivalClaim()},
		Figures: []figure{
			{"3-sensing-errors", chart.Chart{
				Title: "Goodput with sensing errors", X: chart.Axis{Label: "Error probability, p1 = p2", Log: true}, Y: goodputAxis,
				Series: append(e.errors.series(goodput), e.halfFull.series("ZC, 32 stations", controlColour, goodput)),
			}},
			{"3-arrival-goodput", overTime("A station arrives at 5, 10 and 15 s: goodput", goodputAxis,
				func(a arrivalMeasures) timeline { return a.GoodputMbps })},
			{"3-arrival-collisions", overTime("A station arrives at 5, 10 and 15 s: collisions", chart.Axis{Label: "Collisions in 250 ms", FromZero: true},
				func(a arrivalMeasures) timeline { return a.Collisions })},
		},
	}, nil
}

func timeSeries(name string, colour int, r runs, of func(arrivalMeasures) timeline) chart.Series {
	s := chart.Series{Name: name, Colour: colour}
	for bin := range len(timeline{}) {
		mean := r.mean(func(m measures) float64 { return of(m.Arrivals)[bin] })
		s.Points = append(s.Points, pointAt((float64(bin)+0.5)*arrivalBin.Seconds(), mean))
	}
	return s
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

func (e *disturbanceExperiment) floorClaim() Claim {
	zc := e.errors.zc
	least, rate := lowest(zc)
	clean := zc.points[0].mean(goodput)
	return Claim{
		ID: "3a", Paper: "ZC's goodput has a floor, whatever the sensing error.", Test: "At every p it keeps a quarter of what it has at 1e-6.",
		Ours:    fmt.Sprintf("From %s down to %s, at p = %v", show(clean, ""), show(least, "Mb/s"), rate),
		Verdict: zc.judge(0, 1, func(p float64) Verdict { return atLeast(zc.at(p).mean(goodput), clean.Value/4) }),
		Reason: fmt.Sprintf("With no count to trust, each of 64 stations sends in one of 64 slots at random. That is slotted ALOHA with short idle slots, "+
			"which gives %.2f Mb/s. A full round has no idle slot to miscount once it has converged, so the plot has a half-full one too.", alohaMbps()),
	}
}

// alohaMbps is the goodput when as many stations as there are slots pick among them afresh each round.
func alohaMbps() float64 {
	timing, missed := simulatedTiming(), 1-1.0/goodputSlots
	good, idle := math.Pow(missed, goodputSlots-1), math.Pow(missed, goodputSlots)
	seconds := good*timing.Success.Seconds() + idle*timing.Idle.Seconds() + (1-good-idle)*timing.Collision.Seconds()
	return good * 8 * sim.DefaultBytes / seconds / 1e6
}

func (e *disturbanceExperiment) insensitiveClaim() Claim {
	csma := e.errors.csma
	least, rate := lowest(csma)
	clean := csma.points[0].mean(goodput)
	return Claim{
		ID: "3b", Paper: "CSMA is relatively insensitive to these errors.", Test: "At every p it keeps 90% of what it has at 1e-6.",
		Ours:    fmt.Sprintf("%s at 1e-6, and never below %s (p = %v)", show(clean, "Mb/s"), show(least, ""), rate),
		Verdict: csma.judge(0, 1, func(p float64) Verdict { return atLeast(csma.at(p).mean(goodput), 0.9*clean.Value) }),
	}
}

func (e *disturbanceExperiment) stillAheadClaim() Claim {
	zc, csma := e.errors.zc, e.errors.csma
	ahead := func(p float64) Verdict { return atLeast(zc.at(p).lead(csma.at(p), goodput), 0) }
	return Claim{
		ID: "3c", Paper: "ZC stays ahead of CSMA even at a severe error rate.", Test: "It is ahead at every p.",
		Ours: fmt.Sprintf("Ahead at p = %s; at 0.1 it has %s against %s", zc.where(ahead),
			show(zc.at(0.1).mean(goodput), ""), show(csma.at(0.1).mean(goodput), "Mb/s")),
		Verdict: zc.judge(0, 1, ahead),
		Reason: fmt.Sprintf("ZC's floor is about what CSMA has with no errors, and CSMA gains from them: false busy slots stretch its backoff, "+
			"so that %s of its frames collide at p = 0.1 instead of %s.", show(csma.at(0.1).mean(collided), "%"), show(csma.points[0].mean(collided), "%")),
	}
}

func (e *disturbanceExperiment) arrivalClaim() Claim {
	const quickly = 500 // ms
	wait := e.zcArrival.mean(func(m measures) float64 { return m.Arrivals.FirstDeliveryMs })
	latest := e.zcArrival.mean(func(m measures) float64 { return m.Arrivals.LatestCollisionMs })
	collisions := e.zcArrival.mean(func(m measures) float64 { return float64(m.Arrivals.ArrivalCollisions) / arrivalCount })
	return Claim{
		ID: "3d", Paper: "The collisions that an arrival causes are quickly resolved.",
		Test:    "Within 0.5 s of each arrival the newcomer has delivered a frame and all collisions are over.",
		Ours:    fmt.Sprintf("%s collisions an arrival; the slowest of three newcomers delivers after %s", show(collisions, ""), show(wait, "ms")),
		Verdict: both(atMost(wait, quickly), atMost(latest, quickly)),
		Reason:  "The paper's newcomer collides at first. Ours listens for a round, as the paper's analysis proposes, and so knows which slots are taken.",
	}
}
