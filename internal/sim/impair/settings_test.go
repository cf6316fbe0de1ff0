package impair

import (
	"math/rand/v2"
	"testing"

	"github.com/spf13/pflag"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

func TestLevelIsWhatWasAskedForEvenAtZero(t *testing.T) {
	for text, want := range map[string]sdr.Decibels{"auto": -14, "0": 0, "-30dBFS": -30} {
		settings, flags := Defaults(), pflag.NewFlagSet("", pflag.ContinueOnError)
		Bind(flags, settings.Parameters())
		if err := flags.Parse([]string{"--float", "--snr=40", "--dc=0", "--level=" + text}); err != nil {
			t.Fatal(err)
		}
		carrier := make([]complex64, 20_000)
		for i := range carrier {
			carrier[i] = 1
		}
		heard, err := loopback.Impair(carrier, sdr.NativeRate, 1, settings.Radio(rand.New(rand.NewPCG(1, 2))))
		if err != nil {
			t.Fatal(err)
		}
		_, energy := kernel.Moments(heard[5000:15_000])
		if got := sdr.ToDecibels(float64(energy) / 10_000); got < want-0.2 || got > want+0.2 {
			t.Errorf("--level %s gives %.1f dBFS", text, got)
		}
	}
}
