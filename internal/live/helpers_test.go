package live

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/sim"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func star(engine sim.Engine, senders, slots int, duration time.Duration) sim.Config {
	config := sim.Defaults()
	config.Engine, config.ZC.Slots, config.Duration = engine, slots, duration
	config.Stations = sim.Star(senders, sim.StationSpec{Traffic: sim.Saturated(), Bytes: 500})
	return config
}

// watched returns a simulation with a monitor whose charts cover its duration.
func watched(t *testing.T, config sim.Config, options Options) (*Simulation, *monitor.Monitor) {
	t.Helper()
	options.Monitor = monitor.New(monitor.Config{Title: "test", RoundSlots: config.ZC.Slots, Span: config.Duration})
	options.Newcomer = Newcomer(config.Stations)
	if options.Warn == nil {
		options.Warn = func(string) {}
	}
	s, err := NewSimulation(config, options)
	if err != nil {
		t.Fatal(err)
	}
	return s, options.Monitor
}

// start runs a simulation until the function that it returns is called, or the test ends.
func start(t *testing.T, s *Simulation) (stop func() sim.Result) {
	ctx, cancel := context.WithCancel(t.Context())
	var result sim.Result
	var group sync.WaitGroup
	group.Go(func() {
		var err error
		if result, err = s.Run(ctx); err != nil {
			t.Error(err)
		}
	})
	stop = func() sim.Result {
		cancel()
		group.Wait()
		return result
	}
	t.Cleanup(func() { stop() })
	return stop
}

// metric returns the sum of the series whose lines start with zcradio_ and prefix.
func metric(t *testing.T, m *monitor.Monitor, prefix string) (sum float64) {
	t.Helper()
	reply := httptest.NewRecorder()
	m.Metrics().Handler().ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	found := false
	for line := range strings.Lines(reply.Body.String()) {
		if strings.HasPrefix(line, "zcradio_"+prefix) {
			value, err := strconv.ParseFloat(strings.Fields(line)[1], 64)
			sum, found = sum+value, err == nil
		}
	}
	if !found {
		t.Fatalf("there is no metric %s", prefix)
	}
	return sum
}
