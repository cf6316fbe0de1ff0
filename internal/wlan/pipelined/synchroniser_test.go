package pipelined

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

const (
	µs   = time.Microsecond
	lead = 41 * ms
)

func TestTheTransmitClockPredictsALeadAheadThroughDriftAndSteps(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		offset, rate := time.Duration(rapid.Int64Range(-1e10, 1e10).Draw(t, "offset")), rapid.Float64Range(-50e-6, 50e-6).Draw(t, "rate")
		warming := rapid.Float64Range(-0.2e-6, 0.2e-6).Draw(t, "drift of the rate in a second")
		truth := func(at time.Duration) time.Duration { return at + offset + scale(at, rate+warming*at.Seconds()/2) }
		stepAt := time.Duration(rapid.IntRange(5, 400).Draw(t, "step at")) * 22 * ms
		var c transmitClock
		for now := 22 * ms; now < 10*time.Second; now += 22 * ms {
			if now == stepAt {
				offset -= rapid.SampledFrom([]time.Duration{2 * µs, 20 * µs, 10 * ms, -20 * µs}).Draw(t, "step")
			}
			c.update(truth(now), now+time.Duration(50*random.NormFloat64()))
			if miss := (c.transmitTime(now+lead) - truth(now+lead)).Abs(); now > 100*ms && (miss > µs/2 || c.deviation(now+lead) > calibratedDeviation) {
				t.Fatalf("at %v it is %v off, and claims %v", now, miss, c.deviation(now+lead))
			}
		}
	})
}

// Each station hears the others' pulses as their clocks placed them two rounds before, and late
// by the way between them.
func TestRoundClocksAgreeWithinAMicrosecondAndDoNotRunAway(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := settingsFor(16, 2)
		crystals := rapid.SliceOfN(rapid.Float64Range(-25e-6, 25e-6), 2, 16).Draw(t, "crystals")
		path := time.Duration(rapid.IntRange(0, 300).Draw(t, "path"))
		clocks := make([]roundClock, len(crystals))
		var sent History[[]time.Duration]
		for round := range Round(400) {
			var ahead []time.Duration
			for i, crystal := range crystals {
				if pulses := sent.Get(round); pulses != nil {
					due := clocks[i].localTime(s.Start(round))
					var late time.Duration
					for j, at := range *pulses {
						if j != i {
							late += scale(at+path, 1+crystal) - due
						}
					}
					clocks[i].track(due, -late/time.Duration(len(crystals)), s.Period)
				}
				ahead = append(ahead, scale(clocks[i].localTime(s.Start(round+2)), 1/(1+crystal)))
			}
			*sent.Set(round + 2) = ahead
			if spread := slices.Max(ahead) - slices.Min(ahead); round > 40 && spread > µs {
				t.Fatalf("in round %d the pulses spread over %v", round, spread)
			}
		}
		if drift := ((*sent.Get(401))[0] - s.Start(401)).Seconds() / s.Start(401).Seconds(); drift > 100e-6 || drift < -100e-6 {
			t.Fatalf("the network's clock is %g off", drift)
		}
	})
}

// calibrated returns a station's timing just after it has heard two probes, its streams being 2 ms apart.
func calibrated(t *testing.T) (s *Synchroniser, now time.Duration) {
	s = NewSynchroniser(settingsFor(16, 2), lead, rand.New(rand.NewPCG(1, 1)))
	for probes := 0; s.State(now) == Calibrating; now += 22 * ms {
		if start, withTime, ok := s.Probe(now); ok {
			if probes++; withTime || probes > 2 {
				t.Fatalf("probe %d carries the time: %t", probes, withTime)
			}
			sent := s.TransmitTime(start)
			now = sent + 2*ms
			s.HearOwnFrame(sent, now)
		}
	}
	return s, now
}

func TestTheOldestNetworkWins(t *testing.T) {
	s, now := calibrated(t)
	if s.HearSync(ms, now); s.State(now) != Synchronised || s.NetworkTime(now) != ms {
		t.Fatalf("a station without a network did not adopt the first that it heard: %v", s.NetworkTime(now))
	}
	if !s.HearSync(time.Hour, now) || s.HearSync(time.Minute, now) || s.NetworkTime(now) != time.Hour {
		t.Errorf("after an older and a younger network, the time is %v", s.NetworkTime(now))
	}
}

