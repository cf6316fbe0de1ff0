package sweep

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/sdr"
)

func TestTheIdealFadesAsTheChannelDoes(t *testing.T) {
	s := Setup{Rate: dsss.Rate11, Bytes: 1024, Channel: impair.Settings{SNR: 14, Fading: impair.Rayleigh}}
	const frames = 100_000
	random, drawn := rand.New(rand.NewPCG(1, 2)), 0.0
	for range frames {
		drawn += IdealLoss(s.Rate, s.Bytes, s.Channel.SNR+sdr.Decibels(10*math.Log10(random.ExpFloat64()))) / frames
	}
	if got := s.idealLoss(); math.Abs(got-drawn) > 0.004 {
		t.Errorf("the ideal loses %.4f, and %.4f over drawn fades", got, drawn)
	}
	// Half the frames are lost at 6.1 dB, and 8% fade by 10.8 dB or more.
	if got := s.againstIdeal(17); !strings.Contains(got, "above the ideal 16.") || !strings.HasSuffix(got, "in flat fading") {
		t.Errorf("in flat fading: %q", got)
	}
	if !math.IsNaN(s.idealMiss()) {
		t.Error("the detector is compared with an ideal that does not fade")
	}
	s.Channel.DelaySpread = 50 * time.Nanosecond
	if got := s.againstIdeal(13); !math.IsNaN(s.idealLoss()) || strings.Contains(got, "dB") {
		t.Errorf("with multipath the ideal loses %v: %q", s.idealLoss(), got)
	}
}
