package sim

import (
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/internal/wlan/profile"
)

func onPairs(senders, slots int, duration time.Duration) Config {
	config, p := saturated(SampleEngine, senders, slots, duration), profile.HackRFPair()
	config.Pipelined, config.Channel.PPM = &Pipelined{Radio: radiomodel.HackRFPair(), Lead: p.Lead, Period: p.Period}, 20
	return config
}

func TestProf(t *testing.T) { c := onPairs(8, 16, time.Second); c.Workers = 1; run(t, c) }
