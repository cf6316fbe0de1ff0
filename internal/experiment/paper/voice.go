package paper

import (
	"fmt"
	"time"

	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/internal/experiment/stats"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
)

const (
	standingSessions = 5
	webUsers         = 25
	// lightThink makes the five sessions offer about 0.2 Mb/s together.
	lightThink = 10 * time.Second
)

// macRuns is one trial under ZC and under CSMA.
type macRuns struct{ zc, csma runs }

func (d macRuns) String() string {
	return show(d.zc.mean(calls), "") + " against " + show(d.csma.mean(calls), "")
}

// voiceExperiment is group 4: calls and web sessions around a base station.
type voiceExperiment struct {
	// These runs each search for the capacity in calls.
	alone, withWeb, ownQueues, lightWeb macRuns
	noSpareSlots                        runs

	lateAlone, lateWithWeb, lateOwnQueues macCurves
	pages                                 macRuns
}

func calls(m measures) float64 { return float64(m.Voice.Calls) }
func late(m measures) float64  { return m.Voice.LatePercent }

func planVoice(p *plan) experiment {
	const seeds = 8
	plain := cell{slots: tableSlots, warmup: fullOrQuick(p, 2*time.Second, 500*time.Millisecond), duration: fullOrQuick(p, 17*time.Second, time.Second)}
	withWeb, noSpareSlots := plain, plain
	withWeb.users, noSpareSlots.slots, noSpareSlots.mac = standingSessions, 0, sim.ZC
	ownQueues, lightWeb := withWeb, withWeb
	ownQueues.ownQueues, lightWeb.think, lightWeb.duration = true, lightThink, fullOrQuick(p, 42*time.Second, time.Second)
	browsing := cell{slots: tableSlots, users: webUsers, think: time.Second, warmup: plain.warmup, duration: fullOrQuick(p, 62*time.Second, 2*time.Second)}

	compare := func(c cell, name string, t func(cell) trial) macRuns {
		zc, csma := c, c
		zc.mac, csma.mac = sim.ZC, sim.DCF
		return macRuns{p.repeat(fmt.Sprint(zc, name), seeds, t(zc)), p.repeat(fmt.Sprint(csma, name), seeds, t(csma))}
	}
	lateness := func(c cell, counts ...float64) macCurves {
		under := func(mac sim.Protocol) curve {
			c.mac = mac
			return p.vary(fmt.Sprint(c, " calls"), fullOrQuick(p, counts, counts[:2]), seeds/2, func(n float64) trial { return c.with(int(n)) })
		}
		return macCurves{zc: under(sim.ZC), csma: under(sim.DCF)}
	}
	return &voiceExperiment{
		alone: compare(plain, " capacity", cell.capacity), withWeb: compare(withWeb, " capacity", cell.capacity),
		ownQueues: compare(ownQueues, " capacity", cell.capacity), lightWeb: compare(lightWeb, " capacity", cell.capacity),
		noSpareSlots:  p.repeat(fmt.Sprint(noSpareSlots, " capacity"), seeds, noSpareSlots.capacity()),
		lateAlone:     lateness(plain, 13, 14, 15, 16, 17, 18, 19, 20, 21),
		lateWithWeb:   lateness(withWeb, 1, 4, 8, 12, 14, 16),
		lateOwnQueues: lateness(ownQueues, 1, 4, 8, 9, 10, 11, 12, 13, 14, 16),
		pages:         compare(browsing, " pages", func(c cell) trial { return c.with(0) }),
	}
}

func (e *voiceExperiment) section() (section, error) {
	lateChart := func(title string, r macCurves) chart.Chart {
		return chart.Chart{
			Title: title, X: chart.Axis{Label: "Calls"}, Y: chart.Axis{Label: "Packets lost or later than 30 ms (%)", Log: true, Min: 0.01, Max: 100},
			Series: append(r.series(late), limitLine("The limit, 1%", r.zc.xs, lateLimit)),
		}
	}
	return section{
		Title: "4. Voice and web",
		Setup: []string{
			"Each call is a station and the base station sending each other 240 bytes every 30 ms, in 316-byte frames with RTP, UDP and IP, at random phases. " +
				"ZC has 128 slots, and the base station may hold one for each station. It has one queue, and sends no beacons.",
			"Delay runs from when a packet is made to its delivery, and a lost packet is late. Capacity is the most calls with 99% of packets within 30 ms, " +
				"found by bisection for each seed in runs of 15 s. The plots draw anything below 0.01% at that level.",
			"A web page is one TCP NewReno connection from a server at the base station, with delayed ACKs and a 64 kB window. Sizes are Pareto with shape 1.2, " +
				"from 10 kB to 10 MB, with a mean of 47 kB; the paper's PackMime parameters are not given. A standing session asks for its next page at once, " +
				"and each of the 25 users thinks for 1 s on average.",
		},
		Claims: []Claim{e.zcCapacityClaim(), e.csmaCapacityClaim(), e.withWebClaim(), e.pageClaim()},
		Figures: []figure{
			{"4-voice", lateChart("Calls alone", e.lateAlone)},
			{"4-voice-web", lateChart("Calls with 5 standing web sessions", e.lateWithWeb)},
			{"4-voice-web-own-queues", lateChart("The same with a queue for each flow", e.lateOwnQueues)},
			{"4-web", chart.Chart{
				Title: "Page times with 25 web users", X: chart.Axis{Label: "Percentile", Min: 0, Max: 100}, Y: chart.Axis{Label: "Page time (s)", Log: true},
				Series: []chart.Series{pageSeries("ZC", zcColour, e.pages.zc), pageSeries("CSMA", csmaColour, e.pages.csma)},
			}},
		},
	}, nil
}

