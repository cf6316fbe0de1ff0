//go:build linux

package hackrf_test

import (
	"context"
	"math"
	"os"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/testkit/radiotest"
	"github.com/zcradio/zcradio/internal/testkit/standin"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// These test the driver against the faults of real firmware and libraries.

func onBench(t *testing.T, body func(*standin.Bench, *standin.Radio)) {
	t.Parallel()
	standin.Run(t, standin.Options{Radios: 1}, func(bench *standin.Bench) { body(bench, bench.Radio(0)) })
}

func receiveOnce(t *testing.T, radio *hackrf.Radio) {
	t.Helper()
	rx := listen(t, radio)
	_, err := rx.Read(make([]complex64, 100))
	must(t, err)
	must(t, rx.Close())
}

func runHackRFTransfer(t *testing.T, bench *standin.Bench, args ...string) {
	t.Helper()
	if output, err := bench.Command(t, "hackrf_transfer", append(args, "-n", "1000")...).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}

func TestAProStaysOnItsChannelInBothDirections(t *testing.T) {
	onBench(t, func(bench *standin.Bench, pro *standin.Radio) {
		pro.MakePro()
		pro.ModeDelayTicks.Store(standin.Ticks(5 * time.Millisecond))
		expectCentre := func(when string, want sdr.Frequency) {
			t.Helper()
			if got := sdr.Frequency(pro.CentreHz.Load()); math.Abs(float64(got-want)) > 10 {
				t.Errorf("%s: tuned to %v, want %v", when, got, want)
			}
		}
		for channel, centre := range map[int]string{1: "2412000000", 13: "2472000000"} {
			runHackRFTransfer(t, bench, "-r", os.DevNull, "-f", centre, "-s", "20000000")
			for _, rate := range []sdr.SampleRate{20e6, 16e6} {
				radio := open(t, hackrf.Config{Channel: channel, SampleRate: rate})
				for range 2 {
					send(t, radio, pattern(100))
					expectCentre("transmitting", radio.Frequency())
					receiveOnce(t, radio)
					expectCentre("receiving", radio.Frequency())
				}
				must(t, radio.Close())
			}
			radio := open(t, hackrf.Config{Channel: channel, SampleRate: 12e6})
			receiveOnce(t, radio)
			expectCentre("receiving after another rate", radio.Frequency())
			must(t, radio.Close())
			runHackRFTransfer(t, bench, "-t", "/dev/zero", "-f", centre, "-s", "20000000")
			expectCentre("the next program", radio.Frequency())
		}
	})
}

func TestAmpAndBiasTeeAreNeitherInheritedNorLeftArmed(t *testing.T) {
	onBench(t, func(bench *standin.Bench, simulated *standin.Radio) {
		simulated.Firmware2026.Store(1)
		armed := func() int64 { return simulated.AmpArmed.Load() + simulated.BiasTeeArmed.Load() }
		runHackRFTransfer(t, bench, "-r", os.DevNull, "-a", "1", "-p", "1")
		if armed() != 2 {
			t.Fatal("the firmware forgot amp or bias tee")
		}
		radio := open(t, usual)
		if listen(t, radio); simulated.Amp.Load()+simulated.BiasTee.Load() != 0 {
			t.Error("amp or bias tee was inherited")
		}
		must(t, radio.Close())

		config := usual
		config.Amp, config.BiasTee = true, true
		for name, stream := range streams {
			for ending, end := range map[string]func(cancel func()){
				"cancelled": func(cancel func()) { cancel() },
				"stalled":   func(func()) { simulated.Stalled.Store(1) },
			} {
				radio, ended := open(t, config), make(chan error)
				ctx, cancel := context.WithCancel(t.Context())
				go func() { ended <- stream(ctx, radio) }()
				standin.WaitFor(t, "amp and bias tee", func() bool { return simulated.Amp.Load()+simulated.BiasTee.Load() == 2 })
				end(cancel)
				// They are off before Close, so that a program killed while idle leaves them off too.
				if err := <-ended; err == nil || armed() != 0 {
					t.Errorf("%s while %s (%v): amp or bias tee is still armed", ending, name, err)
				}
				cancel()
				simulated.Stalled.Store(0)
				must(t, radio.Close())
			}
		}
	})
}

func TestALateFirstBufferDoesNotEndDriveOnAnUnoptimisedLibrary(t *testing.T) {
	onBench(t, func(bench *standin.Bench, simulated *standin.Radio) {
		simulated.UnoptimisedLibrary.Store(1)
		radio := open(t, usual)
		rig := rigFor(bench, radio)
		// The driver has timed a quick switch, and only the start of the transmitter is slow.
		radiotest.Drive(t, rig, 34*time.Millisecond, radiotest.Tolerance, func(sdr.Block) bool {
			simulated.SwitchTicks.Store(standin.Ticks(60 * time.Millisecond))
			return simulated.TransmitStarts.Load() > 0 && radio.Stats().MissedDeadlines > 0
		})
		if starts := rig.BurstStarts(); len(starts) != 0 {
			t.Errorf("late bursts at %v", starts)
		}
	})
}
