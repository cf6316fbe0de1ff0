package paper

import (
	"context"
	"fmt"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/experiment/chart"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/station"
)

var commonSetup = []string{
	"802.11b at 11 Mb/s with the long preamble, 2346-byte frames, 7 attempts a frame and queues of 50 packets. " +
		"Goodput counts each frame's whole MPDU once.",
	"ACKs go at 2 Mb/s for every MAC. The paper names no rate, and its 2150 µs for a success is nearest to that one.",
	"ZC leaves 30 µs after each transmission, where the paper has no gap: without one, energy cannot show where a slot ends. " +
		"Only acknowledged slots count as reserved, and they are recycled after 10 rounds. None of zcradio's additions to ZC is on.",
	"CSMA is 802.11's DCF with EIFS, NAV and windows of 32 to 1024, without RTS/CTS. " +
		"A TDMA slot holds one frame and its ACK, and the same 30 µs as a guard.",
	"Groups 1 to 5 use the slot engine, with equal signal levels and so no capture. Group 6 uses the sample engine.",
}

// Each MAC keeps its colour in all figures.
const (
	zcColour = iota + 1
	csmaColour
	tdmaColour
	controlColour
	secondControlColour
)

// The axes that several figures have.
var (
	goodputAxis   = chart.Axis{Label: "Goodput (Mb/s)", FromZero: true}
	collisionAxis = chart.Axis{Label: "Frames that collide (%)", Max: 100}
)

// measures is what a run leaves in the journal. Each experiment fills what it needs.
type measures struct {
	GoodputMbps float64 `json:"goodput_mbps,omitempty"`
	Fairness    float64 `json:"fairness,omitempty"`
	// ConvergenceSeconds is the whole duration if the run did not converge.
	Converged          bool    `json:"converged,omitempty"`
	ConvergenceSeconds float64 `json:"convergence_s,omitempty"`
	LateCollisions     int64   `json:"collisions_after_convergence,omitempty"`
	// CollidedPercent is the share of data frames that got no ACK, after the warm-up.
	CollidedPercent float64 `json:"collided_percent,omitempty"`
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
func interAccess(m measures) float64 { return m.InterAccessMs }
func starved(m measures) float64     { return float64(m.Starved) }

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
	var attempts, failures float64
	config.Seed = seed
	config.Observer.Attempt = func(_ sim.ID, a station.Attempt) {
		if a.Start >= config.Warmup {
			if attempts++; a.Outcome != station.Acked {
				failures++
			}
		}
	}
	result, err := sim.Run(ctx, config)
	m := measures{
		GoodputMbps: result.GoodputMbps, Fairness: result.Fairness,
		Converged: result.Converged, ConvergenceSeconds: result.Duration.Seconds(), LateCollisions: result.CollisionsAfterConvergence,
		CollidedPercent: 100 * failures / max(attempts, 1), InterAccessMs: milliseconds(result.InterAccess.Mean),
	}
	if result.Converged {
		m.ConvergenceSeconds = result.Convergence.Seconds()
	}
	for _, s := range result.Stations {
		if s.Sender && s.GoodputMbps == 0 {
			m.Starved++
		}
	}
	return m, err
}

func microseconds(d time.Duration) string { return fmt.Sprintf("%d\u00a0µs", d.Microseconds()) }

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// exchangeTime is the air time of a frame, its ACK and the gap after them.
func exchangeTime(config sim.Config, bytes int) time.Duration {
	return dsss.Mode{Rate: dsss.Rate11}.Airtime(bytes) + config.Timing.SIFS + config.ACKMode.Airtime(dot11.ACKBytes) + config.Timing.Gap
}
