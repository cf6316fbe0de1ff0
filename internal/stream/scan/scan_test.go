package scan

import (
	"cmp"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

// silence is a source of zeros.
type silence struct{}

func (silence) SampleRate() sdr.SampleRate { return sdr.NativeRate }

func (silence) Read(dst []complex64) (int, error) {
	clear(dst)
	return len(dst), nil
}

func TestDigitalSilenceShowsNoNoiseFloor(t *testing.T) {
	heard, err := listen(silence{}, 8, time.Millisecond)
	heard.Quietest = true
	var got strings.Builder
	if err := cmp.Or(err, WriteText(&got, []Channel{heard})); err != nil || !strings.Contains(got.String(), "0.0%      silent") {
		t.Errorf("got %v and\n%s", err, &got)
	}
}

func TestANetworkIsListedOnceAndASteadySignalIsNotQuiet(t *testing.T) {
	channels := []Channel{
		{Number: 1, NoiseFloor: -25},
		{Number: 5, Busy: 0.3, NoiseFloor: -35, Networks: []Network{{BSSID: "a", Announced: 6, Level: -10}, {BSSID: "b", Level: -30}}},
		{Number: 6, Busy: 0.025, NoiseFloor: -36, Networks: []Network{{BSSID: "a", Announced: 6, Level: -12}, {BSSID: "b", Level: -20}}},
		{Number: 11, Busy: 0.02, NoiseFloor: -35, Networks: []Network{{BSSID: "c", SSID: "far", Announced: 12}}},
	}
	placeNetworks(channels)
	markQuietest(channels)
	const want = `channel    busy  floor dBFS  frames  802.11b networks
      1    0.0%       -25.0       0  (a raised floor: a steady signal, which does not count as busy)
      5   30.0%       -35.0       0
      6    2.5%       -36.0       0  "" a, SNR 0 dB
                                     "" b, SNR 0 dB
     11    2.0%       -35.0       0  "far" c, SNR 0 dB, announces channel 12
quietest: channel 11, busy 2.0% of the time; within a point of it: 6
`
	var got strings.Builder
	if err := WriteText(&got, channels); err != nil || got.String() != want {
		t.Errorf("got %v and\n%s", err, &got)
	}
}
