//go:build linux

package hackrf_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/testkit/standin"
	"github.com/zcradio/zcradio/sdr"
)

// beacon is a node that asks for a burst at each multiple of its period, a set time ahead.
type beacon struct {
	t            *testing.T
	period, lead sdr.SampleCount
	samples      []complex64
	onBlock      func(sdr.Block)

	position, next sdr.SampleCount
}

func (b *beacon) Receive(block sdr.Block) []sdr.Burst {
	if block.Start != b.position {
		b.t.Errorf("a block at %d follows one that ended at %d", block.Start, b.position)
	}
	b.position = block.End()
	b.onBlock(block)
	if b.position < b.next+b.period-b.lead {
		return nil
	}
	b.next += b.period
	return []sdr.Burst{{Start: b.next, Samples: b.samples}}
}

func (b *beacon) QuietUntil() sdr.SampleCount { return b.next + b.period }

const tolerance = 3 * time.Millisecond

func TestDriveSendsBurstsOnTime(t *testing.T) {
	if testing.Short() {
		t.Skip("has deadlines that the race detector puts at risk")
	}
	t.Parallel()
	standin.Run(t, standin.Options{Radios: 1, Impatient: true, SpeedPercent: 20}, func(bench *standin.Bench) {
		bench.Radio(0).SwitchTicks.Store(int64(sdr.NativeRate.Samples(5 * time.Millisecond)))
		radio := open(t, usual)
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		period := sdr.NativeRate.Samples(100 * time.Millisecond)
		var deaf, inTime sdr.SampleCount
		node := &beacon{t: t, period: period, lead: sdr.NativeRate.Samples(34 * time.Millisecond), samples: pattern(10_000)}
		node.onBlock = func(block sdr.Block) {
			if !block.Deaf {
				return
			}
			deaf += sdr.SampleCount(len(block.Samples))
			// A busy machine may cost a burst or disturb the clock, so wait for one clean interval.
			if starts := burstStarts(bench); len(starts) > 1 {
				last := starts[len(starts)-2:]
				if miss := last[1] - last[0] - period; max(miss, -miss) < sdr.NativeRate.Samples(time.Millisecond) {
					inTime++
					cancel()
				}
			}
		}
		must(t, radio.Drive(ctx, node, tolerance))
		if inTime == 0 || deaf == 0 || radio.Stats().Bursts < 2 || bench.Radio(0).Mode.Load() != standin.Off {
			t.Errorf("bursts at %d, %d samples deaf, %+v", burstStarts(bench), deaf, radio.Stats())
		}
	})
}

func burstStarts(bench *standin.Bench) (starts []sdr.SampleCount) {
	for _, emission := range bench.Emissions(0) {
		if zeros := slices.IndexFunc(emission.Samples, func(s sdr.IQ8) bool { return s.I != 0 }); zeros >= 0 {
			starts = append(starts, emission.Start+sdr.SampleCount(zeros))
		}
	}
	return starts
}

func TestDriveDropsWhatWouldBeLate(t *testing.T) {
	for name, c := range map[string]struct{ lead, switchTime time.Duration }{
		"the_node_decides_late":     {-10 * time.Millisecond, 0},
		"the_radio_switches_slowly": {34 * time.Millisecond, 60 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			standin.Run(t, standin.Options{Radios: 1, Impatient: true}, func(bench *standin.Bench) {
				bench.Radio(0).SwitchTicks.Store(int64(sdr.NativeRate.Samples(c.switchTime)))
				radio := open(t, usual)
				ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
				defer cancel()
				voided := false
				node := &beacon{t: t, period: 3_000_000, lead: sdr.NativeRate.Samples(c.lead), samples: pattern(10_000)}
				node.onBlock = func(block sdr.Block) {
					if !block.Deaf && radio.Stats().MissedDeadlines > 0 {
						voided = block.AfterLoss
						cancel()
					}
				}
				must(t, radio.Drive(ctx, node, tolerance))
				if stats := radio.Stats(); !voided || stats.Bursts != 0 || stats.WorstLateness <= tolerance || len(burstStarts(bench)) != 0 {
					t.Errorf("voided %v, %+v, bursts at %d", voided, stats, burstStarts(bench))
				}
			})
		})
	}
}
