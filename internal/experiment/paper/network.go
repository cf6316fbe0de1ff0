package paper

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

var commonSetup = []string{
	"802.11b at 11 Mb/s with the long preamble, 2346-byte frames, 7 attempts a frame and queues of 50 packets. " +
		"Goodput counts each frame's whole MPDU once. Collisions are counted from what was on the air.",
	"ACKs go at 2 Mb/s for every MAC. The paper names no rate, and its 2150 µs for a success is nearest to that one.",
	"ZC leaves 30 µs after each transmission, where the paper has no gap: without one, energy cannot show where a slot ends. " +
		"Only acknowledged slots count as reserved, and they are recycled after 10 rounds. None of zcradio's additions to ZC is on.",
	"After a collision the paper's simulated stations pick again at once, and the verdicts of groups 1 to 5 are for that rule. " +
		"Its analysis, and zcradio by default, wait for the end of the round. That rule is judged too, and named wherever its verdict differs.",
	"CSMA is 802.11's DCF with EIFS, NAV and windows of 32 to 1024, without RTS/CTS. " +
		"A TDMA slot holds one frame and its ACK, and the same 30 µs as a guard.",
	"Groups 1 to 5 use the slot engine, with equal signal levels and so no capture. It makes CSMA wait EIFS after every collision, " +
		"which a receiver does only if it has locked on to a header, so it favours ZC a little. Group 6 uses the sample engine.",
}

// revision counts the changes to how the simulator measures. A run carries it, so that the report
// can say when it rests on older ones.
const revision = 1

// withCollisions marks the keys of runs whose share of collided frames is used. Journals hold runs
// without the mark, which counted missing ACKs instead.
const withCollisions = " with collisions"

// Each MAC keeps its colour in all figures.
const (
	zcColour = iota + 1
	csmaColour
	tdmaColour
	controlColour
	secondControlColour
	endOfRoundColour
)

// The axes that several figures have.
var (
	goodputAxis   = chart.Axis{Label: "Goodput (Mb/s)", FromZero: true}
	collisionAxis = chart.Axis{Label: "Frames that collide (%)", Max: 100}
)

// measures is what a run leaves in the journal. Each experiment fills what it needs.
type measures struct {
	Revision int `json:"revision,omitempty"`

	GoodputMbps float64 `json:"goodput_mbps,omitempty"`
	Fairness    float64 `json:"fairness,omitempty"`
	// ConvergenceSeconds is the whole duration if the run did not converge.
	Converged          bool    `json:"converged,omitempty"`
	ConvergenceSeconds float64 `json:"convergence_s,omitempty"`
	LateCollisions     int64   `json:"collisions_after_convergence,omitempty"`
	// CollidedPercent is the share of data frames that met another on the air, after the warm-up.
	CollidedPercent float64 `json:"overlapped_percent,omitempty"`
	InterAccessMs   float64 `json:"inter_access_ms,omitempty"`
	// Starved counts the senders that got nothing through after the warm-up.
	Starved int `json:"starved,omitempty"`

	Arrivals  arrivalMeasures `json:"arrivals,omitzero"`
	Voice     voiceMeasures   `json:"voice,omitzero"`
	Web       webMeasures     `json:"web,omitzero"`
	Miscounts miscounts       `json:"miscounts,omitzero"`
}

func goodput(m measures) float64     { return m.GoodputMbps }
func fairness(m measures) float64    { return m.Fairness }
func convergence(m measures) float64 { return m.ConvergenceSeconds }
func collided(m measures) float64    { return m.CollidedPercent }
func starved(m measures) float64     { return float64(m.Starved) }

// interAccess is undefined once a station starves, as the mean would leave out the longest waits.
func interAccess(m measures) float64 {
	if m.Starved > 0 {
		return math.NaN()
	}
	return m.InterAccessMs
}

// network returns the common setup on the slot engine.
func network(mac sim.Protocol, slots int, stations []sim.StationSpec, warmup, duration time.Duration) sim.Config {
	config := sim.Defaults()
	config.Engine, config.Workers = sim.SlotEngine, 1
	config.MAC, config.ZC.Slots, config.ACKMode.Rate = mac, slots, dsss.Rate2
	config.Stations, config.Warmup, config.Duration = stations, warmup, duration
	return config
}

func saturated(senders int) []sim.StationSpec {
	return sim.Star(senders, sim.StationSpec{Traffic: sim.Saturated()})
}

// costOf guesses the CPU seconds that a network takes.
func costOf(config sim.Config) float64 {
	perStationSecond := 1e-4
	if config.Engine == sim.SampleEngine {
		perStationSecond = 0.2
	}
	return perStationSecond * float64(len(config.Stations)) * config.Duration.Seconds()
}

// simulate returns the trial that runs a network as it is.
func simulate(config sim.Config) trial {
	return trial{costOf(config), func(ctx context.Context, seed uint64) (measures, error) {
		return measure(ctx, config, seed)
	}}
}

func measure(ctx context.Context, config sim.Config, seed uint64) (measures, error) {
	const step = 5 * time.Millisecond // Every warm-up is a whole number of steps.
	config.Seed = seed
	n, err := sim.New(config)
	if err != nil {
		return measures{}, err
	}
	var sentBefore, collidedBefore int64
	for !n.Done() && ctx.Err() == nil {
		if n.Advance(min(step, config.Duration-n.Now())); n.Now() == config.Warmup {
			sentBefore, collidedBefore = frameCounts(n.Result())
		}
	}
	result := n.Result()
	sent, collided := frameCounts(result)
	m := measures{
		GoodputMbps: result.GoodputMbps, Fairness: result.Fairness,
		Converged: result.Converged, ConvergenceSeconds: result.Duration.Seconds(), LateCollisions: result.CollisionsAfterConvergence,
		CollidedPercent: min(100*float64(collided-collidedBefore)/float64(max(sent-sentBefore, 1)), 100),
		InterAccessMs:   milliseconds(result.InterAccess.Mean),
	}
	if result.Converged {
		m.ConvergenceSeconds = result.Convergence.Seconds()
	}
	for _, s := range result.Stations {
		if s.Sender && s.GoodputMbps == 0 {
			m.Starved++
		}
	}
	return m, cmp.Or(n.Err(), ctx.Err())
}

// frameCounts returns the data frames so far, and how many of them the channel saw collide. It
// leaves out the stations that only answer, whose collisions are those of ACKs.
func frameCounts(result sim.Result) (sent, collided int64) {
	for _, s := range result.Stations {
		if s.Link.Sent > 0 {
			sent, collided = sent+s.Link.Sent, collided+s.Collisions
		}
	}
	return sent, collided
}

func microseconds(d time.Duration) string { return fmt.Sprintf("%d\u00a0µs", d.Microseconds()) }

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// exchangeTime is the air time of a frame, its ACK and the gap after them.
func exchangeTime(config sim.Config, bytes int) time.Duration {
	return dsss.Mode{Rate: dsss.Rate11}.Airtime(bytes) + config.Timing.SIFS + config.ACKMode.Airtime(dot11.ACKBytes) + config.Timing.Gap
}
