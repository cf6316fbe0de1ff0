//go:build linux && !gohackrf

package hackrf_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/internal/testkit/radiotest"
	"github.com/zcradio/zcradio/internal/testkit/rig"
	"github.com/zcradio/zcradio/internal/testkit/standin"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// openPair has radio 0 transmit and radio 1 receive.
func openPair(t *testing.T, config hackrf.Config) (pair radios.HackRFPair) {
	config.Serial = standin.Serial(0)
	pair.TX = open(t, config)
	config.Serial = standin.Serial(1)
	pair.RX = open(t, config)
	return pair
}

func pairRig(bench *standin.Bench, pair radios.HackRFPair) radiotest.Rig {
	rig, rx := rigFor(bench, pair.TX), bench.Radio(1)
	transmitterIdle := rig.Idle
	rig.Radio, rig.Idle = pair, func() bool { return transmitterIdle() && rx.Mode.Load() == standin.Off }
	rig.Overrun = func(gap time.Duration) { rx.Overruns.Once.Store(int64(pair.SampleRate().Samples(gap))) }
	return rig
}

func onPair(t *testing.T, options standin.Options, config hackrf.Config, body func(*standin.Bench, radios.HackRFPair)) {
	options.Radios = 2
	standin.Run(t, options, func(bench *standin.Bench) {
		defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
		body(bench, openPair(t, config))
	})
}

func TestAPairConforms(t *testing.T) {
	t.Parallel()
	config := usual
	config.SampleRate, config.TransmitRate, config.TransmitTransfer = 16e6, 11e6, 16384
	radiotest.Run(t, func(t *testing.T, body func(radiotest.Rig)) {
		onPair(t, standin.Options{}, config, func(bench *standin.Bench, pair radios.HackRFPair) { body(pairRig(bench, pair)) })
	})
}

// funcNode is an sdr.Node that promises nothing.
type funcNode func(sdr.Block) []sdr.Burst

func (f funcNode) Receive(block sdr.Block) []sdr.Burst { return f(block) }
func (funcNode) QuietUntil() sdr.SampleCount           { return 0 }

func TestAPairStartsInStepAndThenCorrectsNothing(t *testing.T) {
	t.Parallel()
	config := usual
	config.TransmitRate = 15e6
	onPair(t, standin.Options{}, config, func(bench *standin.Bench, pair radios.HackRFPair) {
		const lead, underrun = 200 * time.Millisecond, 4 * time.Millisecond
		bench.Radio(1).ModeDelayTicks.Store(standin.Ticks(15 * time.Millisecond))
		ctx, cancel := context.WithTimeout(t.Context(), rig.Patience)
		defer cancel()
		rate, tone := pair.SampleRate(), slices.Repeat([]complex64{0.9, 0.9i, -0.9, -0.9i}, 25)
		var sent sdr.SampleCount
		var late []time.Duration
		must(t, pair.Drive(ctx, funcNode(func(block sdr.Block) []sdr.Burst {
			loud := slices.IndexFunc(block.Samples, func(s complex64) bool { return real(s) > 0.15 })
			if at := block.Start + sdr.SampleCount(loud); loud >= 0 && at > sent-rate.Samples(lead/2) {
				if late = append(late, rate.Duration(at-sent)); len(late) == 2 {
					cancel()
					return nil
				}
				bench.Radio(0).Underruns.Once.Store(int64(pair.TransmitRate().Samples(underrun)))
			} else if sent != 0 && block.Start < sent+rate.Samples(lead) {
				return nil
			}
			sent = block.End() + rate.Samples(lead)
			return []sdr.Burst{{Start: sent, Samples: tone}}
		}), 0))
		if len(late) != 2 || late[0].Abs() > 3*time.Millisecond || (late[1]-late[0]-underrun).Abs() > 2*time.Microsecond {
			t.Errorf("bursts were heard %v late", late)
		}
	})
}

func TestAPairWithNoToleranceMarksTheBriefestOverrun(t *testing.T) {
	t.Parallel()
	onPair(t, standin.Options{}, usual, func(bench *standin.Bench, pair radios.HackRFPair) {
		disturbed := false
		radiotest.Drive(t, pairRig(bench, pair), -time.Hour, 0, func(block sdr.Block) bool {
			if !disturbed {
				if block.AfterLoss {
					t.Error("a block is marked before any loss")
				}
				disturbed = true
				bench.Radio(1).Overruns.Once.Store(16)
			}
			return block.AfterLoss
		})
		if stats := pair.Stats(); stats.Overruns != 1 || stats.TimingLosses != 1 {
			t.Errorf("%+v, want one overrun and one loss of timing", stats)
		}
	})
}

func TestAPairKeepsItsCountAcrossWhatASlowNodeMisses(t *testing.T) {
	t.Parallel()
	onPair(t, standin.Options{}, usual, func(bench *standin.Bench, pair radios.HackRFPair) {
		radiotest.Drive(t, pairRig(bench, pair), -time.Hour, 0, func(block sdr.Block) bool {
			standin.WaitFor(t, "the queue to overflow", func() bool { return pair.Stats().Overruns > 0 })
			return block.Deaf
		})
	})
}

func TestAPairNamesTheRadioThatFailsAndStopsTheOther(t *testing.T) {
	config := usual
	config.Amp, config.BiasTee = true, true
	for i, role := range []string{"transmitting", "receiving"} {
		t.Run(role, func(t *testing.T) {
			t.Parallel()
			onPair(t, standin.Options{}, config, func(bench *standin.Bench, pair radios.HackRFPair) {
				other := bench.Radio(1 - i)
				other.Firmware2026.Store(1)
				err := pair.Drive(t.Context(), funcNode(func(sdr.Block) []sdr.Burst {
					bench.Radio(i).Unplugged.Store(1)
					return nil
				}), 0)
				if !errors.Is(err, hackrf.ErrUnplugged) || !strings.HasPrefix(err.Error(), role+" radio "+standin.Serial(i)) {
					t.Errorf("got %v", err)
				}
				if other.Mode.Load()+other.AmpArmed.Load()+other.BiasTeeArmed.Load() != 0 {
					t.Error("the other radio was left on")
				}
			})
		})
	}
}

func TestWhatCannotBeAPairIsNeverStarted(t *testing.T) {
	t.Parallel()
	standin.Run(t, standin.Options{Radios: 4}, func(bench *standin.Bench) {
		bench.Radio(2).USBAPI.Store(0x0104)
		pair := openPair(t, usual)
		for want, refused := range map[string]radios.HackRFPair{
			"a pair needs two":      {RX: pair.TX, TX: pair.TX},
			"no shortfall counters": {RX: open(t, hackrf.Config{Serial: standin.Serial(2), Channel: 6}), TX: pair.TX},
			"outside 2400":          {RX: pair.RX, TX: open(t, hackrf.Config{Serial: standin.Serial(3), Channel: 14})},
		} {
			if err := refused.Drive(t.Context(), nil, 0); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
		if bench.Radio(0).TransmitStarts.Load()+bench.Radio(3).TransmitStarts.Load() != 0 {
			t.Error("a radio has transmitted")
		}
	})
}

func TestAPairWarnsOfASharedBusOnlyIfTheLibraryTells(t *testing.T) {
	for name, tells := range map[string]bool{"library_of_2022": false, "library_of_2026": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			onPair(t, standin.Options{SharedBus: tells}, usual, func(_ *standin.Bench, pair radios.HackRFPair) {
				if warning := pair.BusWarning(); strings.Contains(warning, "may share a USB bus") != tells {
					t.Errorf("got %q", warning)
				}
			})
		})
	}
}
