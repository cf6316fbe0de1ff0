package sim

import (
	"context"
	"errors"
	"reflect"
	"runtime"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/sdr"
)

const ms = time.Millisecond

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// saturated returns senders around a sink, on 20 dB paths with clocks within 25 ppm.
func saturated(engine Engine, senders, slots int, duration time.Duration) Config {
	config := Defaults()
	config.Engine, config.ZC.Slots, config.Duration = engine, slots, duration
	config.Channel.SNR, config.Channel.PPM = 20, 25
	config.Stations = Star(senders, StationSpec{Traffic: Saturated()})
	return config
}

// stretched is saturated with a HackRF's timing, on ideal radios.
func stretched(engine Engine, senders, slots int, duration time.Duration) Config {
	config := saturated(engine, senders, slots, duration)
	config.Timing, config.Burst = profile.HackRF().Timing, profile.HackRF().Burst
	return config
}

func mustParse(t testing.TB, text string) traffic.Spec {
	t.Helper()
	spec, err := traffic.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func stationsOf(t testing.TB, cell Cell) []StationSpec {
	t.Helper()
	if cell.Sender.Traffic == nil {
		cell.Sender.Traffic = Saturated()
	}
	specs, err := cell.Stations()
	if err != nil {
		t.Fatal(err)
	}
	return specs
}

func run(t testing.TB, config Config) Result {
	t.Helper()
	result, err := Run(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func start(t testing.TB, config Config) *Network {
	t.Helper()
	n, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	return n
}

// brief leaves the stations out of a result, for a message.
func brief(r Result) Result {
	r.Stations, r.DelayResult = nil, DelayResult{}
	return r
}

func requireSettled(t *testing.T, r Result, mbps float64) {
	t.Helper()
	if !r.Converged || r.CollisionsAfterConvergence > 0 || r.SteadyGoodputMbps < mbps {
		t.Errorf("want convergence, no collision after it and %g Mb/s: %+v", mbps, brief(r))
	}
}

// onBothEngines runs a test on each engine. The race detector is too slow for samples.
func onBothEngines(t *testing.T, test func(*testing.T, Engine)) {
	t.Run("slot", func(t *testing.T) { test(t, SlotEngine) })
	t.Run("sample", func(t *testing.T) {
		skipIfShort(t)
		test(t, SampleEngine)
	})
}

func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("too many samples for -short")
	}
}

func TestOneSeedGivesOneResultWhateverTheWorkersAndSteps(t *testing.T) {
	for _, engine := range []Engine{SlotEngine, SampleEngine} {
		config := saturated(engine, 3, 4, 12*ms)
		config.Stations = stationsOf(t, Cell{Senders: 3, Sender: StationSpec{Traffic: mustParse(t, "poisson:1ms"), Bytes: 200}})
		config.Workers = 1
		want := run(t, config)
		config.Workers = 3
		n := start(t, config)
		for !n.Done() {
			n.Advance(min(317*time.Microsecond, config.Duration-n.Now()))
		}
		if got := n.Result(); !reflect.DeepEqual(got, want) || want.Delay.Count < 10 {
			t.Errorf("%s engine:\n got %+v\nwant %+v", engine, got, want)
		}
		if config.Seed++; reflect.DeepEqual(run(t, config), want) {
			t.Errorf("%s engine: another seed gives the same result", engine)
		}
	}
}

func TestBadNetworksAreRefusedWithTheirCause(t *testing.T) {
	for cause, spoil := range map[string]func(*Config){
		"at most 1024 senders":    func(c *Config) { c.Stations = Star(MaxStations+1, StationSpec{}) },
		"4096 slots":              func(c *Config) { c.ZC.Slots = 5000 },
		"at most 128 senders":     func(c *Config) { *c = stretched(SampleEngine, 129, 256, time.Second) },
		"16 senders for each":     func(c *Config) { *c = stretched(SampleEngine, 33, 2, time.Second) },
		"no engine":               func(c *Config) { c.Engine = "fast" },
		"no MAC":                  func(c *Config) { c.MAC = "aloha" },
		"leaves nothing":          func(c *Config) { c.Warmup = time.Hour },
		"probabilities":           func(c *Config) { c.FalseBusy = 2 },
		"needs the slot engine":   func(c *Config) { c.Engine, c.FrameLoss = SampleEngine, 0.1 },
		"a link must join":        func(c *Config) { c.Links = []Link{{From: 1, To: 9}} },
		"cannot go to station 1":  func(c *Config) { c.Stations[1].To = []ID{1} },
		"36 to 4095 bytes":        func(c *Config) { c.Stations[1].Bytes = 10 },
		"cannot join at":          func(c *Config) { c.Stations[1].Join, c.Stations[1].Leave = 2, 1 },
		"needs an access point":   func(c *Config) { c.Stations[1].Role = PowerSaver },
		"one access point":        func(c *Config) { c.Stations[1].Role, c.Stations[2].Role = AccessPoint, AccessPoint },
		"far end that sends":      func(c *Config) { c.Stations[1].Traffic = mustParse(t, "voice") },
		"station 2: a station ca": func(c *Config) { c.Stations[2].Slots = 17 },
	} {
		config := saturated(SlotEngine, 2, 16, time.Second)
		spoil(&config)
		if _, err := New(config); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
}

func TestStationsComeAndGoBetweenSteps(t *testing.T) {
	onBothEngines(t, func(t *testing.T, engine Engine) {
		config := saturated(engine, 1, 4, time.Hour)
		n := start(t, config)
		n.Advance(11 * ms)
		id, err := n.Add(StationSpec{Traffic: Saturated(), To: []ID{0}})
		if n.Advance(30 * ms); err != nil || n.Remove(1) != nil || n.Remove(1) == nil {
			t.Fatalf("add: %v, or a wrong answer to a removal", err)
		}
		before := n.Result()
		n.Advance(20 * ms)
		after := n.Result()
		if sent := after.Stations[id].Link.Acked - before.Stations[id].Link.Acked; sent < 7 || after.Stations[1].Present ||
			after.Stations[1].Link != before.Stations[1].Link {
			t.Errorf("the newcomer sent %d frames alone; the other: %+v", sent, after.Stations[1])
		}
		if err := n.SetSNR(2); err != nil {
			t.Fatal(err)
		}
		n.Advance(3 * ms)
		before = n.Result()
		if n.Advance(20 * ms); n.Result().Stations[0].Link.Delivered != before.Stations[0].Link.Delivered {
			t.Error("11 Mb/s still gets through at 2 dB")
		}
	})
}

func TestPercentilesAreWithinOnePercent(t *testing.T) {
	var h histogram
	for i := range 10000 {
		h.add(time.Duration(i+1) * 37 * time.Microsecond)
	}
	got := h.summary()
	for want, d := range map[time.Duration]time.Duration{185 * ms: got.P50, 333 * ms: got.P90, 366300 * time.Microsecond: got.P99} {
		if (d - want).Abs() > want/100 {
			t.Errorf("got %v, want %v", d, want)
		}
	}
	if got.Max != 370*ms || got.Mean != 185018500 {
		t.Errorf("%+v", got)
	}
}

func TestTheSlotEngineAllocatesNothingOnceItRuns(t *testing.T) {
	n := start(t, saturated(SlotEngine, 16, 16, time.Hour))
	n.Advance(30 * time.Second)
	if allocations := testing.AllocsPerRun(5, func() { n.Advance(time.Second) }); allocations > 0 {
		t.Errorf("%g allocations a second", allocations)
	}
}

func TestOnlyAStationThatSendsHoldsMemoryForABurst(t *testing.T) {
	config := stretched(SampleEngine, 32, 32, time.Second)
	config.Radio = new(radiomodel.HackRF())
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	start(t, config)
	runtime.ReadMemStats(&after)
	if each := (after.TotalAlloc - before.TotalAlloc) / 32; each > 3<<20 {
		t.Errorf("%d bytes for each station", each)
	}
}

// The work of a step is the samples that each station hears from each other one, at worst.
func TestACancelledRunStopsWithinAStepOfBoundedWork(t *testing.T) {
	const senders = 256
	ctx, cancel := context.WithCancel(t.Context())
	config := saturated(SampleEngine, senders, 16, time.Hour)
	config.Observer.Samples = func(sdr.Block) { cancel() }
	r, err := Run(ctx, config)
	if work := senders * senders * config.SampleRate.Samples(r.Duration); !errors.Is(err, context.Canceled) || work == 0 || work > 120e6 {
		t.Errorf("stopped after %v: %v", r.Duration, err)
	}
	if w := ResultWarnings(config, r); len(w) != 1 || w[0].Topic != "short run" || strings.Contains(w[0].Text, "--duration") {
		t.Errorf("warnings: %q", w)
	}
	if r.Starved > 0 || r.HasFairness || r.Queued != senders {
		t.Errorf("before anyone's turn: %+v", brief(r))
	}
}
