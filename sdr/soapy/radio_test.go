//go:build linux

package soapy_test

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/testkit/soapybench"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/soapy"
)

type kinds = []soapybench.Kind

var timestamped = kinds{soapybench.USRP, soapybench.BladeRF, soapybench.Lime}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newBench(t *testing.T, devices ...soapybench.Kind) *soapybench.Bench {
	t.Helper()
	return soapybench.NewInProcess(t, soapybench.Options{Devices: devices})
}

func bothWays(args string) soapy.Config {
	return soapy.Config{Args: args, Channel: 6, Receive: &soapy.Chain{}, Transmit: &soapy.Chain{}}
}

func open(t *testing.T, config soapy.Config) *soapy.Radio {
	t.Helper()
	radio, err := soapy.Open(config)
	must(t, err)
	t.Cleanup(func() { _ = radio.Close() })
	return radio
}

// forEach runs a test on an open device of each kind.
func forEach(t *testing.T, all kinds, test func(*testing.T, soapybench.Kind, *soapybench.Bench, *soapy.Radio)) {
	for _, kind := range all {
		t.Run(kind.String(), func(t *testing.T) {
			t.Parallel()
			bench := newBench(t, kind, soapybench.USRP)
			test(t, kind, bench, open(t, bothWays(bench.Args(0))))
		})
	}
}

func tone(amplitude float32, length int) []complex64 {
	a := complex(amplitude, 0)
	return slices.Repeat([]complex64{a, a * 1i, -a, -a * 1i}, length/4)
}

func TestOpenOverwritesWhatWasLeftAndReportsWhatWasGranted(t *testing.T) {
	bench := soapybench.NewInProcess(t, soapybench.Options{Devices: kinds{soapybench.BladeRF}, Rate: 22e6})
	device, radio := bench.Device(0), open(t, bothWays(bench.Args(0)))
	want := soapy.Info{
		Driver: "zctest", Label: "test bladeRF " + soapybench.Serial(0), Serial: soapybench.Serial(0), FullDuplex: true, Timestamps: true,
		Receive:  soapy.Granted{SampleRate: 22e6, Frequency: 2437e6, Gain: 24, Antenna: "RX1", Format: "CS16", FullScale: 2048},
		Transmit: soapy.Granted{SampleRate: 22e6, Frequency: 2437e6, Gain: 0, Antenna: "TX1", Format: "CS16", FullScale: 2048},
	}
	if radio.Info() != want || device.Transmit.Gain() != 0 || device.Receive.AutomaticGain.Load() != 0 || device.Receive.FilterHz.Load() != 22e6 || !device.Idle() {
		t.Errorf("%+v, TX gain %d, filter %d", radio.Info(), device.Transmit.Gain(), device.Receive.FilterHz.Load())
	}
}

func TestAChainSetsItsDirectionAlone(t *testing.T) {
	bench := newBench(t, soapybench.USRP)
	chain := &soapy.Chain{Index: 1, Antenna: "rx2", Filter: 18e6, Gains: []soapy.Gain{{Level: 10}, {Element: "pga", Level: 7}}}
	radio := open(t, soapy.Config{Args: bench.Args(0), Frequency: 915e6, Receive: chain})
	rx, tx := &bench.Device(0).Receive, &bench.Device(0).Transmit
	got := []int64{rx.Channel.Load(), rx.Antenna.Load(), rx.FilterHz.Load(), rx.FrequencyHz.Load(), rx.GainDB[1].Load(), tx.FrequencyHz.Load()}
	if want := []int64{1, 1, 18e6, 915e6, 7, 0}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if _, err := radio.Transmit(t.Context()); err == nil {
		t.Error("it transmits, though it was not set up to")
	}
}

