//go:build linux

package standin_test

import (
	"math"
	"math/cmplx"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/testkit/standin"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

// level returns the power of a tone in samples at 20 Msps.
func level(samples []complex64, hertz float64) float64 {
	var sum complex128
	for i, sample := range samples {
		sum += complex128(sample) * cmplx.Rect(1, -2*math.Pi*hertz*float64(i)/20e6)
	}
	return 20 * math.Log10(cmplx.Abs(sum)/float64(len(samples)))
}

// Two radios in this process and two in others, of which all but one transmit.
func TestEachSenderArrivesWithItsOwnRateCrystalGainAndLeak(t *testing.T) {
	standin.Run(t, standin.Options{Radios: 4, SpeedPercent: 50}, func(bench *standin.Bench) {
		must := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		bench.Radio(1).CrystalPPB.Store(20_000)
		bench.Radio(3).CrystalPPB.Store(-10_000)
		bench.Radio(0).PathDB[3].Store(10)
		for i, c := range []struct {
			frequency, gain string
		}{{"2434000000", "6"}, {"2435000000", "0"}} {
			bench.Radio(2 + i).LeakDBFS.Store(-30)
			other := bench.Command(t, "hackrf_transfer", "-d", standin.Serial(2+i), "-t", "/dev/zero", "-f", c.frequency, "-x", c.gain)
			must(other.Start())
			defer func() { _, _ = other.Process.Signal(os.Kill), other.Wait() }()
			standin.WaitFor(t, "a carrier", func() bool { return bench.Radio(2+i).Mode.Load() == standin.Transmitting })
		}

		sender, err := hackrf.Open(hackrf.Config{Serial: "a002", Channel: 6, SampleRate: 12e6})
		must(err)
		listener, err := hackrf.Open(hackrf.Config{Serial: "a001", Channel: 6, LNAGain: 16, VGAGain: 16})
		must(err)
		tx, err := sender.Transmit(t.Context())
		must(err)
		must(tx.Write(slices.Repeat([]complex64{0.5, 0.5i, -0.5, -0.5i}, int(sender.SampleRate().Samples(100*time.Millisecond)/4))))
		rx, err := listener.Receive(t.Context())
		must(err)
		flushed := make(chan error)
		go func() { flushed <- tx.Flush() }()

		const tone, image = (2437e6+3e6)*(1+20e-6) - 2437e6, (2437e6-9e6)*(1+20e-6) - 2437e6
		samples := make([]complex64, 1<<17)
		for whole := 0; whole < 2; { // The first block with the tone may not be full of it.
			_, err = rx.Read(samples)
			if must(err); level(samples[:1000], tone) > -20 {
				whole++
			}
		}
		for name, c := range map[string]struct{ hertz, want float64 }{
			"the tone, less the path's 6 dB and the DAC's droop": {tone, -12.9},
			"its image, through both filters":                    {image, -38.2},
			"a leak at 6 dB of gain":                             {-3e6, -30},
			"a leak over a stronger path":                        {2435e6*(1-10e-6) - 2437e6, -26},
		} {
			if got := level(samples, c.hertz); math.Abs(got-c.want) > 0.5 {
				t.Errorf("%s: %.1f dBFS, want %g", name, got, c.want)
			}
		}
		must(<-flushed)
		if rate := bench.Emissions(1)[0].Rate; math.Abs(float64(rate-sdr.SampleRate(12e6+240))) > 1 {
			t.Errorf("a sample clock of %v, want it 20 ppm fast", rate)
		}
	})
}
