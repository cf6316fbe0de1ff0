package doctor

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/calibration"
	"github.com/zcradio/zcradio/sdr"
)

// heardAt returns an observation at 20 Msps whose stream began at 1 s on the host's clock.
func heardAt(starts ...time.Duration) *observation {
	o := &observation{rate: 20e6, lag: lagMeter{1002 * ms, 1000 * ms, 1001 * ms}, probes: map[int]*heardProbe{}}
	for number, start := range starts {
		o.probes[number] = &heardProbe{Frame: dsss.Frame{Start: o.rate.Samples(start + probeLead)}}
	}
	return o
}

func TestRepliesAreTimedOnTheReceiversSamples(t *testing.T) {
	o := heardAt(30*ms, 130*ms)
	transfer := o.rate.Duration(transferSamples)
	replies := []reply{
		{transferEvent{0, 0, 1009 * ms}, 1034*ms + transfer},
		{transferEvent{1, o.rate.Samples(100 * ms), 1107 * ms}, 1200 * ms}, // across an overrun
		{transferEvent{2, o.rate.Samples(200 * ms), 1207 * ms}, 1300 * ms}, // not heard
	}
	o.suspect = []sdr.SampleCount{o.rate.Samples(110 * ms)}
	got := timeReplies(o, replies, o.rate)
	if !slices.Equal(slices.Concat(got.turnaround, got.toTransmit, got.toReceive), trials{30 * ms, 21 * ms, 4 * ms}) {
		t.Errorf("got %#v", got)
	}
}

func TestJitterIsTheErrorFromOneBurstToTheNext(t *testing.T) {
	o := heardAt(507*ms, 608*ms, 705*ms, 807*ms)
	asked := []sdr.SampleCount{0, 2e6, 4e6, 6e6}
	if got := timeSchedule(o, asked); !slices.Equal(got, trials{ms, 3 * ms, 2 * ms}) {
		t.Errorf("got %#v", got)
	}
	if timing, _ := chooseTiming(10*ms, 3*ms); timing.Name != "hackrf-slow" {
		t.Errorf("a jitter of 3 ms gets the timing %v", timing)
	}
}

func TestALeakOnTheReceiversDCIsFoundAndNoiseIsNot(t *testing.T) {
	const dc = 0.02 - 0.03i
	random := rand.New(rand.NewPCG(1, 2))
	for leak, seen := range map[complex128]bool{0: false, 0.001i: true} {
		o := heardAt(0, 0, 0)
		for _, p := range o.probes {
			p.Level = -20
			for range 20_000 {
				p.after = append(p.after, complex64(dc+leak+0.01*complex(random.NormFloat64(), random.NormFloat64())))
			}
		}
		if s := measureSignal(o, dc); s.leakSeen != seen || seen && (s.leak < -41 || s.leak > -39) || !seen && s.leak > -50 {
			t.Errorf("a leak of %v gave %+v", leak, s)
		}
	}
}

func TestTheTXGainFollowsTheEvidence(t *testing.T) {
	rx := stream{throughput: throughput{wantedRate: 11e6}, noiseFloor: -35}
	for _, c := range []struct {
		signal     signal
		gain, want sdr.Decibels
		reason     string
	}{
		{signal{snr: 25, level: -10}, 12, 12, "enough"},
		{signal{snr: 5, level: -30}, 0, 17, "too weak"},
		{signal{snr: 5, level: -30}, 47, 47, "closer"},
		{signal{snr: 9, level: -10}, 12, 12, "distortion or interference"},
		{signal{snr: 9, level: 0, clipped: 0.3}, 20, 7, "clips"},
		{signal{snr: 9, level: 0, clipped: 0.3}, 0, 0, "add attenuation"},
	} {
		if got, finding := c.signal.chooseTXGain(c.gain, rx); got != c.want || !strings.Contains(finding.Detail, c.reason) {
			t.Errorf("%+v: %g dB, %v", c, got, finding)
		}
	}
}

func TestARateWithoutShortfallsIsPreferredWhileItCostsLittle(t *testing.T) {
	kinds := map[rune]calibration.Shortfalls{
		'c': {Within: time.Second}, 'b': {Count: 3, Longest: 20 * time.Microsecond, Within: time.Second}, 'x': {Count: 1, Longest: 5 * ms, Within: time.Second},
	}
	// Each letter is a rate from 20 Msps down: clean, with brief shortfalls, or with a long one.
	for outcomes, want := range map[string]int{"cccccc": 0, "bbcccc": 2, "xbbbcc": 1, "xxxxxc": 5, "xxxxxx": -1, "xcbxxc": 1} {
		var tried []throughput
		for i, kind := range outcomes {
			tried = append(tried, throughput{ratesFrom(20e6)[i], ratesFrom(20e6)[i], kinds[kind]})
		}
		if got := chooseRate(tried); got != want || pauses(tried) != (outcomes == "xcbxxc") {
			t.Errorf("%s: chose %d, want %d; pauses: %t", outcomes, got, want, pauses(tried))
		}
	}
}