func TestOpenNamesWhatIsWrong(t *testing.T) {
	bench := soapybench.NewInProcess(t, soapybench.Options{Devices: kinds{soapybench.USRP, soapybench.Lime}, Rate: 25e6})
	bench.Device(1).Busy.Store(1)
	for want, change := range map[string]func(*soapy.Config){
		"no receive gain of 61 dB: use 0 to 60":          func(c *soapy.Config) { c.Receive.Gains = []soapy.Gain{{Level: 61}} },
		"no transmit PA gain of NaN dB: use 0 to 30":     func(c *soapy.Config) { c.Transmit.Gains = []soapy.Gain{{"PA", sdr.Decibels(math.NaN())}} },
		`no receive gain element "VGA": it has LNA, PGA`: func(c *soapy.Config) { c.Receive.Gains = []soapy.Gain{{"VGA", 1}} },
		`no transmit antenna "RX1": it has TX1, TX2`:     func(c *soapy.Config) { c.Transmit.Antenna = "RX1" },
		"no receive channel 2: it has 2":                 func(c *soapy.Config) { c.Receive.Index = 2 },
		"cannot receive at 5800 MHz: it tuned to 3800":   func(c *soapy.Config) { c.Channel, c.Frequency, c.Transmit = 0, 5.8e9, nil },
		"(resource busy): is it in use":                  func(c *soapy.Config) { c.Args = bench.Args(1) },
		"to receive, to transmit or both":                func(c *soapy.Config) { c.Receive, c.Transmit = nil, nil },
		// The band holds the rate that was asked for, but not the one that was granted.
		"to 2484.5 MHz reaches outside": func(c *soapy.Config) { c.Channel = 13 },
	} {
		config := bothWays(bench.Args(0))
		change(&config)
		if _, err := soapy.Open(config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestOpenTakesTheFirstDeviceThatIsFree(t *testing.T) {
	bench := newBench(t, soapybench.USRP, soapybench.USRP, soapybench.USRP)
	bench.Device(0).Busy.Store(1)
	for _, want := range []int{1, 2} {
		if serial := open(t, bothWays(bench.Where())).Info().Serial; serial != soapybench.Serial(want) {
			t.Errorf("opened %s, want device %d", serial, want)
		}
	}
}

func TestTheNetworkIsSearchedOnlyOnRequest(t *testing.T) {
	bench := newBench(t, soapybench.USRP, soapybench.Lime, soapybench.Pluto)
	const usrp, lime = "driver=uhd,serial=5d00a001", "driver=lime,serial=5d00a002"
	for _, c := range []struct {
		args, want string
		searches   int64
	}{
		{"", usrp + " " + lime, 0},
		{"serial=5d00a002", lime, 0},
		{"driver=uhd", usrp, 0},
		{"driver=uhd,serial=none", "no SoapySDR device matches", 0},
		{"driver=absent", "(modules installed: zctest.so)", 0},
		{"driver=", "is not a SoapySDR argument", 0},
		{"driver=plutosdr", "only 4 to 7 Msps", 0},
		{"driver=plutosdr,hostname=pluto.invalid", "driver=plutosdr,serial=5d00a003", 1},
		{"driver=uhd,type=x300", usrp, 1},
		{"addr=usrp.invalid", usrp, 1},
		{"remote=host.invalid", "no SoapySDR device matches", 1},
		{"driver=remote", "no SoapySDR device matches", 1},
	} {
		before := bench.NetworkSearches()
		found, err := soapy.List(c.args + "," + bench.Where())
		got := strings.Join(found, " ")
		if err != nil {
			got = err.Error()
		}
		if searches := bench.NetworkSearches() - before; !strings.Contains(got, c.want) || strings.Contains(got, "\n") || searches != c.searches {
			t.Errorf("%q gave %q in %d network searches, want %q in %d", c.args, got, searches, c.want, c.searches)
		}
	}
}

// Short writes and time-outs lose nothing, full scale does not wrap, and the end is zeros that have left.
func TestEverySampleIsSent(t *testing.T) {
	forEach(t, append(kinds{soapybench.Pluto, soapybench.HackRF, soapybench.Packed}, timestamped...),
		func(t *testing.T, _ soapybench.Kind, bench *soapybench.Bench, radio *soapy.Radio) {
			bench.Device(0).Timeouts.Store(3)
			samples := append(tone(0.3, 70_000), 1, -1, 1i, 1.5)
			tx, err := radio.Transmit(t.Context())
			must(t, err)
			for _, longest := range []int64{0, 777} {
				bench.Device(0).LongestWrite.Store(longest)
				must(t, errors.Join(tx.Write(samples), tx.Flush()))
			}
			bursts, stats := bench.Bursts(0), radio.Stats()
			if len(bursts) != 2 || stats.Timeouts != 3 || stats.ShortWrites == 0 || stats.Underruns != 0 || !bench.Device(0).Idle() {
				t.Fatalf("%d bursts, %+v", len(bursts), stats)
			}
			samples[len(samples)-1] = 1
			for _, burst := range bursts {
				if !burst.Ended || len(burst.Samples) <= len(samples) || burst.Samples[len(burst.Samples)-1] != 0 {
					t.Fatalf("a burst of %d samples, ended %v, does not end in zeros", len(burst.Samples), burst.Ended)
				}
				for i, want := range samples {
					if got := burst.Samples[i]; cmplx.Abs(complex128(got-want)) > 1.0/127 {
						t.Fatalf("sample %d is %v, want %v", i, got, want)
					}
				}
			}
		})
}

func TestAnUnderrunIsCounted(t *testing.T) {
	forEach(t, kinds{soapybench.USRP}, func(t *testing.T, _ soapybench.Kind, bench *soapybench.Bench, radio *soapy.Radio) {
		tx, err := radio.Transmit(t.Context())
		must(t, err)
		must(t, tx.Write(tone(0.3, 5<<20)))
		bench.Device(0).UnderrunTicks.Store(1000)
		if must(t, tx.Flush()); radio.Stats().Underruns != 1 {
			t.Errorf("%+v", radio.Stats())
		}
	})
}

func TestFullScaleIsOneInEveryFormat(t *testing.T) {
	forEach(t, append(kinds{soapybench.Pluto, soapybench.HackRF, soapybench.Packed}, timestamped...),
		func(t *testing.T, _ soapybench.Kind, bench *soapybench.Bench, usual *soapy.Radio) {
			must(t, usual.Close())
			radio := open(t, soapy.Config{Args: bench.Args(0), Channel: 6, Receive: &soapy.Chain{Gains: []soapy.Gain{{Level: 54}}}})
			rx, err := radio.Receive(t.Context())
			must(t, err)
			samples := make([]complex64, 20_000)
			count, err := rx.Read(samples)
			must(t, errors.Join(err, rx.Close()))
			var power float64
			for _, sample := range samples[:count] {
				power += math.Pow(cmplx.Abs(complex128(sample)), 2) / float64(count)
			}
			// The module's noise is at -52 dBFS with a gain of 24 dB.
			if level := sdr.ToDecibels(power); math.Abs(float64(level+22)) > 0.3 || !bench.Device(0).Idle() {
				t.Errorf("noise at %.2f dBFS, want -22", level)
			}
		})
}

func TestTimeIsKeptAcrossAGap(t *testing.T) {
	const gap = 123_457
	forEach(t, append(kinds{soapybench.HackRF}, timestamped...), func(t *testing.T, _ soapybench.Kind, bench *soapybench.Bench, radio *soapy.Radio) {
		device := bench.Device(0)
		device.LongestRead.Store(999)
		device.Timeouts.Store(2)
		device.OverrunTicks.Store(gap)
		rx, err := radio.Receive(t.Context())
		must(t, err)
		var position, deaf, gapAt sdr.SampleCount
		marks, buffer := 0, make([]complex64, 5000)
		for position < 3*gap {
			block, err := rx.ReadBlock(buffer)
			if must(t, err); block.Start != position {
				t.Fatalf("a block at %d follows one that ended at %d", block.Start, position)
			}
			if (block.Deaf || block.AfterLoss) && gapAt == 0 {
				gapAt = block.Start
			}
			if position = block.End(); block.Deaf {
				deaf += sdr.SampleCount(len(block.Samples))
			} else if block.AfterLoss {
				marks++
			}
		}
		must(t, rx.Close())
		stats := radio.Stats()
		want := soapy.Stats{Overruns: 1, LongestShortfall: sdr.NativeRate.Duration(gap), Timeouts: 2, ShortReads: max(stats.ShortReads, 1)}
		wantDeaf := sdr.SampleCount(gap)
		if !radio.Info().Timestamps {
			want.LongestShortfall, want.TimingLosses, wantDeaf = 0, 1, 0
		}
		if stats != want || deaf != wantDeaf || marks != want.TimingLosses || gapAt != 999 {
			t.Errorf("%d deaf samples and %d marks from %d, %+v", deaf, marks, gapAt, stats)
		}
	})
}

func TestAStepOfTheClockIsALossOfUnknownLength(t *testing.T) {
	forEach(t, kinds{soapybench.USRP}, func(t *testing.T, _ soapybench.Kind, bench *soapybench.Bench, radio *soapy.Radio) {
		rx, err := radio.Receive(t.Context())
		must(t, err)
		buffer := make([]complex64, 1<<15)
		for _, step := range []time.Duration{-time.Second, 24 * time.Hour} {
			_, err = rx.Read(buffer)
			must(t, err)
			bench.Device(0).EpochNs.Add(int64(step))
			for block := (sdr.Block{}); !block.AfterLoss; {
				if block, err = rx.ReadBlock(buffer); err != nil || block.Deaf || block.Start > 40e6 {
					t.Fatalf("after a step of %v: %v, deaf %v at %d", step, err, block.Deaf, block.Start)
				}
			}
		}
	})
}

func TestStreamsEndWithTheirCause(t *testing.T) {
	for name, c := range map[string]struct {
		kind  soapybench.Kind
		cause func(*soapybench.Device, *soapy.Radio, context.CancelFunc)
		want  string
	}{
		"unplugged":  {soapybench.USRP, func(d *soapybench.Device, _ *soapy.Radio, _ context.CancelFunc) { d.Unplugged.Store(1) }, soapy.ErrUnplugged.Error()},
		"timing out": {soapybench.Lime, func(d *soapybench.Device, _ *soapy.Radio, _ context.CancelFunc) { d.Stalled.Store(1) }, soapy.ErrStalled.Error()},
		"cancelled":  {soapybench.Lime, func(_ *soapybench.Device, _ *soapy.Radio, cancel context.CancelFunc) { cancel() }, "context canceled"},
		"closed":     {soapybench.BladeRF, func(_ *soapybench.Device, r *soapy.Radio, _ context.CancelFunc) { _ = r.Close() }, "is closed"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			bench := newBench(t, c.kind)
			radio := open(t, bothWays(bench.Args(0)))
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			tx, txErr := radio.Transmit(ctx)
			must(t, txErr)
			samples := tone(0.3, 1<<20)
			for range 5 {
				must(t, tx.Write(samples))
			}
			rx, rxErr := radio.Receive(ctx)
			must(t, rxErr)
			c.cause(bench.Device(0), radio, cancel)
			for rxErr == nil {
				_, rxErr = rx.Read(samples)
			}
			for txErr == nil {
				txErr = tx.Write(samples)
			}
			must(t, radio.Close())
			if !strings.Contains(rxErr.Error(), c.want) || !strings.Contains(txErr.Error(), c.want) || !bench.Device(0).Idle() {
				t.Errorf("receiving: %v; transmitting: %v; idle: %v", rxErr, txErr, bench.Device(0).Idle())
			}
		})
	}
}

func TestAHalfDuplexDeviceDoesOneThingAtATime(t *testing.T) {
	forEach(t, kinds{soapybench.HackRF}, func(t *testing.T, _ soapybench.Kind, _ *soapybench.Bench, radio *soapy.Radio) {
		_, err := radio.Receive(t.Context())
		must(t, err)
		tx, err := radio.Transmit(t.Context())
		must(t, errors.Join(err, tx.Write(tone(0.3, 100))))
		if err := tx.Flush(); err == nil || !strings.Contains(err.Error(), "half duplex") {
			t.Errorf("got %v", err)
		}
		if err := radio.Drive(t.Context(), &script{}); err == nil || !strings.HasSuffix(err.Error(), "lacks full duplex and timestamps") {
			t.Errorf("got %v", err)
		}
	})
}
