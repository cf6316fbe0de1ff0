//go:build linux && !gohackrf

package hackrf_test

import (
	"syscall"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/testkit/radiotest"
	"github.com/zcradio/zcradio/internal/testkit/standin"
	"github.com/zcradio/zcradio/sdr"
)

// These need calls that go-hackrf lacks, above all the one for the firmware's state and counters.

func TestOpenClearsWhatAKilledProgramLeftOn(t *testing.T) {
	onBench(t, func(bench *standin.Bench, simulated *standin.Radio) {
		other := bench.Command(t, "hackrf_transfer", "-H", "-t", "/dev/zero")
		must(t, other.Start())
		standin.WaitFor(t, "it to wait for a trigger", func() bool { return simulated.Mode.Load() == standin.Transmitting })
		must(t, other.Process.Signal(syscall.SIGKILL))
		if _ = other.Wait(); simulated.Trigger.Load() != 1 {
			t.Fatal("trigger mode is not on")
		}
		radio := open(t, usual)
		if simulated.Mode.Load() != standin.Off {
			t.Error("the radio is not idle")
		}
		receiveOnce(t, radio)
	})
}

func TestASlowStopCountsNoUnderrunAndKeepsTheAmp(t *testing.T) {
	onBench(t, func(bench *standin.Bench, simulated *standin.Radio) {
		simulated.ModeDelayTicks.Store(standin.Ticks(30 * time.Millisecond))
		config := usual
		config.Amp = true
		radio := open(t, config)
		receiveOnce(t, radio)
		send(t, radio, pattern(1000))
		if gain := bench.Emissions(0)[0].Gain; gain != 11 || radio.Stats().Underruns != 0 {
			t.Errorf("a gain of %v dB and %+v, want the amp on and no underrun", gain, radio.Stats())
		}
	})
}

func TestBurstsAreOnTimeThoughTheFirmwareIsSlowToChangeMode(t *testing.T) {
	onBench(t, func(bench *standin.Bench, simulated *standin.Radio) {
		radio := open(t, usual)
		rig := rigFor(bench, radio)
		var misses []time.Duration
		for range 4 { // A thread that wakes late may spoil a try.
			simulated.ModeDelayTicks.Store(0)
			// origin is the bench's time at the node's position 0, from the block that came soonest.
			origin, sent := time.Hour, radio.Stats().Bursts
			radiotest.Drive(t, rig, 60*time.Millisecond, radiotest.Tolerance, func(block sdr.Block) bool {
				simulated.ModeDelayTicks.Store(standin.Ticks(12 * time.Millisecond))
				if !block.Deaf {
					origin = min(origin, bench.Now()-radio.SampleRate().Duration(block.End()))
				}
				return radio.Stats().Bursts > sent
			})
			starts := rig.BurstStarts()
			start := starts[len(starts)-1] - origin
			if misses = append(misses, start-start.Round(100*time.Millisecond)); misses[len(misses)-1].Abs() < radiotest.Tolerance {
				return
			}
		}
		t.Errorf("bursts were late by %v", misses)
	})
}

func TestShortfallsMarkADrivenNodesBlocksOnlyWhenTheyAddUp(t *testing.T) {
	const never, tolerance = -time.Hour, radiotest.Tolerance
	for name, c := range map[string]struct {
		interval, length time.Duration
		marked           bool
	}{
		"brief":     {20 * time.Millisecond, 20 * time.Microsecond, false},
		"rare":      {300 * time.Millisecond, tolerance / 8, false},
		"long":      {300 * time.Millisecond, 2 * tolerance, true},
		"adding_up": {20 * time.Millisecond, tolerance / 8, true},
	} {
		t.Run(name, func(t *testing.T) {
			onBench(t, func(bench *standin.Bench, simulated *standin.Radio) {
				simulated.Overruns.Every(c.interval, c.length)
				radio, marked := open(t, usual), false
				radiotest.Drive(t, rigFor(bench, radio), never, tolerance, func(block sdr.Block) bool {
					marked = marked || block.AfterLoss
					return marked || radio.SampleRate().Duration(block.End()) > 700*time.Millisecond
				})
				if stats := radio.Stats(); marked != c.marked || stats.Overruns == 0 {
					t.Errorf("marked %v, %+v", marked, stats)
				}
			})
		})
	}
}

// The firmware's longest shortfall stands until the stream is started again.
func TestALongOverrunDoesNotMakeLaterBriefOnesLookLong(t *testing.T) {
	onBench(t, func(bench *standin.Bench, simulated *standin.Radio) {
		simulated.Overruns.Once.Store(200_000)
		simulated.Overruns.Every(20*time.Millisecond, 20*time.Microsecond)
		radio, marks := open(t, usual), 0
		radiotest.Drive(t, rigFor(bench, radio), -time.Hour, radiotest.Tolerance, func(block sdr.Block) bool {
			if block.AfterLoss {
				marks++
			}
			return radio.Stats().Overruns > 20
		})
		if marks != 1 {
			t.Errorf("%d blocks marked, want one", marks)
		}
	})
}

func TestOnlyALongUnderrunMarksADrivenNodesBlock(t *testing.T) {
	for gap, want := range map[time.Duration]bool{20 * time.Microsecond: false, 1200 * time.Millisecond: true} {
		t.Run(gap.String(), func(t *testing.T) {
			// A patient bench has no overruns, so the mark can come only from the underrun.
			onBench(t, func(bench *standin.Bench, _ *standin.Radio) {
				radio, marked := open(t, usual), false
				rig := rigFor(bench, radio)
				rig.Underrun(gap)
				radiotest.Drive(t, rig, 50*time.Millisecond, time.Second, func(block sdr.Block) bool {
					marked = block.AfterLoss
					return !block.Deaf && radio.Stats().Bursts > 0
				})
				if marked != want || radio.Stats().Underruns != 1 {
					t.Errorf("marked %v, %+v", marked, radio.Stats())
				}
			})
		})
	}
}
