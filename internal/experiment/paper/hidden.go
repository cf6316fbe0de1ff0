package paper

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
)

const (
	flowBitsPerSecond = 600_000
	// longRound gives ZC about the contention window that CSMA backs off to under load.
	longRound = 512
)

// connectivityCurves holds the curves at one connectivity.
type connectivityCurves struct {
	macCurves
	longRound curve
}

func (b connectivityCurves) series(of metric) []chart.Series {
	return append(b.macCurves.series(of), b.longRound.series(fmt.Sprintf("ZC with %d slots", longRound), controlColour, of))
}

// hiddenExperiment is group 5: hidden stations, as pairs on a random connectivity graph.
type hiddenExperiment struct {
	sparse, dense connectivityCurves
}

func planHidden(p *plan) experiment {
	nodes := fullOrQuick(p, []float64{4, 8, 16, 24, 32, 48, 64}, []float64{4, 16})
	compare := func(connectivity float64) connectivityCurves {
		sweep := func(rule reselection, mac sim.Protocol, slots int) curve {
			return p.vary(fmt.Sprint("5 ", rule.label(mac), withCollisions, " N=", slots, " connectivity=", connectivity, " nodes"), nodes, 12, func(n float64) trial {
				return onRandomGraph(rule.network(mac, slots, pairs(int(n)), time.Second, fullOrQuick(p, 5*time.Second, 2*time.Second)), connectivity)
			})
		}
		return connectivityCurves{macCurves{zc: sweep(p.rule, sim.ZC, tableSlots), csma: sweep(p.rule, sim.DCF, tableSlots)}, sweep(atOnce, sim.ZC, longRound)}
	}
	return &hiddenExperiment{sparse: compare(0.2), dense: compare(0.5)}
}

// pairs returns stations of which each odd one sends to the even one before it.
func pairs(nodes int) []sim.StationSpec {
	const period = 8 * sim.DefaultBytes * time.Second / flowBitsPerSecond
	var stations []sim.StationSpec
	for receiver := sim.ID(0); int(receiver) < nodes; receiver += 2 {
		stations = append(stations, sim.StationSpec{Role: sim.Sink},
			sim.StationSpec{Traffic: traffic.Spec{{Pattern: traffic.Periodic, Interval: period}}, To: []sim.ID{receiver}})
	}
	return stations
}

// onRandomGraph draws a hearing graph from each seed, and so the same one for each MAC.
func onRandomGraph(config sim.Config, connectivity float64) trial {
	return trial{2 * costOf(config), func(ctx context.Context, seed uint64) (measures, error) {
		withGraph := config
		withGraph.Hears = randomGraph(len(config.Stations), connectivity, rand.New(rand.NewPCG(seed, 5)))
		return measure(ctx, withGraph, seed)
	}}
}

func randomGraph(nodes int, connectivity float64, random *rand.Rand) func(from, to sim.ID) bool {
	hears := make([][]bool, nodes)
	for i := range hears {
		for j := range i + 1 {
			hears[i] = append(hears[i], i/2 == j/2 || random.Float64() < connectivity)
		}
	}
	return func(from, to sim.ID) bool { return hears[max(from, to)][min(from, to)] }
}

func (e *hiddenExperiment) section() (section, error) {
	nodes := chart.Axis{Label: "Stations, half of them senders", Ticks: []float64{0, 8, 16, 24, 32, 40, 48, 56, 64}}
	draw := func(connectivity string, r connectivityCurves) []figure {
		return []figure{
			{"5-goodput-" + connectivity, chart.Chart{Title: "Connectivity " + connectivity + ": goodput", X: nodes, Y: goodputAxis, Series: r.series(goodput)}},
			{"5-collisions-" + connectivity, chart.Chart{Title: "Connectivity " + connectivity + ": collisions", X: nodes, Y: collisionAxis, Series: r.series(collided)}},
		}
	}
	return section{
		Title: "5. Hidden stations",
		Setup: []string{
			"4 to 64 stations form pairs, each with a periodic flow of 600 kb/s. A pair hears each other; any other two do with the given probability, or not at all.",
			"ZC has 128 slots. Each seed draws a new graph, which both MACs get. Each run measures 4 s after 1 s of warm-up. " +
				"The paper also places the stations, and so has some capture, which we leave out. " +
				"Two frames collide if they overlap and either reaches the other's receiver, even if one of them gets through.",
		},
		tests: []test{
			newTest("5a", "At connectivity 0.2, ZC's goodput is comparable to CSMA's.", "It is at no size more than 20% behind.", e.comparable),
			newTest("5b", "At connectivity 0.5, ZC collides more than CSMA.", "More of its frames collide at every size.", e.moreCollisions),
		},
		Figures: append(draw("0.2", e.sparse), draw("0.5", e.dense)...),
	}, nil
}

func (e *hiddenExperiment) comparable() finding {
	zc, csma := e.sparse.zc, e.sparse.csma
	keepsUp := func(n float64) Verdict { return atLeast(zc.at(n).lead(csma.at(n), goodput), -20) }
	usual, long := zc.at(64).mean(goodput), e.sparse.longRound.at(64).mean(goodput)
	return finding{
		ours:    fmt.Sprintf("Comparable with %s stations; %s against %s with 64", zc.where(keepsUp), show(usual, ""), show(csma.at(64).mean(goodput), "Mb/s")),
		verdict: zc.judge(0, 64, keepsUp),
		reason: because(exceeds(zc.at(64).mean(collided), csma.at(64).mean(collided)) && exceeds(long, usual),
			"Stations that hear different neighbours count different slots, so no order lasts, and ZC becomes random access with a fixed window of N. "+
				"CSMA widens its window under load and ZC does not: with 64 stations %s of ZC's frames collide and %s of CSMA's. With %d slots ZC has %s.",
			show(zc.at(64).mean(collided), "%"), show(csma.at(64).mean(collided), "%"), longRound, show(long, "Mb/s")),
	}
}

func (e *hiddenExperiment) moreCollisions() finding {
	zc, csma := e.dense.zc, e.dense.csma
	worse := func(n float64) Verdict { return above(zc.at(n).lead(csma.at(n), collided), 0) }
	return finding{
		ours: fmt.Sprintf("More with %s stations; with 64, %s against %s, for %s against %s", zc.where(worse),
			show(zc.at(64).mean(collided), "%"), show(csma.at(64).mean(collided), "%"),
			show(zc.at(64).mean(goodput), ""), show(csma.at(64).mean(goodput), "Mb/s")),
		verdict: zc.judge(0, 64, worse),
	}
}
