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
	aloneByAccess, withWebByAccess      macRuns
	noSpareSlots                        runs

	lateAlone, lateWithWeb, lateOwnQueues macCurves
	pages                                 macRuns
}

func calls(m measures) float64 { return float64(m.Voice.Calls) }
func late(m measures) float64  { return m.Voice.LatePercent }

func planVoice(p *plan) experiment {
	const seeds = 8
	plain := cell{rule: p.rule, slots: tableSlots, warmup: fullOrQuick(p, 2*time.Second, 500*time.Millisecond), duration: fullOrQuick(p, 17*time.Second, time.Second)}
	withWeb, noSpareSlots := plain, plain
	withWeb.users, noSpareSlots.slots, noSpareSlots.mac = standingSessions, 0, sim.ZC
	ownQueues, lightWeb := withWeb, withWeb
	ownQueues.ownQueues, lightWeb.think, lightWeb.duration = true, lightThink, fullOrQuick(p, 42*time.Second, time.Second)
	noSpareSlots.rule, lightWeb.rule = atOnce, atOnce
	browsing := cell{rule: p.rule, slots: tableSlots, users: webUsers, think: time.Second, warmup: plain.warmup, duration: fullOrQuick(p, 62*time.Second, 2*time.Second)}

	compare := func(c cell, name string, t func(cell) trial) macRuns {
		zc, csma := c, c
		zc.mac, csma.mac = sim.ZC, sim.DCF
		return macRuns{p.repeat(fmt.Sprint(zc, name), seeds, t(zc)), p.repeat(fmt.Sprint(csma, name), seeds, t(csma))}
	}
	lateness := func(c cell, counts ...float64) macCurves {
		under := func(mac sim.Protocol) curve {
			c.mac = mac
			return p.vary(fmt.Sprint(c, withCollisions, " calls"), fullOrQuick(p, counts, counts[:2]), seeds/2, func(n float64) trial { return c.with(int(n)) })
		}
		return macCurves{zc: under(sim.ZC), csma: under(sim.DCF)}
	}
	byAccess := func(c cell) macRuns {
		c.accessOnly = true
		return compare(c, " capacity by access delay", cell.capacity)
	}
	return &voiceExperiment{
		aloneByAccess: byAccess(plain), withWebByAccess: byAccess(withWeb),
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
				"found by bisection for each seed in runs of 15 s. The paper says \"access delay\", so the capacity is also found without the time in the queue. That figure is not judged, as it hides a queue that grows.",
			"A web page is one TCP NewReno connection from a server at the base station, with delayed ACKs and a 64 kB window. Sizes are Pareto with shape 1.2, " +
				"from 10 kB to 10 MB, with a mean of 47 kB; the paper's PackMime parameters are not given. A standing session asks for its next page at once, " +
				"and each of the 25 users thinks for 1 s on average. A page that is unfinished at the end of a run does not count.",
		},
		tests: []test{
			newTest("4a", "ZC carries 21 calls.", "With the paper's 128 slots, the mean capacity is at least 20.5.", e.zcCapacity),
			newTest("4b", "CSMA carries about 17 calls.", "The mean capacity is within 1 of that.", e.csmaCapacity),
			newTest("4c", "With 5 web sessions ZC carries 18 calls, and CSMA 1.", "The mean capacities are at least 17.5 and at most 1.5.", e.capacityWithWeb),
			newTest("4d", "With 25 web users, 90% of pages come within 2 s under ZC and within 5 s under CSMA.",
				"ZC takes at most 2 s, and CSMA between 2 and 5 s.", e.pageTimes),
		},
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

func (e *voiceExperiment) zcCapacity() finding {
	config, capacity := cell{}.network(1, nil), e.alone.zc.mean(calls)
	gaps, idle := 42*config.Timing.Gap, (tableSlots-42)*config.Timing.Slot
	return finding{
		ours:    fmt.Sprintf("%s; %s by access delay", show(capacity, "calls"), show(e.aloneByAccess.zc.mean(calls), "")),
		verdict: atLeast(capacity, 20.5),
		reason: because(capacity.High < 20.5 && voiceRound(21) > traffic.VoiceInterval && e.noSpareSlots.mean(calls).Low >= 20.5,
			"A round must be over in 30 ms, and with 21 calls it takes %.1f ms. Of that, %.1f ms is our gaps, which the paper does not have, and %.1f ms the idle mini-slots "+
				"of its own N = 128. With no spare slot, which is not its set-up, ZC carries %s.",
			milliseconds(voiceRound(21)), milliseconds(gaps), milliseconds(idle), show(e.noSpareSlots.mean(calls), "")),
	}
}

func (e *voiceExperiment) csmaCapacity() finding {
	config, capacity := cell{}.network(1, nil), e.alone.csma.mean(calls)
	timing := config.Timing
	difs, meanBackoff := timing.SIFS+2*timing.Slot, 31*timing.Slot/2
	perCall := 2*(exchangeTime(config, traffic.VoiceBytes)-timing.Gap+difs) + meanBackoff
	fitting, overloaded := float64(traffic.VoiceInterval)/float64(perCall), e.lateAlone.csma.at(16)
	return finding{
		ours:    fmt.Sprintf("%s; %s by access delay", show(capacity, "calls"), show(e.aloneByAccess.csma.mean(calls), "")),
		verdict: within(capacity, 17, 1.0/17),
		reason: because(capacity.High < 16 && overloaded.mean(collided).Low > 0 && overloaded.mean(late).Low > lateLimit,
			"The base station sends half of all frames and backs off before each, so a call costs %s and %.1f fit with no collision at all. "+
				"With 16 calls %s of frames collide. ZC leads by %.1f calls, and by 4 in the paper.",
			microseconds(perCall), fitting, show(overloaded.mean(collided), "%"), e.alone.zc.mean(calls).Value-capacity.Value),
	}
}

func (e *voiceExperiment) capacityWithWeb() finding {
	zc, csma := e.withWeb.zc.mean(calls), e.withWeb.csma.mean(calls)
	webMbps := e.lateWithWeb.zc.at(1).mean(func(m measures) float64 { return m.Web.Mbps })
	spare := traffic.VoiceInterval - voiceRound(18)
	return finding{
		ours:    fmt.Sprintf("%v; %v by access delay", e.withWeb, e.withWebByAccess),
		verdict: both(atLeast(zc, 17.5), atMost(csma, 1.5)),
		reason: because(exceeds(e.ownQueues.zc.mean(calls), zc) && exceeds(e.ownQueues.csma.mean(calls), csma),
			"Under either MAC, downlink voice waits behind TCP in the base station's queue. With a queue for each flow we find %v.", e.ownQueues) +
			because(zc.High < 17.5 && webMbps.Low > 11*spare.Seconds()/traffic.VoiceInterval.Seconds(),
				"A load of 18 calls leaves only %.1f ms of a 30 ms round, while our sessions take %s beside one call.", milliseconds(spare), show(webMbps, "Mb/s")) +
			because(exceeds(e.lightWeb.zc.mean(calls), zc),
				"A far lighter web load comes nearer to the paper's 18: with %v s of thought between pages, and one queue, we find %v.", lightThink.Seconds(), e.lightWeb),
	}
}

func (e *voiceExperiment) pageTimes() finding {
	zc, csma := pageTime(e.pages.zc, ninetieth), pageTime(e.pages.csma, ninetieth)
	return finding{
		ours:    fmt.Sprintf("%s against %s", show(zc, "s"), show(csma, "s")),
		verdict: overall(atMost(zc, 2), both(above(csma, 2), atMost(csma, 5))),
		reason: because(zc.Low > 0 && exceeds(csma, zc),
			"The times follow from page sizes that we had to choose. Their ratio is %.1f here and 2.5 in the paper.", csma.Value/zc.Value),
	}
}
