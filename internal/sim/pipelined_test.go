package sim

import (
	"flag"
	"math"
	"math/cmplx"
	"math/rand/v2"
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

var pairSeeds = flag.Uint64("pair-seeds", 0, "run the tests of the grid and of shortfalls on 8 senders, over this many seeds")

// overSeeds runs a test once on a small network, or as -pair-seeds asks.
func overSeeds(t *testing.T, few int, test func(senders int, seed uint64)) {
	skipIfShort(t)
	if *pairSeeds == 0 {
		test(few, 1)
	}
	for seed := range *pairSeeds {
		test(8, seed+1)
	}
}

func onPairs(senders, slots int, duration time.Duration) Config {
	config, p := saturated(SampleEngine, senders, slots, duration), profile.HackRFPair()
	config.Pipelined, config.Channel.PPM = &Pipelined{Radio: radiomodel.HackRFPair(sdr.NativeRate), Lead: p.Lead, Period: p.Period}, 20
	return config
}

// onDuplex is the same protocol in a fifth of the time.
func onDuplex(senders, slots int, duration time.Duration) Config {
	config, p := onPairs(senders, slots, duration), profile.Duplex()
	config.Pipelined = &Pipelined{Radio: radiomodel.Timestamped(sdr.NativeRate), Lead: p.Lead, Period: p.Period}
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
	overSeeds(t, 4, func(senders int, seed uint64) {
		config, bursts := onPairs(senders, 16, 1800*ms), shortBursts{from: sdr.NativeRate.Samples(time.Second)}
		config.Seed, config.Observer.Samples = seed, bursts.add
		r := run(t, config)
		if !r.Converged || r.Convergence > 1200*ms || r.CollisionsAfterConvergence > 0 || r.SteadyGoodputMbps < 8 || r.Fairness < 0.98 || r.Radio.MissedDeadlines > 0 {
			t.Errorf("converged after %v, %d collisions later, %.2f Mb/s, fairness %.3f, %+v", r.Convergence, r.CollisionsAfterConvergence, r.SteadyGoodputMbps, r.Fairness, r.Radio)
		}
		off := bursts.worstOffGrid()
		t.Logf("seed %d: %d pulses of up to %v lie up to %.2f µs off the grid", seed, len(bursts.centres), bursts.longest, off)
		if len(bursts.centres) < 300 || bursts.longest > 15*time.Microsecond || off > 2 {
			t.Fail()
		}
	})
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

// airLog holds the times at which a monitor heard good data frames from each station.
type airLog [][]time.Duration

func newAirLog(config *Config, kind dot11.Kind) airLog {
	log := make(airLog, len(config.Stations))
	config.Observer.Frame = func(heard dsss.Frame) {
		frame, ok := dot11.Parse(heard.PSDU)
		for id := range log {
			if ok && heard.FCSOK && frame.Kind() == kind && frame.Transmitter() == ID(id).Address() {
				log[id] = append(log[id], sdr.NativeRate.Duration(heard.Start))
			}
		}
	}
	return log
}

// resumed returns how long after from a station's longest silence in a stretch ended.
func (l airLog) resumed(id ID, from, until time.Duration) (longest, after time.Duration) {
	last := from
	for _, at := range append(slices.Clip(l[id]), until) {
		if at = min(at, until); at-last > longest {
			longest, after = at-last, at-from
		}
		last = max(last, at)
	}
	return longest, after
}

func TestAStationIsBackInItsSlotSoonAfterAShortfall(t *testing.T) {
	const first, apart = 1100 * ms, 380 * ms
	overSeeds(t, 2, func(senders int, seed uint64) {
		random := rand.New(rand.NewPCG(seed, 0))
		var shortfalls []radiomodel.Shortfall
		for i, length := range []time.Duration{20 * time.Microsecond, time.Duration(random.Int64N(int64(10 * ms)))} {
			at := first + time.Duration(2*i)*apart + time.Duration(random.Int64N(int64(22*ms)))
			shortfalls = append(shortfalls, radiomodel.Shortfall{At: at, Length: length}, radiomodel.Shortfall{At: at + apart, Length: length, Transmit: true})
		}
		config := onPairs(senders, 16, first+4*apart)
		config.Seed, config.Pipelined.EditRadio = seed, func(id ID, radio *radiomodel.DuplexModel) {
			if id == 1 {
				radio.Shortfalls = shortfalls
			}
		}
		log, n := newAirLog(&config, dot11.KindQoSData), start(t, config)
		n.Advance(first)
		before := n.Result()
		n.Advance(config.Duration - first)
		for _, s := range shortfalls {
			// A silence of the usual length is a wait for a turn, and no effect of the shortfall.
			if silence, back := log.resumed(1, s.At, min(s.At+apart, config.Duration)); silence > time.Duration(senders)*9*ms {
				if t.Logf("seed %d: after %+v its data is on the air again in %v", seed, s, back.Round(ms)); back > 300*ms {
					t.Fail()
				}
			}
		}
		r := n.Result()
		for id, s := range r.Stations {
			if was := before.Stations[id].Pipeline; was.Slot != s.Pipeline.Slot || !s.Pipeline.Synchronised {
				t.Errorf("station %d went from %+v to %+v", id, was, s.Pipeline)
			}
		}
		if !before.Converged || r.Radio.Overruns != 2 || r.Radio.Underruns != 2 || r.LinkDrops > 0 {
			t.Errorf("%+v, and %d packets dropped", r.Radio, r.LinkDrops)
		}
	})
}

func TestALoneStationRecoversFromAGapOfAnyLength(t *testing.T) {
	skipIfShort(t)
	for gap, within := range map[time.Duration]time.Duration{60 * ms: 600 * ms, 1100 * ms: 1400 * ms} {
		config := onPairs(1, 4, 500*ms+gap+within)
		config.Stations = []StationSpec{{Traffic: Saturated(), To: []ID{Everyone}}}
		config.Pipelined.Radio.Shortfalls = []radiomodel.Shortfall{{At: 500 * ms, Length: gap}}
		log := newAirLog(&config, dot11.KindData)
		run(t, config)
		if silence, back := log.resumed(0, 500*ms, config.Duration); silence < gap || back > gap+within-50*ms {
			t.Errorf("after a gap of %v it was silent for %v, until %v after the gap began", gap, silence, back)
		}
	}
}

func TestTheHubRecoversFromShortfallsThoughItHasNoSlot(t *testing.T) {
	skipIfShort(t)
	config := onPairs(1, 4, 1900*ms)
	config.Warmup, config.Pipelined.EditRadio = 1500*ms, func(id ID, radio *radiomodel.DuplexModel) {
		if id == 0 {
			radio.Shortfalls = []radiomodel.Shortfall{{At: 600 * ms, Length: 3 * ms}, {At: 900 * ms, Length: 3 * ms, Transmit: true}}
		}
	}
	if r := run(t, config); r.LastCollision < 900*ms || r.LastCollision > 1200*ms || r.GoodputMbps < 8 || r.LinkDrops > 0 {
		t.Errorf("the last collision is at %v, and then %.2f Mb/s with %d dropped", r.LastCollision, r.GoodputMbps, r.LinkDrops)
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
	log := newAirLog(&config, dot11.KindQoSData)
	r := run(t, config)
	silence, _ := log.resumed(3, 1000*ms, config.Duration)
	if !r.Converged || r.Reconvergence < 300*ms || r.LastCollision < 300*ms || r.LastCollision > 1000*ms || silence > 50*ms {
		t.Errorf("converged again at %v, with the last collision at %v and a silence of %v", r.Reconvergence, r.LastCollision, silence)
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