func TestOnlyALaggardThatGoesOnIsAnsweredAndInItsOwnOpenInterval(t *testing.T) {
	const behind = 7 * ms
	for rounds, want := range map[int]bool{4: false, 60: true} {
		s, now := calibrated(t)
		s.HearSync(time.Hour, now)
		answered := false
		for round := range 60 {
			if now += s.settings.Period; round < rounds {
				s.HearSync(s.NetworkTime(now)-behind, now)
			}
			s.HearOwnFrame(s.TransmitTime(now), now)
			if start, ok := s.AnswerLaggard(now); ok {
				theirs := s.NetworkTime(start) - behind
				if answered = true; start < now+lead || theirs%(openSyncEvery*s.settings.Period) != s.settings.SyncOffset() {
					t.Errorf("the answer is %v ahead, at their time %v", start-now, theirs)
				}
			}
		}
		if answered != want {
			t.Errorf("after %d rounds of a younger network, answered: %t", rounds, answered)
		}
	}
}

func TestALostStretchIsMeasuredByAnyonesFrame(t *testing.T) {
	const gap = 7 * ms
	for name, hear := range map[string]func(s *Synchroniser, at time.Duration){
		"another's": func(s *Synchroniser, at time.Duration) { s.HearSync(s.NetworkTime(at), at-gap) },
		"its own":   func(s *Synchroniser, at time.Duration) { s.HearOwnFrame(s.TransmitTime(at), at-gap) },
	} {
		s, now := calibrated(t)
		s.HearSync(time.Second, now)
		network, transmit := s.NetworkTime(now+lead), s.TransmitTime(now+lead)
		s.Lose(now, now+6*ms)
		// A field from before the gap must not end the wait.
		if s.HearField(now+5*ms, Arrivals{Others: 1}); s.State(now+5*ms) != Recovering {
			t.Fatalf("%s: the state is %d", name, s.State(now+5*ms))
		}
		hear(s, now+20*ms)
		if at := now + lead - gap; s.State(now+20*ms) != Synchronised || s.NetworkTime(at) != network || s.TransmitTime(at) != transmit {
			t.Errorf("%s: the clocks are %v and %v off", name, s.NetworkTime(at)-network, s.TransmitTime(at)-transmit)
		}
	}
}

func TestOnlyAPulseThatIsPlainlyMissingStopsAStation(t *testing.T) {
	for own, want := range map[Reading]State{Empty: Calibrating, Unreadable: Synchronised} {
		s, now := calibrated(t)
		s.HearSync(time.Second, now)
		if s.HearField(now, Arrivals{SentOwn: true, Own: own}); s.State(now) != want {
			t.Errorf("after the reading %d the state is %d, want %d", own, s.State(now), want)
		}
	}
}

func TestAStationThatCannotHearItselfProbesEverLessOften(t *testing.T) {
	s := NewSynchroniser(settingsFor(16, 2), lead, rand.New(rand.NewPCG(1, 1)))
	for now := time.Duration(0); now < time.Minute; now += 22 * ms {
		s.Probe(now)
	}
	if probes := s.UnheardProbes(); probes < 100 || probes > 200 {
		t.Errorf("%d probes in a minute, want one in some 0.4 s", probes)
	}
}

func TestTheSyncFrameIsAsDocumented(t *testing.T) {
	sync := Sync{Time: 0x0102030405, Settings: Settings{Period: 22200 * µs, Slots: 16, Depth: 2, LongestFrame: 1899 * µs, AirShare: 0.57}}
	frame := dot11.Frame(sync.Build(nil, dot11.Header{}))
	want := "\x7f\x02ZC\x01" + "\x05\x04\x03\x02\x01\x00\x00\x00" + "\xb8\x56" + "\x6b\x07" + "\x10\x02\x39"
	if got, ok := ParseSync(frame); !ok || got != sync || string(frame.Body()) != want || len(frame) != syncBytes || !dsss.ValidFCS(frame) {
		t.Errorf("%x reads as %+v", frame, got)
	}
}

func FuzzSync(f *testing.F) {
	f.Add(Sync{Time: NoTime, Settings: settingsFor(16, 2)}.Build(nil, dot11.Header{}))
	f.Fuzz(func(t *testing.T, psdu []byte) {
		frame, ok := dot11.Parse(psdu)
		if !ok {
			return
		}
		if sync, ok := ParseSync(frame); ok && !bytes.Equal(dot11.Frame(sync.Build(nil, dot11.Header{})).Body(), frame.Body()) {
			t.Fatalf("%x reads as %+v", psdu, sync)
		}
	})
}
