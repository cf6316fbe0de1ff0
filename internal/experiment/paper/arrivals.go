package paper

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/internal/experiment/stats"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

const (
	initialStations, arrivalCount = 31, 3
	arrivalEvery                  = 5 * time.Second
	stayLength                    = time.Second
	arrivalBin                    = 250 * time.Millisecond
)

// arrivalRuns is the part of group 3 in which a station comes and goes.
type arrivalRuns struct {
	// zc has the paper's newcomer, which knows nothing of the network. That of listening is
	// zcradio's, which first listens for a round.
	zc, listening, csma runs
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
	// ArrivalCollisions counts those from the first arrival on.
	ArrivalCollisions int `json:"visit_collisions"`
	// ResolvedMs holds, for each arrival that caused a collision, the time until the newcomer had
	// delivered a frame and the last collision had begun.
	ResolvedMs []float64 `json:"resolved_ms,omitempty"`
}

func planArrivals(p *plan) arrivalRuns {
	const seeds = 20
	return arrivalRuns{
		zc:        p.repeat("3 arrivals "+p.rule.label(sim.ZC)+" without listening", seeds, arrivals(p.rule, sim.ZC, skipListening)),
		listening: p.repeat("3 arrivals "+atOnce.label(sim.ZC), seeds, arrivals(atOnce, sim.ZC, nil)),
		csma:      p.repeat("3 arrivals dcf", seeds, arrivals(p.rule, sim.DCF, nil)),
	}
}

// skipListening has a station take its listening round as over, and all slots as free.
func skipListening(c *station.Config) {
	if zc, ok := c.MAC.(*station.ZC); ok {
		zc.Machine().Observe(zcmac.Idle, zc.Machine().Slots())
	}
}

func arrivals(rule reselection, mac sim.Protocol, editNewcomer func(*station.Config)) trial {
	stations := saturated(initialStations + arrivalCount)
	stations[0] = sim.StationSpec{Traffic: sim.Saturated(), Slots: initialStations}
	for id := range sim.ID(initialStations) {
		stations[0].To = append(stations[0].To, id+1)
	}
	for arrival := range arrivalCount {
		newcomer := &stations[1+initialStations+arrival]
		newcomer.Join, newcomer.Edit = time.Duration(arrival+1)*arrivalEvery, editNewcomer
		newcomer.Leave = newcomer.Join + stayLength
	}
	config := rule.network(mac, tableSlots, stations, 0, (arrivalCount+1)*arrivalEvery)
	return trial{costOf(config), func(ctx context.Context, seed uint64) (measures, error) { return measureArrivals(ctx, config, seed) }}
}

func measureArrivals(ctx context.Context, config sim.Config, seed uint64) (measures, error) {
	var a arrivalMeasures
	firstDelivery, lastCollision := slices.Repeat([]time.Duration{arrivalEvery}, arrivalCount), map[int]time.Duration{}
	config.Observer.Delivery = func(d sim.Delivery) {
		a.GoodputMbps.add(d.At, float64(8*d.Bytes)/arrivalBin.Seconds()/1e6)
		if arrival := int(d.From) - initialStations - 1; arrival >= 0 {
			firstDelivery[arrival] = min(firstDelivery[arrival], d.At%arrivalEvery)
		}
	}
	config.Observer.Collision = func(at time.Duration) {
		if a.Collisions.add(at, 1); at >= arrivalEvery {
			a.ArrivalCollisions++
			lastCollision[int(at/arrivalEvery)-1] = at % arrivalEvery
		}
	}
	m, err := measure(ctx, config, seed)
	for arrival, delivery := range firstDelivery {
		if collision, found := lastCollision[arrival]; found {
			a.ResolvedMs = append(a.ResolvedMs, milliseconds(max(delivery, collision)))
		}
	}
	m.Arrivals = a
	return m, err
}

func (r arrivalRuns) figures() []figure {
	overTime := func(title string, y chart.Axis, of func(arrivalMeasures) timeline) chart.Chart {
		return chart.Chart{
			Title: "A station arrives at 5, 10 and 15 s: " + title, X: chart.Axis{Label: "Time (s)", Ticks: []float64{0, 5, 10, 15, 20}}, Y: y,
			Series: []chart.Series{timeSeries("ZC", zcColour, r.zc, of), timeSeries("CSMA", csmaColour, r.csma, of)},
		}
	}
	return []figure{
		{"3-arrival-goodput", overTime("goodput", goodputAxis, func(a arrivalMeasures) timeline { return a.GoodputMbps })},
		{"3-arrival-collisions", overTime("collisions", chart.Axis{Label: "Collisions in 250 ms", Log: true, Min: 0.01, Max: 100},
			func(a arrivalMeasures) timeline { return a.Collisions })},
	}
}

func timeSeries(name string, colour int, r runs, of func(arrivalMeasures) timeline) chart.Series {
	s := chart.Series{Name: name, Colour: colour}
	for bin := range len(timeline{}) {
		mean := r.mean(func(m measures) float64 { return of(m.Arrivals)[bin] })
		s.Points = append(s.Points, pointAt((float64(bin)+0.5)*arrivalBin.Seconds(), mean))
	}
	return s
}

// quicklyResolved judges only the arrivals that had a collision to resolve.
func (r arrivalRuns) quicklyResolved() finding {
	const quicklyMs = 500
	var all, meanOfRun []float64
	for _, run := range r.zc {
		if times := run.Arrivals.ResolvedMs; len(times) > 0 {
			all, meanOfRun = append(all, times...), append(meanOfRun, stats.Mean(times).Value)
		}
	}
	collided := fmt.Sprintf("%d of %d arrivals collided", len(all), arrivalCount*len(r.zc))
	if len(meanOfRun) < 2 {
		return finding{ours: collided + ", too few to judge", verdict: Undecided}
	}
	collisions := func(m measures) float64 { return float64(m.Arrivals.ArrivalCollisions) / arrivalCount }
	return finding{
		ours:    fmt.Sprintf("%s, and were resolved in %s; the slowest took %.0f ms", collided, show(stats.Mean(meanOfRun), "ms"), slices.Max(all)),
		verdict: atMost(stats.Mean(meanOfRun), quicklyMs),
		reason: because(exceeds(r.zc.mean(collisions), r.listening.mean(collisions)),
			"zcradio's own newcomer first listens for a round, as the paper's analysis proposes, and causes %s collisions an arrival instead of %s.",
			show(r.listening.mean(collisions), ""), show(r.zc.mean(collisions), "")),
	}
}