func pageTime(r runs, percentile int) stats.Interval {
	return r.mean(func(m measures) float64 { return m.Web.PageSeconds[percentile] })
}

func pageSeries(name string, colour int, r runs) chart.Series {
	s := chart.Series{Name: name, Colour: colour}
	for i, share := range pageQuantiles {
		s.Points = append(s.Points, pointAt(100*share, pageTime(r, i)))
	}
	return s
}

// voiceRound is how long a ZC round of 128 slots lasts with some calls in it.
func voiceRound(calls int) time.Duration {
	config := cell{}.network(1, nil)
	return time.Duration(2*calls)*exchangeTime(config, traffic.VoiceBytes) + time.Duration(tableSlots-2*calls)*config.Timing.Slot
}

func (e *voiceExperiment) zcCapacityClaim() Claim {
	return Claim{
		ID: "4a", Paper: "ZC carries 21 calls.", Test: "The mean capacity is at least 20.5, with 128 slots and with just as many as are needed.",
		Ours:    fmt.Sprintf("%s with 128 slots; %s with none to spare", show(e.alone.zc.mean(calls), "calls"), show(e.noSpareSlots.mean(calls), "")),
		Verdict: overall(atLeast(e.alone.zc.mean(calls), 20.5), atLeast(e.noSpareSlots.mean(calls), 20.5)),
		Reason: fmt.Sprintf("A round must be over in 30 ms. The frames of 21 calls take %.1f ms, as the paper reckons, but the 86 idle mini-slots of its own N = 128 "+
			"make that %.1f ms, and even 20 calls need %.1f ms.",
			milliseconds(42*exchangeTime(cell{}.network(1, nil), traffic.VoiceBytes)), milliseconds(voiceRound(21)), milliseconds(voiceRound(20))),
	}
}

func (e *voiceExperiment) csmaCapacityClaim() Claim {
	config := cell{}.network(1, nil)
	timing := config.Timing
	difs, meanBackoff := timing.SIFS+2*timing.Slot, 31*timing.Slot/2
	perCall := 2*(exchangeTime(config, traffic.VoiceBytes)-timing.Gap+difs) + meanBackoff
	return Claim{
		ID: "4b", Paper: "CSMA carries about 17 calls.", Test: "The mean capacity is within 1 of that.",
		Ours: show(e.alone.csma.mean(calls), "calls"), Verdict: within(e.alone.csma.mean(calls), 17, 1.0/17),
		Reason: fmt.Sprintf("The base station sends half of all frames and backs off before each, so a call costs %s and %.1f fit with no collision at all. "+
			"With 16 calls %s of frames collide, and the base station's queue fills. ZC leads by %.1f calls, and by 4 in the paper.",
			microseconds(perCall), float64(traffic.VoiceInterval)/float64(perCall), show(e.lateAlone.csma.at(16).mean(collided), "%"),
			e.alone.zc.mean(calls).Value-e.alone.csma.mean(calls).Value),
	}
}

func (e *voiceExperiment) withWebClaim() Claim {
	webMbps := e.lateWithWeb.zc.at(1).mean(func(m measures) float64 { return m.Web.Mbps })
	return Claim{
		ID: "4c", Paper: "With 5 web sessions ZC carries 18 calls, and CSMA 1.", Test: "The mean capacities are at least 17.5 and at most 1.5.",
		Ours:    fmt.Sprintf("%v; with a queue for each flow, %v", e.withWeb, e.ownQueues),
		Verdict: both(atLeast(e.withWeb.zc.mean(calls), 17.5), atMost(e.withWeb.csma.mean(calls), 1.5)),
		Reason: fmt.Sprintf("TCP fills the base station's queue under either MAC, and downlink voice waits behind it. Separate queues mend that for both. "+
			"But 18 calls leave only %.1f ms of a 30 ms round, room for one web frame, while our sessions take %s beside one call. "+
			"A far lighter web load comes nearer to the paper: with %v s of thought between pages, and one queue, we find %v.",
			milliseconds(traffic.VoiceInterval-voiceRound(18)), show(webMbps, "Mb/s"), lightThink.Seconds(), e.lightWeb),
	}
}

func (e *voiceExperiment) pageClaim() Claim {
	zc, csma := pageTime(e.pages.zc, ninetieth), pageTime(e.pages.csma, ninetieth)
	return Claim{
		ID: "4d", Paper: "With 25 web users, 90% of pages come within 2 s under ZC and within 5 s under CSMA.",
		Test: "Both limits hold, and ZC is the faster.", Ours: fmt.Sprintf("%s against %s", show(zc, "s"), show(csma, "s")),
		Verdict: both(both(atMost(zc, 2), atMost(csma, 5)), atMost(zc, csma.Low)),
		Reason:  fmt.Sprintf("The times follow from page sizes that we had to choose. Their ratio is %.1f here and 2.5 in the paper.", csma.Value/zc.Value),
	}
}
