//go:build linux

package hackrf_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/zcradio/zcradio/internal/testkit/standin"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// Both bindings must pass this file: run it also with -tags gohackrf.

const transferSamples = 256 << 10 / 2

var usual = hackrf.Config{Channel: 6, LNAGain: 16, VGAGain: 16}

// onRadio runs body with the one radio of a bench open, and expects it to end idle.
func onRadio(t *testing.T, config hackrf.Config, body func(*standin.Bench, *hackrf.Radio)) {
	t.Parallel()
	standin.Run(t, standin.Options{Radios: 1}, func(bench *standin.Bench) {
		defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
		radio := open(t, config)
		body(bench, radio)
		must(t, radio.Close())
		if mode := bench.Radio(0).Mode.Load(); mode != standin.Off {
			t.Errorf("the radio was left in mode %d", mode)
		}
	})
}

func open(t *testing.T, config hackrf.Config) *hackrf.Radio {
	t.Helper()
	radio, err := hackrf.Open(config)
	must(t, err)
	return radio
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// pattern returns samples that survive 8 bits exactly and are never zero.
func pattern(count int) []complex64 {
	random := rand.New(rand.NewPCG(uint64(count), 0))
	samples := make([]complex64, count)
	for i := range samples {
		samples[i] = complex(float32(1+random.IntN(100))/128, float32(-random.IntN(100))/128)
	}
	return samples
}

func send(t *testing.T, radio *hackrf.Radio, samples []complex64) {
	t.Helper()
	tx, err := radio.Transmit(t.Context())
	must(t, err)
	for part := range slices.Chunk(samples, 50_001) {
		must(t, tx.Write(part))
	}
	must(t, tx.Flush())
}

func listen(t *testing.T, radio *hackrf.Radio) *hackrf.Receiver {
	t.Helper()
	rx, err := radio.Receive(t.Context())
	must(t, err)
	return rx
}

// expectSentOnce checks that the latest emission is want, with only zeros after it.
func expectSentOnce(t *testing.T, bench *standin.Bench, emissionCount int, want []complex64) {
	t.Helper()
	emissions := bench.Emissions(0)
	if len(emissions) != emissionCount {
		t.Fatalf("%d emissions, want %d", len(emissions), emissionCount)
	}
	sent := emissions[emissionCount-1].Samples
	got := sdr.FromIQ8(make([]complex64, len(sent)), sent)
	if len(got) < len(want) || !slices.Equal(got[:len(want)], want) {
		t.Fatalf("%d samples went out, and they do not begin with the %d written", len(got), len(want))
	}
	if i := slices.IndexFunc(got[len(want):], func(s complex64) bool { return s != 0 }); i >= 0 {
		t.Fatalf("sample %d after a burst of %d is not zero", i, len(want))
	}
}

func TestOpenSetsTheRadioUpAndLeavesItIdle(t *testing.T) {
	config := hackrf.Config{Channel: 11, LNAGain: 24, VGAGain: 30, TXGain: 5, ClockError: 10}
	onRadio(t, config, func(bench *standin.Bench, radio *hackrf.Radio) {
		r := bench.Radio(0)
		got := fmt.Sprint(r.FrequencyHz.Load(), r.RateMillihertz.Load(), r.FilterHz.Load(), r.LNA.Load(), r.VGA.Load(),
			r.TXGain.Load(), r.Amp.Load(), r.BiasTee.Load(), r.ReceiveStarts.Load(), r.TransmitStarts.Load())
		if want := "2461975380 19999800000 20000000 24 30 5 0 0 0 0"; got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
		if radio.Info().Firmware != "2022.09.1" || radio.Frequency() != 2462e6 || radio.SampleRate() != 20e6 {
			t.Errorf("%+v at %v and %v", radio.Info(), radio.Frequency(), radio.SampleRate())
		}
	})
}

func TestReceiveGivesSignedSamplesInAnyBlockSize(t *testing.T) {
	onRadio(t, usual, func(_ *standin.Bench, radio *hackrf.Radio) {
		rx := listen(t, radio)
		var sum complex128
		var position sdr.SampleCount
		for _, size := range []int{1, 1000, transferSamples, 3 * transferSamples, 77, transferSamples} {
			block, err := rx.ReadBlock(make([]complex64, size))
			must(t, err)
			if block.Start != position || len(block.Samples) == 0 {
				t.Fatalf("%d samples at %d, want some at %d", len(block.Samples), block.Start, position)
			}
			position = block.End()
			for _, sample := range block.Samples {
				sum += complex128(sample)
			}
		}
		dc := 128 * sum / complex(float64(position), 0)
		if got := fmt.Sprintf("%.1f", dc); got != "(2.0-3.0i)" {
			t.Errorf("DC of %s steps, want the bench's 2-3i", got)
		}
		if _, err := radio.Transmit(t.Context()); err == nil {
			t.Error("a half-duplex radio agreed to transmit while receiving")
		}
		must(t, rx.Close())
		if _, err := rx.Read(make([]complex64, 1)); err == nil {
			t.Error("a closed stream was read")
		}
	})
}

func TestBurstsAroundATransferArriveWholeAndOnce(t *testing.T) {
	onRadio(t, usual, func(bench *standin.Bench, radio *hackrf.Radio) {
		for i, length := range []int{
			1, transferSamples - 1, transferSamples, transferSamples + 1,
			4*transferSamples - 1, 4 * transferSamples, 4*transferSamples + 1,
		} {
			burst := pattern(length)
			send(t, radio, burst)
			expectSentOnce(t, bench, i+1, burst)
		}
		if stats := radio.Stats(); radio.Info().CountsShortfalls && stats.Underruns != 0 {
			t.Errorf("%d underruns, want none", stats.Underruns)
		}
	})
}

func TestTwoHundredSwitches(t *testing.T) {
	t.Parallel()
	config := usual
	config.Amp, config.BiasTee = true, true
	switches := 200
	if testing.Short() {
		switches = 20
	}
	standin.Run(t, standin.Options{Radios: 1, SpeedPercent: 400}, func(bench *standin.Bench) {
		radio := open(t, config)
		burst, buffer := pattern(500), make([]complex64, 2*transferSamples)
		for i := range switches {
			rx := listen(t, radio)
			// A short transfer would show that a transmission's length had carried over.
			if n, err := rx.Read(buffer); n != transferSamples || err != nil {
				t.Fatalf("switch %d: read %d samples, %v", i, n, err)
			}
			if r := bench.Radio(0); r.Amp.Load() != 1 || r.BiasTee.Load() != 1 {
				t.Fatalf("switch %d: amp or bias tee is off", i)
			}
			must(t, rx.Close())
			send(t, radio, burst)
		}
		must(t, radio.Close())

		emissions := bench.Emissions(0)
		last := emissions[len(emissions)-1]
		if got := sdr.FromIQ8(buffer, last.Samples[:len(burst)]); !slices.Equal(got, burst) || last.Gain != 11 {
			t.Errorf("the last burst is wrong, at a gain of %v dB", last.Gain)
		}
		if r := bench.Radio(0); r.TransmitStarts.Load() != int64(switches) || r.ReceiveStarts.Load() != int64(switches) || r.Mode.Load() != standin.Off {
			t.Errorf("%d and %d starts, mode %d", r.ReceiveStarts.Load(), r.TransmitStarts.Load(), r.Mode.Load())
		}
		if stats := radio.Stats(); radio.Info().CountsShortfalls && stats != (hackrf.Stats{}) {
			t.Errorf("%+v, want no faults", stats)
		}
	})
}

func TestASlowReaderLosesSamplesAndIsTold(t *testing.T) {
	onRadio(t, usual, func(bench *standin.Bench, radio *hackrf.Radio) {
		rx := listen(t, radio)
		start := bench.Now()
		standin.WaitFor(t, "the queue to overflow", func() bool { return bench.Now() > start+500*time.Millisecond })
		buffer := make([]complex64, transferSamples)
		for position := sdr.SampleCount(0); position < 70*transferSamples; {
			block, err := rx.ReadBlock(buffer)
			must(t, err)
			if block.Start > position {
				if !block.AfterLoss || radio.Stats().Overruns == 0 {
					t.Errorf("samples skipped with AfterLoss %v and %+v", block.AfterLoss, radio.Stats())
				}
				must(t, rx.Close())
				return
			}
			position = block.End()
		}
		t.Error("no samples were skipped")
	})
}

func TestASlowWriterCausesAnUnderrunAndLosesNothing(t *testing.T) {
	onRadio(t, usual, func(bench *standin.Bench, radio *hackrf.Radio) {
		tx, err := radio.Transmit(t.Context())
		must(t, err)
		for range 65 {
			must(t, tx.Write(make([]complex64, transferSamples)))
		}
		start := bench.Now()
		standin.WaitFor(t, "the queue to run dry", func() bool { return bench.Now() > start+500*time.Millisecond })
		tail := pattern(1000)
		must(t, tx.Write(tail))
		must(t, tx.Flush())

		sent := bench.Emissions(0)[0].Samples
		sent = slices.DeleteFunc(sent[len(sent)-10*transferSamples:], func(s sdr.IQ8) bool { return s == sdr.IQ8{} })
		if !slices.Equal(sdr.FromIQ8(make([]complex64, len(sent)), sent), tail) || radio.Stats().Underruns == 0 {
			t.Errorf("%d of the last 1000 samples went out, with %+v", len(sent), radio.Stats())
		}
	})
}

// stream runs one direction until it fails.
var streams = map[string]func(context.Context, *hackrf.Radio) error{
	"receiving": func(ctx context.Context, radio *hackrf.Radio) error {
		rx, err := radio.Receive(ctx)
		if err != nil {
			return err
		}
		defer func() { _ = rx.Close() }()
		for buffer := make([]complex64, transferSamples); err == nil; {
			_, err = rx.Read(buffer)
		}
		return err
	},
	"transmitting": func(ctx context.Context, radio *hackrf.Radio) error {
		tx, err := radio.Transmit(ctx)
		for buffer := make([]complex64, transferSamples); err == nil; {
			err = tx.Write(buffer)
		}
		return err
	},
}

func TestFaultsEndAStream(t *testing.T) {
	faults := map[string]struct {
		inject   func(r *standin.Radio, cancel func())
		want     error
		endsIdle bool
	}{
		"cancelled": {func(_ *standin.Radio, cancel func()) { cancel() }, context.Canceled, true},
		"unplugged": {func(r *standin.Radio, _ func()) { r.Unplugged.Store(1) }, hackrf.ErrUnplugged, false},
		"stalled":   {func(r *standin.Radio, _ func()) { r.Stalled.Store(1) }, hackrf.ErrStalled, true},
		"wedged":    {func(r *standin.Radio, _ func()) { r.Wedged.Store(1); r.Stalled.Store(1) }, hackrf.ErrStalled, false},
	}
	t.Parallel()
	for faultName, fault := range faults {
		for streamName, stream := range streams {
			t.Run(faultName+"_while_"+streamName, func(t *testing.T) {
				t.Parallel()
				standin.Run(t, standin.Options{Radios: 1}, func(bench *standin.Bench) {
					radio, simulated := open(t, usual), bench.Radio(0)
					ctx, cancel := context.WithCancel(t.Context())
					defer cancel()
					ended := make(chan error)
					go func() { ended <- stream(ctx, radio) }()
					standin.WaitFor(t, "the stream", func() bool { return simulated.Mode.Load() != standin.Off })
					fault.inject(simulated, cancel)
					if err := <-ended; !errors.Is(err, fault.want) {
						t.Errorf("got %v, want %v", err, fault.want)
					}
					if fault.endsIdle && simulated.Mode.Load() != standin.Off {
						t.Error("the radio is not idle")
					}
					if err := radio.Close(); (err == nil) != fault.endsIdle {
						t.Errorf("Close: %v", err)
					}
					// The library has freed its handle by now, whatever it returned.
					if _, err := radio.Receive(t.Context()); err == nil || radio.Close() != nil {
						t.Error("a closed radio received, or failed to close again")
					}
				})
			})
		}
	}
}

func TestOutOfBandIsRefusedBeforeAnythingIsSent(t *testing.T) {
	onRadio(t, hackrf.Config{Frequency: 915e6}, func(bench *standin.Bench, radio *hackrf.Radio) {
		_, err := radio.Transmit(t.Context())
		driveErr := radio.Drive(t.Context(), nil, 0)
		if !errors.Is(err, hackrf.ErrOutOfBand) || !errors.Is(driveErr, hackrf.ErrOutOfBand) || bench.Radio(0).TransmitStarts.Load() != 0 {
			t.Errorf("Transmit: %v; Drive: %v", err, driveErr)
		}
	})
}

func TestShortTransfersCarryEverySampleAndLeaveLessQueued(t *testing.T) {
	t.Parallel()
	standin.Run(t, standin.Options{Radios: 1}, func(bench *standin.Bench) {
		config := usual
		config.TransmitTransfer = 3 * 8192
		radio, err := hackrf.Open(config)
		if errors.Is(err, errors.ErrUnsupported) && !open(t, usual).Info().Flushes {
			return
		}
		must(t, err)
		samples := pattern(2*transferSamples + 1)
		for i := range 2 {
			send(t, radio, samples)
			expectSentOnce(t, bench, i+1, samples)
		}
		if zeros := len(bench.Emissions(0)[0].Samples) - len(samples); zeros > transferSamples/2 {
			t.Errorf("%d zeros follow the burst, as they would with full transfers", zeros)
		}
		if _, err := radio.Receive(t.Context()); err == nil {
			t.Error("the radio receives with the transmitter's short transfers")
		}
	})
}
