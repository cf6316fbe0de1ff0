package sim_test

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/zcradio/zcradio/internal/sim/baseline"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
	"github.com/zcradio/zcradio/sim"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// faulty is a good MAC but for one method that panics, or one answer.
type faulty struct {
	station.MAC
	panicsIn string
	plan     func(from time.Duration) time.Duration
	turn     *station.Turn
}

func (f *faulty) enter(method string) {
	if method == f.panicsIn {
		var none []int
		_ = none[len(method)]
	}
}

func (f *faulty) Busy(at time.Duration)                    { f.enter("Busy"); f.MAC.Busy(at) }
func (f *faulty) Idle(at time.Duration)                    { f.enter("Idle"); f.MAC.Idle(at) }
func (f *faulty) Hear(frame *station.Heard)                { f.enter("Hear"); f.MAC.Hear(frame) }
func (f *faulty) End(now time.Duration, o station.Outcome) { f.enter("End"); f.MAC.End(now, o) }
func (f *faulty) Reset(now time.Duration, c station.Cause) { f.enter("Reset"); f.MAC.Reset(now, c) }

func (f *faulty) Plan(from time.Duration, demand station.Demand) time.Duration {
	if f.enter("Plan"); f.plan != nil {
		return f.plan(from)
	}
	return f.MAC.Plan(from, demand)
}

func (f *faulty) Begin(at time.Duration, demand station.Demand) station.Turn {
	if f.enter("Begin"); f.turn != nil {
		return *f.turn
	}
	return f.MAC.Begin(at, demand)
}

type factory = func(sim.Station) (station.MAC, error)

func newDCF(s sim.Station) (station.MAC, error) { return baseline.NewDCF(s.Timing, s.Random), nil }

// atSecond gives the fault to station 2 alone.
func atSecond(fault faulty) factory {
	return func(s sim.Station) (mac station.MAC, err error) {
		if mac, err = newDCF(s); s.ID == 2 {
			own := fault
			own.MAC, mac = mac, &own
		}
		return mac, err
	}
}

func small(engine sim.Engine, newMAC factory) sim.Config {
	return sim.Config{Engine: engine, Stations: 3, Bytes: 200, Duration: 30 * time.Millisecond, MAC: sim.MAC{Name: "mine", New: newMAC}}
}

func expectError(t *testing.T, err error, pattern string) {
	t.Helper()
	if err == nil || !regexp.MustCompile(pattern).MatchString(err.Error()) {
		t.Errorf("got %v, want %s", err, pattern)
	}
}

var engines = []sim.Engine{sim.SlotEngine, sim.SampleEngine}

func TestAMACThatBreaksTheContractIsNamed(t *testing.T) {
	planning := func(plan func(from time.Duration) time.Duration) factory { return atSecond(faulty{plan: plan}) }
	shared := &persistent{next: station.Never}
	cases := map[string]factory{
		`^station 2: MAC "mine" at .*: Plan returned .*, a time in the past`: planning(func(from time.Duration) time.Duration { return from - 1 }),
		`^station 2: .*Plan returned -2562047h.*, a time in the past`:        planning(func(from time.Duration) time.Duration { return from + station.Never }),
		`^station 2: .*Plan returned .*, which is over a year ahead`:         planning(func(from time.Duration) time.Duration { return station.Never - from }),
		`^station 2: .*Begin asked for a beacon, and none is due`:            atSecond(faulty{turn: &station.Turn{Beacon: true}}),
		`^station 1: MAC "mine": New returned nil`:                           func(sim.Station) (station.MAC, error) { return nil, nil },
		`New returned nil$`:                                     func(sim.Station) (station.MAC, error) { return (*station.ZC)(nil), nil },
		`^station 1: MAC "mine": New: no luck$`:                 func(sim.Station) (station.MAC, error) { return nil, errors.New("no luck") },
		`New panicked at contract_test.go:\d+: oops$`:           func(sim.Station) (station.MAC, error) { panic("oops") },
		`^station 2: .*New returned the MAC of station 1 again`: func(sim.Station) (station.MAC, error) { return shared, nil },
	}
	for _, method := range []string{"Busy", "Idle", "Hear", "Plan", "Begin", "End", "Reset"} {
		cases[`^station 2: MAC "mine" at .*: `+method+` panicked at contract_test.go:\d+: .*index out of range`] = atSecond(faulty{panicsIn: method})
	}
	for pattern, newMAC := range cases {
		for _, engine := range engines {
			config := small(engine, newMAC)
			result, err := sim.Run(t.Context(), config)
			if expectError(t, err, pattern); result.Duration != 0 {
				t.Errorf("%s: there are figures: %+v", pattern, result)
			}
		}
	}
	config := small(sim.SlotEngine, atSecond(faulty{panicsIn: "End"}))
	config.Flags = map[string]string{"p1": "0.01"}
	_, err := sim.Grid{Config: config, Axes: []sim.Axis{sim.Vary("snr", 20)}}.Run(t.Context())
	expectError(t, err, `^snr=20 .*: station 2: MAC "mine" at .*: End panicked`)
}

type boaster struct{ station.MAC }

func (boaster) NotBefore(from time.Duration, _ station.Demand) time.Duration {
	return from + time.Second
}

// Only the sample engine asks for forecasts.
func TestABrokenForecastIsNamed(t *testing.T) {
	_, err := sim.Run(t.Context(), small(sim.SampleEngine, func(s sim.Station) (station.MAC, error) {
		mac, err := newDCF(s)
		return boaster{mac}, err
	}))
	expectError(t, err, `Plan returned .*, after NotBefore had promised no turn before `)
}

