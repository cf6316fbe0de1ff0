// Package radiotest is the conformance test for [driver.Radio], which every driver must pass.
package radiotest

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

// Tolerance is how late the tests allow a burst to start.
const Tolerance = 3 * time.Millisecond

// Rig is an open radio, with the means to watch and disturb the simulated hardware behind it.
type Rig struct {
	Radio driver.Radio
	// BurstStarts returns when each burst so far reached the air, on any one clock.
	BurstStarts func() []time.Duration
	// Idle tells whether the hardware has stopped in both directions.
	Idle func() bool
	// Overrun and Underrun make the next samples received or sent suffer a gap.
	Overrun, Underrun func(gap time.Duration)
	Unplug            func()
}

// Setup calls body with a new rig. Its hardware and the host clock must wait for a late host, and
// it must lose samples only on request.
type Setup func(t *testing.T, body func(Rig))

// Run checks a radio against the contract of [driver.Radio].
func Run(t *testing.T, setup Setup) {
	for name, check := range map[string]func(*testing.T, Rig){
		"sends_bursts_on_time":              sendsBurstsOnTime,
		"drops_a_late_burst":                func(t *testing.T, rig Rig) { ExpectMissedDeadline(t, rig, -10*time.Millisecond) },
		"reports_an_overrun":                reportsAnOverrun,
		"keeps_time_across_a_brief_overrun": keepsTimeAcrossABriefOverrun,
		"reports_an_underrun":               reportsAnUnderrun,
		"refuses_a_node_of_another_rate":    refusesAnotherRate,
		"fails_when_unplugged":              failsWhenUnplugged,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			setup(t, func(rig Rig) { check(t, rig) })
		})
	}
}

const (
	period    = 100 * time.Millisecond
	patience  = 4 * time.Minute // on the wall clock; it only ends a hang
	usualLead = 34 * time.Millisecond
	// never is a lead at which the node asks for no burst.
	never = -time.Hour
	// longGap is far more than Tolerance, so that no radio may overlook it.
	longGap = 4 * Tolerance
)

// Drive runs a node that asks for a burst every 100 ms, lead ahead of its time, until done
// returns true for a block. The radio must then return nil and be idle.
func Drive(t *testing.T, rig Rig, lead, tolerance time.Duration, done func(sdr.Block) bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	finished := false
	node := newPeriodicNode(t, rig.Radio.SampleRate(), lead, func(block sdr.Block) {
		if finished = finished || done(block); finished {
			cancel()
		}
	})
	if err := rig.Radio.Drive(ctx, node, tolerance); err != nil || !finished || !rig.Idle() {
		t.Fatalf("error %v, finished %v, idle %v, %+v, bursts at %v", err, finished, rig.Idle(), rig.Radio.Stats(), rig.BurstStarts())
	}
}

func sendsBurstsOnTime(t *testing.T, rig Rig) {
	can, jitter := rig.Radio.Capabilities(), time.Millisecond
	if can.Timestamps {
		jitter = time.Microsecond
	}
	sent, deaf := 0, false
	Drive(t, rig, usualLead, Tolerance, func(block sdr.Block) bool {
		stats := rig.Radio.Stats()
		deaf = deaf || block.Deaf && stats.Bursts > 0 && (stats.Overruns == 0 || !can.Timestamps)
		if stats.Bursts == sent {
			return false
		}
		// A busy machine may cost a burst or disturb the clock, so wait for one clean interval.
		sent = stats.Bursts
		starts := rig.BurstStarts()
		return len(starts) > 1 && (starts[len(starts)-1]-starts[len(starts)-2]-period).Abs() < jitter
	})
	if deaf == can.FullDuplex {
		t.Errorf("deaf blocks: %v, from a radio with %+v", deaf, can)
	}
}

// ExpectMissedDeadline checks what a radio does when lead is too short for it.
func ExpectMissedDeadline(t *testing.T, rig Rig, lead time.Duration) {
	marked := false
	Drive(t, rig, lead, Tolerance, func(block sdr.Block) bool {
		marked = block.AfterLoss
		return !block.Deaf && rig.Radio.Stats().MissedDeadlines > 0
	})
	if stats := rig.Radio.Stats(); !marked || stats.Bursts != 0 || stats.WorstLateness <= Tolerance || len(rig.BurstStarts()) != 0 {
		t.Errorf("marked %v, %+v, bursts at %v", marked, stats, rig.BurstStarts())
	}
}

