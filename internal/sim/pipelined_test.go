package sim

import (
	"math"
	"math/cmplx"
	"slices"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

func onPairs(senders, slots int, duration time.Duration) Config {
	config, p := saturated(SampleEngine, senders, slots, duration), profile.HackRFPair()
	config.Pipelined, config.Channel.PPM = &Pipelined{Radio: radiomodel.HackRFPair(), Lead: p.Lead, Period: p.Period}, 20
	return config
}

// onDuplex is the same protocol in a fifth of the time.
func onDuplex(senders, slots int, duration time.Duration) Config {
	config, p := onPairs(senders, slots, duration), profile.Duplex()
	config.Pipelined = &Pipelined{Radio: radiomodel.Timestamped(), Lead: p.Lead, Period: p.Period}
	return config
}

// shortBursts finds the stretches of energy shorter than a frame in what a monitor hears. It knows
// nothing of the pulses' codes.
type shortBursts struct {
	from    sdr.SampleCount
	power   float64
	start   sdr.SampleCount
	centres []float64 // in µs
	longest time.Duration
}

func (b *shortBursts) add(block sdr.Block) {
	for i, x := range block.Samples {
		at := block.Start + sdr.SampleCount(i)
		b.power += (float64(real(x)*real(x)+imag(x)*imag(x)) - b.power) / 8
		switch length := sdr.NativeRate.Duration(at - b.start); {
		case b.start == 0 && b.power > 0.02:
			b.start = at
		case b.start != 0 && b.power < 0.008:
			if b.start > b.from && length < 90*time.Microsecond {
				b.centres, b.longest = append(b.centres, float64(b.start+at)/40), max(b.longest, length)
			}
			b.start = 0
		}
	}
}

// worstOffGrid fits one grid of 20 µs on a clock within 50 ppm of the monitor's, and returns the
// furthest that a burst lies from it.
func (b *shortBursts) worstOffGrid() float64 {
	best := math.Inf(1)
	for ppm := -50.0; ppm <= 50; ppm += 0.25 {
		phase := func(at float64) complex128 { return cmplx.Rect(1, 2*math.Pi*at/(20*(1+ppm/1e6))) }
		var mean complex128
		for _, at := range b.centres {
			mean += phase(at)
		}
		worst := 0.0
		for _, at := range b.centres {
			worst = max(worst, math.Abs(cmplx.Phase(phase(at)/mean))*20/(2*math.Pi))
		}
		best = min(best, worst)
	}
	return best
}

func TestPairsConvergeOnOneGridOfTwentyMicroseconds(t *testing.T) {
	skipIfShort(t)
	config, bursts := onPairs(4, 16, 1500*ms), shortBursts{from: sdr.NativeRate.Samples(700 * ms)}
	config.Observer.Samples = bursts.add
	r := run(t, config)
	if !r.Converged || r.Convergence > time.Second || r.CollisionsAfterConvergence > 0 || r.SteadyGoodputMbps < 8 || r.Fairness < 0.99 || r.Radio.MissedDeadlines > 0 {
		t.Errorf("converged after %v, %d collisions later, %.2f Mb/s, fairness %.3f, %+v", r.Convergence, r.CollisionsAfterConvergence, r.SteadyGoodputMbps, r.Fairness, r.Radio)
	}
	if off := bursts.worstOffGrid(); len(bursts.centres) < 300 || bursts.longest > 15*time.Microsecond || off > 2 {
		t.Errorf("%d pulses of up to %v lie up to %.2f µs off the grid", len(bursts.centres), bursts.longest, off)
	}
}

func TestLightTrafficWaitsForALeadAndPartOfARound(t *testing.T) {
	skipIfShort(t)
	for limit, config := range map[time.Duration]Config{60 * ms: onPairs(2, 16, 1200*ms), 10 * ms: onDuplex(4, 16, 500*ms)} {
		config.Stations = Star(len(config.Stations)-1, StationSpec{Traffic: mustParse(t, "periodic:47ms"), Bytes: 100})
		config.Warmup = config.Duration / 2
		if r := run(t, config); r.Delay.P50 < config.Pipelined.Lead || r.Delay.P50 > limit || r.LinkDrops > 0 {
			t.Errorf("with a lead of %v the delays are %+v, and %d packets were dropped", config.Pipelined.Lead, r.Delay, r.LinkDrops)
		}
	}
}

// longestSilence returns, for each station, the longest time after from in which a monitor hears
// no good data frame of its.
func longestSilence(config *Config, from time.Duration) []time.Duration {
	longest, last := make([]time.Duration, len(config.Stations)), slices.Repeat([]time.Duration{from}, len(config.Stations))
	config.Observer.Frame = func(heard dsss.Frame) {
		frame, ok := dot11.Parse(heard.PSDU)
		for id := range longest {
			if at := sdr.NativeRate.Duration(heard.End); ok && heard.FCSOK && at > from && frame.Kind() == dot11.KindQoSData && frame.Transmitter() == ID(id).Address() {
				longest[id], last[id] = max(longest[id], at-last[id]), at
			}
		}
	}
	return longest
}

func TestAStationIsBackInItsSlotSoonAfterAShortfall(t *testing.T) {
	skipIfShort(t)
	config := onPairs(2, 4, 2900*ms)
	config.Pipelined.EditRadio = func(id ID, radio *radiomodel.DuplexModel) {
		radio.Shortfalls = map[ID][]radiomodel.Shortfall{
			0: {{At: 2100 * ms, Length: 3 * ms}, {At: 2400 * ms, Length: 3 * ms, Transmit: true}},
			1: {{At: 700 * ms, Length: 20 * time.Microsecond}, {At: 1400 * ms, Length: 7 * ms, Transmit: true}},
			2: {{At: 1050 * ms, Length: 20 * time.Microsecond, Transmit: true}, {At: 1750 * ms, Length: 7 * ms}},
		}[id]
	}
	silence := longestSilence(&config, 650*ms)
	n := start(t, config)
	n.Advance(650 * ms)
	before := n.Result()
	n.Advance(config.Duration - n.Now())
	r := n.Result()
	for id := 1; id <= 2; id++ {
		if was, is := before.Stations[id].Pipeline, r.Stations[id].Pipeline; was.Slot != is.Slot || was.ZC.Picks != is.ZC.Picks || !is.Synchronised || silence[id] == 0 || silence[id] > 250*ms {
			t.Errorf("station %d was silent for %v, and went from %+v to %+v", id, silence[id], was, is)
		}
	}
	if !before.Converged || r.Radio.Overruns != 3 || r.Radio.Underruns != 3 || r.LastCollision > 2700*ms || r.LinkDrops > 0 {
		t.Errorf("%+v, the last collision at %v, %d dropped", r.Radio, r.LastCollision, r.LinkDrops)
	}
}

func TestStrongInterferenceCostsFramesButNoSlot(t *testing.T) {
	skipIfShort(t)
	config := onDuplex(3, 16, 1200*ms)
	config.Channel.Interferer, config.Channel.InterfererGain = impair.OFDM, 20
	n := start(t, config)
	n.Advance(500 * ms)
	before := n.Result()
	n.Advance(700 * ms)
	r := n.Result()
	if r.Collisions != before.Collisions || r.Starved > 0 || r.GoodputMbps < 1 || r.Stations[1].Pipeline.Unreadable < 20 {
		t.Errorf("%d more collisions, %.2f Mb/s, %+v", r.Collisions-before.Collisions, r.GoodputMbps, r.Stations[1].Pipeline)
	}
	for id, s := range r.Stations {
		if s.ZC.Picks != before.Stations[id].ZC.Picks || !s.Pipeline.Synchronised {
			t.Errorf("station %d went from %+v to %+v", id, before.Stations[id].Pipeline, s.Pipeline)
		}
	}
}

func TestTwoRunningNetworksMergeAndOutliveTheOlder(t *testing.T) {
	skipIfShort(t)
	config := onDuplex(0, 8, 1400*ms)
	config.Stations = []StationSpec{
		{Role: Sink, Leave: 1100 * ms}, {Traffic: Saturated(), To: []ID{0}, Leave: 1100 * ms},
		{Role: Sink, Join: 33 * ms}, {Traffic: Saturated(), To: []ID{2}, Join: 33 * ms}, {Traffic: Saturated(), To: []ID{2}, Join: 33 * ms},
	}
	for older := range ID(2) {
		for younger := ID(2); younger < 5; younger++ {
			config.Links = append(config.Links, Link{From: older, To: younger, InRangeAt: 300 * ms}, Link{From: younger, To: older, InRangeAt: 300 * ms})
		}
	}
	silence := longestSilence(&config, 1000*ms)
	r := run(t, config)
	if !r.Converged || r.Reconvergence < 300*ms || r.LastCollision < 300*ms || r.LastCollision > 1000*ms || silence[3] == 0 || max(silence[3], silence[4]) > 50*ms {
		t.Errorf("converged again at %v, with the last collision at %v and silences of %v", r.Reconvergence, r.LastCollision, silence)
	}
}

func TestTheCapOnAirTimeHolds(t *testing.T) {
	skipIfShort(t)
	config, busy := onDuplex(2, 4, 400*ms), time.Duration(0)
	config.Workers, config.Pipelined.AirShare = 1, 0.6
	config.Edit = func(_ ID, c *station.Config) {
		c.Trace.Transmit = func(sent *station.Transmission) {
			if sent.Start >= 200*ms && sent.Start < 400*ms {
				busy += sent.End - sent.Start
			}
		}
	}
	if run(t, config); busy > 120*ms || busy < 80*ms {
		t.Errorf("with a share of 0.6 the stations send for %v of 200 ms", busy)
	}
}

func TestWhatKeepsAStationOutIsNamed(t *testing.T) {
	skipIfShort(t)
	for want, change := range map[string]func(*Config){
		"not hearing itself": func(c *Config) { c.Pipelined.Radio.SelfGain = -40 },
		"missed deadlines":   func(c *Config) { c.Pipelined.Radio.ToTransmit = 2500 * time.Microsecond },
		"mismatch":           func(c *Config) { c.Stations[1].Edit = func(s *station.Config) { s.Pipeline.Slots = 5 } },
	} {
		config := onDuplex(1, 4, 200*ms)
		change(&config)
		got := slices.DeleteFunc(topics(ResultWarnings(config, run(t, config))), func(topic string) bool {
			return !slices.Contains([]string{"not hearing itself", "missed deadlines", "mismatch"}, topic)
		})
		if !slices.Equal(got, []string{want}) {
			t.Errorf("got the warnings %q, want %q", got, want)
		}
	}
}
