package paper

import (
	"context"
	"fmt"
	"sort"
	"time"

	"github.com/zcradio/zcradio/internal/experiment/stats"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/station"
)

const (
	// Calls are acceptable if no more than lateLimit percent of their packets miss the deadline.
	voiceDeadline = 30 * time.Millisecond
	lateLimit     = 1
	// mostCalls is more than any MAC has the air time for.
	mostCalls = 30
)

// cell is a base station with callers and web users around it.
type cell struct {
	mac  sim.Protocol
	rule reselection
	// slots is ZC's round length, or 0 for just as many as the stations can hold.
	slots int
	// users is the number of web users, and think their mean pause between pages.
	users int
	think time.Duration
	// ownQueues gives each flow its own queue at the base station.
	ownQueues bool
	// accessOnly leaves the time in the queue out of a packet's delay.
	accessOnly       bool
	warmup, duration time.Duration
}

type voiceMeasures struct {
	// LatePercent is the share of packets that were lost or missed the deadline.
	LatePercent float64 `json:"late_percent,omitempty"`
	// Calls is the most that were acceptable, where a run searched for that.
	Calls int `json:"calls,omitempty"`
}

type webMeasures struct {
	// PageSeconds is the page time at each of pageQuantiles.
	PageSeconds [len(pageQuantiles)]float64 `json:"page_s,omitzero"`
	Mbps        float64                     `json:"mbps,omitempty"`
}

// pageQuantiles are the quantiles of page time that a run keeps. The index of 0.9 is ninetieth.
var pageQuantiles = [...]float64{0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98}

const ninetieth = 9

func (c cell) String() string {
	return fmt.Sprintf("4 %s N=%d users=%d think=%v own-queues=%v", c.rule.label(c.mac), c.slots, c.users, c.think, c.ownQueues)
}

func (c cell) network(calls int, onPage func(traffic.Page)) sim.Config {
	stations := sim.Star(calls+c.users, sim.StationSpec{Traffic: traffic.Spec{{Pattern: traffic.VoiceCall, OwnQueue: c.ownQueues}}})
	for i := range c.users {
		stations[1+calls+i].Traffic = traffic.Spec{{Pattern: traffic.WebSession, Interval: c.think, OwnQueue: c.ownQueues, OnPage: onPage}}
	}
	stations[0].Slots = calls + c.users
	config := c.rule.network(c.mac, c.slots, stations, c.warmup, c.duration)
	if c.slots == 0 {
		config.ZC.Slots = 2 * (calls + c.users)
	}
	return config
}

// run measures the cell with some calls. Packets count by when they were made, so that one
// which never arrives is late too.
func (c cell) run(ctx context.Context, calls int, seed uint64) (measures, error) {
	var pageSeconds []float64
	var pageBytes, onTime int
	config := c.network(calls, func(page traffic.Page) {
		if page.Arrived >= c.warmup {
			pageSeconds, pageBytes = append(pageSeconds, (page.Arrived-page.Requested).Seconds()), pageBytes+page.Bytes
		}
	})
	window := (c.duration - c.warmup - voiceDeadline).Truncate(traffic.VoiceInterval)
	config.Observer.Delivery = func(d sim.Delivery) {
		made := d.Packet.Created - c.warmup
		if !c.accessOnly && d.Packet.Class == traffic.Voice && made >= 0 && made < window && d.Delay() <= voiceDeadline {
			onTime++
		}
	}
	config.Observer.Attempt = func(_ sim.ID, a station.Attempt) {
		taken := a.Taken - c.warmup
		if c.accessOnly && a.Bytes == traffic.VoiceBytes && a.Outcome == station.Acked && taken >= 0 && taken < window && a.Start-a.Taken <= voiceDeadline {
			onTime++
		}
	}
	m, err := measure(ctx, config, seed)
	if made := 2 * calls * int(window/traffic.VoiceInterval); made > 0 {
		m.Voice.LatePercent = 100 * float64(max(made-onTime, 0)) / float64(made)
	}
	m.Web.Mbps = float64(8*pageBytes) / (c.duration - c.warmup).Seconds() / 1e6
	if calls == 0 {
		if len(pageSeconds) == 0 {
			pageSeconds = []float64{c.duration.Seconds()}
		}
		for i, share := range pageQuantiles {
			m.Web.PageSeconds[i] = stats.Quantile(share, pageSeconds)
		}
	}
	return m, err
}

func (c cell) with(calls int) trial {
	return trial{3 * costOf(c.network(calls, nil)), func(ctx context.Context, seed uint64) (measures, error) { return c.run(ctx, calls, seed) }}
}

// capacity finds the most calls that are acceptable, by bisection.
func (c cell) capacity() trial {
	return trial{5 * c.with(mostCalls/2).cost, func(ctx context.Context, seed uint64) (measures, error) {
		var failure error
		calls := sort.Search(mostCalls, func(fewer int) bool {
			m, err := c.run(ctx, fewer+1, seed)
			if err != nil {
				failure = err
			}
			return err != nil || m.Voice.LatePercent > lateLimit
		})
		return measures{Voice: voiceMeasures{Calls: calls}}, failure
	}}
}
