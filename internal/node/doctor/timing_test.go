package doctor

import (
	"math"
	"strings"
	"testing"
	"time"
)

const ms = time.Millisecond

func TestTheTimingFollowsTheWorstCase(t *testing.T) {
	quick := processor{rate: 20e6, airtime: 125 * ms, modulate: 6 * ms, receive: 12500 * time.Microsecond}
	for _, c := range []struct {
		processor             processor
		worstDelay, switching time.Duration
		want                  string
	}{
		{quick, 2 * ms, 3 * ms, "--timing hackrf (slot 42ms, ACK wait 36ms, gap 78ms): a reply takes up to 18.2 ms"},
		{processor{11e6, 125 * ms, 6 * ms, 12500 * time.Microsecond}, 2 * ms, 3 * ms, "a reply takes up to 24.1 ms"},
		{quick, 2 * ms, 15 * ms, "--timing hackrf-slow"},
		{quick, 15 * ms, 3 * ms, "--timing hackrf-slow"},
		{processor{20e6, 125 * ms, 30 * ms, 60 * ms}, 2 * ms, 3 * ms, "--timing hackrf-slow"},
		{quick, 2 * ms, 100 * ms, "too long for any timing"},
	} {
		if got := recommend(c.processor, stream{lag: lagMeter{c.worstDelay, 0}}, trials{ms, c.switching}); !strings.Contains(got.Detail, c.want) {
			t.Errorf("got %v, want %q", got, c.want)
		}
	}
}

func TestASlowProcessorIsNamed(t *testing.T) {
	for receive, want := range map[time.Duration]Verdict{10 * ms: Good, 100 * ms: Warning, 200 * ms: Failure} {
		if got := (processor{airtime: 125 * ms, receive: receive}).finding(); got.Verdict != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func TestLagTellsLateTransfersFromASlowStream(t *testing.T) {
	hiccup := lagMeter{5 * ms, 5 * ms, 14 * ms, 8 * ms, 5 * ms, 6 * ms}
	if delay, pace := hiccup.worstDelay(), hiccup.pace(60*ms); delay != 9*ms || pace != 1 {
		t.Errorf("a hiccup: %v late at a pace of %g", delay, pace)
	}
	slow := lagMeter{0, 10 * ms, 20 * ms, 30 * ms, 40 * ms, 50 * ms} // each 10 ms of stream takes 20
	if delay, pace := slow.worstDelay(), slow.pace(60*ms); delay != 0 || math.Abs(pace-0.5) > 1e-9 {
		t.Errorf("a slow stream: %v late at a pace of %g", delay, pace)
	}
}
