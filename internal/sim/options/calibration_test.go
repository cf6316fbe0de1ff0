package options

import (
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/internal/wlan/profile"
)

func calibrated(t *testing.T, line string) (sim.Config, error) {
	t.Helper()
	f := Defaults()
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	impair.Bind(flags, f.Parameters())
	if err := flags.Parse(strings.Fields(line + " --calibration ../../wlan/calibration/testdata/version-1.toml")); err != nil {
		t.Fatal(err)
	}
	return f.Build()
}

func TestACalibrationReplacesTheEstimatesAndFlagsWin(t *testing.T) {
	const µs = time.Microsecond
	want := radiomodel.Model{
		Transfer: 131072, UsualDelay: 400 * µs, WorstDelay: 2500 * µs, ToTransmit: 41000 * µs, ToReceive: 12250 * µs,
		StartError: 400 * µs, ClockError: 400 * µs, LossInterval: 500 * time.Millisecond, LongestLoss: 20 * µs,
	}
	if c, err := calibrated(t, "--radio hackrf"); err != nil || *c.Radio != want || c.SampleRate != 18e6 || c.Channel.PPM != 12.5 || c.Timing != profile.SlowHackRF().Timing {
		t.Errorf("got %+v in %+v: %v", c.Radio, c, err)
	}
	want.LossInterval = 0
	if c, err := calibrated(t, "--radio hackrf --overrun-interval 0 --sample-rate 20M --ppm 3 --timing hackrf"); err != nil ||
		*c.Radio != want || c.SampleRate != 20e6 || c.Channel.PPM != 3 || c.Timing != profile.HackRF().Timing {
		t.Errorf("got %+v in %+v: %v", c.Radio, c, err)
	}

	c, err := calibrated(t, "--radio hackrf-pair")
	if p := c.Pipelined; err != nil || p.Radio.Leak != -28.4 || p.Radio.ToTransmit != 7168*µs || p.Radio.LossInterval != 500*time.Millisecond || p.Lead != 24000*µs {
		t.Errorf("got %+v: %v", p, err)
	}
	c, err = calibrated(t, "--radio hackrf-pair --leak -40 --lead 30ms")
	if p := c.Pipelined; err != nil || p.Radio.Leak != -40 || p.Lead != 30000*µs {
		t.Errorf("got %+v: %v", p, err)
	}
	if _, err := calibrated(t, ""); err == nil || !strings.Contains(err.Error(), "give --radio hackrf") {
		t.Errorf("an ideal radio: %v", err)
	}
}
