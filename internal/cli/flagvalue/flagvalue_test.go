package flagvalue

import (
	"testing"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

func TestFlagsKeepTheirValueOnError(t *testing.T) {
	snr, count, duration, engine := sdr.Decibels(20), 8, time.Second, "sample"
	type flag interface {
		Set(string) error
		String() string
	}
	for _, c := range []struct {
		flag       flag
		good, want string
		bad        []string
	}{
		{Number(&snr, "dB", -10, 60), "-3.5 dB", "-3.5", []string{"NaN", "61", "-11", "1k", "3x"}},
		{Count(&count, 1, 2000), "1k", "1000", []string{"0", "2001", "1.5", "-1", "1e30"}},
		{Duration(&duration), "50us", "50µs", []string{"-1s", "5", "soon"}},
		{Choice(&engine, "sample", "slot"), "SLOT", "slot", []string{"", "slots"}},
	} {
		if err := c.flag.Set(c.good); err != nil {
			t.Errorf("%q: %v", c.good, err)
		}
		for _, text := range c.bad {
			if c.flag.Set(text) == nil || c.flag.String() != c.want {
				t.Errorf("%q was taken, or moved the flag from %s to %s", text, c.want, c.flag)
			}
		}
	}
}