// A MAC that keeps the contract runs just as it would with no guard.
func TestBuiltInMACsGiveTheSameAsTheUsersOwn(t *testing.T) {
	type wrappedZC struct{ *station.ZC }
	newZC := func(s sim.Station) (*station.ZC, error) {
		return station.NewZC(zcmac.Config{Slots: s.Slots}, s.Timing, s.Random)
	}
	for _, c := range []struct{ builtIn, own sim.MAC }{
		{sim.DCF(), sim.MAC{Name: "own", New: newDCF}},
		{sim.ZC(), sim.MAC{Name: "own", HoldsSlots: true, New: func(s sim.Station) (station.MAC, error) { return newZC(s) }}},
		{sim.ZC(), sim.MAC{Name: "wrapped", HoldsSlots: true, New: func(s sim.Station) (station.MAC, error) {
			zc, err := newZC(s)
			return wrappedZC{zc}, err
		}}},
	} {
		for i, flags := range []map[string]string{{"engine": "slot", "p1": "0.01", "p2": "0.01"}, {"engine": "slot", "timing": "hackrf"}, {}, {"snr": "5", "traffic": "poisson:3ms"}} {
			var results [2]string
			for j, mac := range []sim.MAC{c.builtIn, c.own} {
				config := small("", nil)
				if config.MAC, config.Flags = mac, flags; i < 2 {
					config.Duration = 5 * time.Second
					flags["keep-slot"] = "false"
				}
				r, err := sim.Run(t.Context(), config)
				if err != nil || r.Delivered == 0 {
					t.Fatalf("%s with %v delivered %d: %v", mac.Name, flags, r.Delivered, err)
				}
				results[j] = fmt.Sprint(r.Figures, r.Collisions, r.Converged, r.Convergence, r.Fairness)
			}
			if results[0] != results[1] {
				t.Errorf("%s as %s with %v: %q", c.builtIn.Name, c.own.Name, flags, results)
			}
		}
	}
}

func TestAnImpairmentThatFailsIsNamed(t *testing.T) {
	impairing := func(impair func(sdr.Block)) sim.Config {
		return sim.Config{Stations: 1, Impairment: func(sim.Station) func(sdr.Block) { return impair }}
	}
	for pattern, config := range map[string]sim.Config{
		`^station sink: the impairment at 0s: it panicked at contract_test.go:\d+: oops$`: impairing(func(sdr.Block) { panic("oops") }),
		`it left a sample of \(NaN`:                                       impairing(func(b sdr.Block) { b.Samples[0] = complex(float32(math.NaN()), 0) }),
		`it left a sample of \(1e\+30`:                                    impairing(func(b sdr.Block) { b.Samples[0] = 1e30 }),
		`impairment's factory panicked`:                                   {Impairment: func(sim.Station) func(sdr.Block) { panic("oops") }},
		`radio's editor panicked`:                                         {EditRadio: func(sim.Station, *loopback.Radio) { panic("oops") }},
		`^station sink: the edited radio: the clock error in ppm must be`: {EditRadio: func(_ sim.Station, r *loopback.Radio) { r.Clock = 1e9 }},
	} {
		_, err := sim.Run(t.Context(), config)
		expectError(t, err, pattern)
	}
}

func TestAnEditedRadioReachesTheChannel(t *testing.T) {
	r, err := sim.Run(t.Context(), sim.Config{Stations: 2, Bytes: 200, Duration: 20 * time.Millisecond, EditRadio: func(s sim.Station, radio *loopback.Radio) {
		if s.ID == 2 {
			radio.Gain = -40
		}
	}})
	if err != nil || r.Stations[1].Delivered == 0 || r.Stations[2].Delivered > 0 {
		t.Errorf("got %+v, %v", r.Stations, err)
	}
}

// erratic keeps the contract, and nothing else: it ignores the medium, and declines turns at random.
type erratic struct {
	persistent
	longestWait time.Duration
}

func (m *erratic) Plan(from time.Duration, _ station.Demand) time.Duration {
	return from + time.Duration(m.Random.Int64N(int64(m.longestWait)))
}

func (m *erratic) Begin(_ time.Duration, demand station.Demand) station.Turn {
	return station.Turn{Data: m.Random.IntN(2) == 0, Beacon: demand.Beacon, Element: make([]byte, m.Random.IntN(1000))}
}

func TestAnyMACThatKeepsTheContractRuns(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		longestWait := time.Nanosecond << rapid.IntRange(0, 22).Draw(r, "wait")
		config := small(rapid.SampledFrom(engines).Draw(r, "engine"), func(s sim.Station) (station.MAC, error) {
			return &erratic{persistent{Station: s, p: 0.5}, longestWait}, nil
		})
		config.Duration, config.Seed = 4*time.Millisecond, rapid.Uint64().Draw(r, "seed")
		config.Flags = rapid.SampledFrom([]flags{nil, {"ap": "true", "downlink": "true"}, {"p1": "0.1", "p2": "0.1"}, {"broadcasters": "2"}}).Draw(r, "flags")
		if result, err := sim.Run(t.Context(), config); err != nil || result.Duration != config.Duration || result.GoodputMbps > 11 {
			r.Fatalf("got %+v, %v", result, err)
		}
	})
}
