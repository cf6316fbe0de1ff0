//go:build linux

package doctor

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/testkit/standin"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

func expectNear[T ~float64 | ~int64](t *testing.T, name string, got, want, tolerance T) {
	t.Helper()
	if math.Abs(float64(got-want)) > float64(tolerance) {
		t.Errorf("%s is %v, want %v ± %v", name, got, want, tolerance)
	}
}

// probeLevel returns the power of a probe as it is sent, against which the leak is stated.
func probeLevel(t *testing.T, rate sdr.SampleRate) sdr.Decibels {
	p, err := newProber(rate, 1)
	if err != nil {
		t.Fatal(err)
	}
	var sum float64
	frame := p.burst(0)[rate.Samples(probeLead+50*time.Microsecond):][:rate.Samples(500*time.Microsecond)]
	for _, x := range frame {
		sum += float64(real(x)*real(x) + imag(x)*imag(x))
	}
	return sdr.ToDecibels(sum / float64(len(frame)))
}

// A busy machine can only lengthen the times, so they have no close upper bounds here.
func TestTheSelfTestFindsWhatTheBenchWasSetTo(t *testing.T) {
	t.Parallel()
	standin.Run(t, standin.Options{Radios: 2}, func(bench *standin.Bench) {
		a, b := bench.Radio(0), bench.Radio(1)
		a.CrystalPPB.Store(-5_000)
		b.CrystalPPB.Store(12_500)
		b.LeakDBFS.Store(-30)
		a.PathDB[1].Store(-22)
		a.Overruns.Every(20*ms, 20*time.Microsecond)
		b.Underruns.BytesPerSecond.Store(35e6)

		findings := map[string][]Finding{}
		config := hackrf.Config{Channel: 6, SampleRate: 16e6, TransmitRate: 20e6, LNAGain: 8, VGAGain: 8, TXGain: 3}
		c, err := SelfTest{Config: config, Transmitter: "a002", Duration: 100 * ms}.Run(t.Context(), func(f Finding) {
			t.Log(f)
			switch findings[f.Check] = append(findings[f.Check], f); f.Check {
			case "both radios": // From now on every transfer brings an underrun, so shorter ones bring more.
				b.Underruns.Every(100*time.Microsecond, time.Microsecond)
			case "tx transfer":
				a.Overruns.Every(0, 0)
				b.Underruns.Every(0, 0)
				b.SwitchTicks.Store(standin.Ticks(30 * ms))
			case "switch time": // One scheduled burst starts late.
				b.SwitchTicks.Store(0)
				b.Underruns.Once.Store(int64(sdr.SampleRate(16e6).Samples(20 * ms)))
			}
		})
		if err != nil || c == nil {
			t.Fatal(c, err)
		}
		if c.Receiver != standin.Serial(0) || c.Transmitter != standin.Serial(1) || a.TransmitStarts.Load() != 0 || b.TXGain.Load() != 3 {
			t.Errorf("the radios were mixed up, or the gain changed: %+v", c)
		}

		if first := findings["rx rate"][0]; c.ReceiveRate != 16e6 || first.Verdict != Warning || !strings.Contains(first.Detail, "each lost up to 20µs") {
			t.Errorf("brief overruns gave %v and %v", c.ReceiveRate, first)
		}
		expectNear(t, "the time between overruns", c.Overruns.Interval(), 20*ms, 10*ms)
		for i, want := range []float64{17.5e6, 17.5e6, 16e6, 14e6, 12e6, 11e6} {
			got := findings["tx rate"][i]
			if expectNear(t, got.Detail, *got.Value, want, 0.25e6); strings.Contains(got.Detail, "does not hold") != (i < 2) {
				t.Error(got)
			}
		}
		if c.TransmitRate != 16e6 || c.TransmitTransfer != transferSamples {
			t.Errorf("recommended %v in transfers of %d", c.TransmitRate, c.TransmitTransfer)
		}

		expectNear(t, "the clock offset", c.ClockOffset, 17.5, 0.1)
		// The filters and the DAC take up to a decibel from a frame, and nothing from the carrier.
		expectNear(t, "the leak", c.Leak, -30-probeLevel(t, 16e6)+0.5, 1)
		expectNear(t, "the sum of the RX gains", c.LNAGain+c.VGAGain, 34, 4)
		expectNear(t, "the SNR at the TX gain that it recommends", sdr.Decibels(*findings["tx gain"][0].Value)+c.TXGain-3, wantedSNR, 2)

		transfer := c.ReceiveRate.Duration(transferSamples)
		if c.ToTransmit < 30*ms || c.ToReceive < 30*ms || c.Turnaround < transfer+30*ms || c.Turnaround > time.Second || c.Timing == profile.HackRF() {
			t.Errorf("a switch of 30 ms gave %+v", c)
		}
		if c.Jitter < 10*ms || *findings["probes"][0].Value != 5 {
			t.Errorf("a burst that was 20 ms late gave a jitter of %v, with %v", c.Jitter, findings["probes"])
		}
	})
}