func reportsAnOverrun(t *testing.T, rig Rig) {
	disturbed, timestamps := false, rig.Radio.Capabilities().Timestamps
	Drive(t, rig, never, Tolerance, func(block sdr.Block) bool {
		if disturbed {
			return block.AfterLoss && !timestamps || block.Deaf && timestamps
		}
		if block.AfterLoss {
			t.Error("a block is marked before any loss")
		}
		if disturbed = !block.Deaf; disturbed {
			rig.Overrun(longGap)
		}
		return false
	})
	if stats := rig.Radio.Stats(); stats.Overruns != 1 || stats.Underruns != 0 {
		t.Errorf("%+v, want one overrun", stats)
	}
}

func keepsTimeAcrossABriefOverrun(t *testing.T, rig Rig) {
	rig.Overrun(Tolerance / 100)
	Drive(t, rig, never, Tolerance, func(block sdr.Block) bool {
		if block.AfterLoss {
			t.Error("a block is marked")
		}
		return rig.Radio.SampleRate().Duration(block.End()) > period
	})
	if stats := rig.Radio.Stats(); stats.Overruns != 1 || stats.TimingLosses != 0 {
		t.Errorf("%+v, want one overrun and no loss of timing", stats)
	}
}

func reportsAnUnderrun(t *testing.T, rig Rig) {
	rig.Underrun(longGap)
	// No burst may be dropped.
	const lead, tolerance = period / 2, time.Minute
	Drive(t, rig, lead, tolerance, func(sdr.Block) bool { return rig.Radio.Stats().Underruns > 0 })
	if stats := rig.Radio.Stats(); stats.Underruns != 1 || stats.Overruns != 0 {
		t.Errorf("%+v, want one underrun", stats)
	}
}

func refusesAnotherRate(t *testing.T, rig Rig) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	node := newPeriodicNode(t, rig.Radio.SampleRate()/2, usualLead, func(sdr.Block) { cancel() })
	if err := rig.Radio.Drive(ctx, node, Tolerance); err == nil || ctx.Err() != nil || !rig.Idle() {
		t.Errorf("the node was driven, or the radio was started: %v", err)
	}
}

func failsWhenUnplugged(t *testing.T, rig Rig) {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	node := newPeriodicNode(t, rig.Radio.SampleRate(), usualLead, func(sdr.Block) { rig.Unplug() })
	if err := rig.Radio.Drive(ctx, node, Tolerance); err == nil {
		t.Error("Drive returned no error")
	}
}

// periodicNode asks for a burst at each multiple of period, a set time ahead.
type periodicNode struct {
	t            *testing.T
	rate         sdr.SampleRate
	period, lead sdr.SampleCount
	samples      []complex64
	onBlock      func(sdr.Block)

	position, last sdr.SampleCount
}

func newPeriodicNode(t *testing.T, rate sdr.SampleRate, lead time.Duration, onBlock func(sdr.Block)) *periodicNode {
	samples := slices.Repeat([]complex64{0.5, 0.5i, -0.5, -0.5i}, 2500)
	return &periodicNode{t: t, rate: rate, period: rate.Samples(period), lead: rate.Samples(lead), samples: samples, onBlock: onBlock}
}

func (n *periodicNode) SampleRate() sdr.SampleRate { return n.rate }

func (n *periodicNode) Receive(block sdr.Block) []sdr.Burst {
	if block.Start != n.position {
		n.t.Errorf("a block at %d follows one that ended at %d", block.Start, n.position)
	}
	n.position = block.End()
	n.onBlock(block)
	if n.position < n.last+n.period-n.lead {
		return nil
	}
	n.last += n.period
	return []sdr.Burst{{Start: n.last, Samples: n.samples}}
}

func (n *periodicNode) QuietUntil() sdr.SampleCount { return n.last + n.period }
