package radios

import (
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/hackrf"
)

func TestShorterTransfersShortenAPairsLead(t *testing.T) {
	usual := profile.HackRFPair().Lead
	for limit, want := range map[sdr.SampleCount]time.Duration{0: usual, 131072: usual, 32768: 21 * time.Millisecond, 8192: 17 * time.Millisecond} {
		if transfer, lead := HackRFPairLead(20e6, 20e6, limit, usual); lead != want || limit != 0 && transfer != limit {
			t.Errorf("transfers of up to %d: got %d and a lead of %v, want %v", limit, transfer, lead, want)
		}
	}
}

func TestAPairKeepsTheProfilesLeadAtAnySampleRates(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rates, usual := rapid.Float64Range(11e6, 20e6), profile.HackRFPair().Lead
		transfer, lead := HackRFPairLead(sdr.SampleRate(rates.Draw(t, "rx")), sdr.SampleRate(rates.Draw(t, "tx")), 0, usual)
		if err := (hackrf.Config{Channel: 6, TransmitTransfer: transfer}).Validate(); err != nil || lead > usual || lead < usual-4*time.Millisecond {
			t.Fatalf("transfers of %d, a lead of %v: %v", transfer, lead, err)
		}
	})
}
