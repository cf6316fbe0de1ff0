package live

import (
	"bytes"
	"context"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/station"
)

func ethernet(to, from station.Address, payload string) []byte {
	return slices.Concat(to[:], from[:], []byte{0x08, 0x00}, []byte(payload))
}

func onSlotEngine() sim.Config {
	config := sim.Defaults()
	config.Engine = sim.SlotEngine
	return config
}

// pipedNetwork runs two stations whose interfaces are pipes, on the test's fake clock.
func pipedNetwork(t *testing.T, config sim.Config, queueFrames int, m *monitor.Monitor, totals io.Writer, warn func(string)) (hosts []net.Conn, done chan error) {
	options := Options{Monitor: m, Speed: 1, Endless: true, Warn: warn}
	for id := range sim.ID(2) {
		device, host := net.Pipe()
		t.Cleanup(func() { _ = host.Close() }) // Unlike an interface, a pipe blocks a write that nobody reads.
		hosts, options.Interfaces = append(hosts, host), append(options.Interfaces, NewInterface("pipe", device, id.Address(), queueFrames, m, warn))
		config.Stations = append(config.Stations, HostedBy(options.Interfaces[id], "", dsss.Mode{}))
	}
	s, err := NewSimulation(config, options)
	if err != nil {
		t.Fatal(err)
	}
	done = make(chan error, 1)
	go func() {
		done <- Carry(t.Context(), options.Interfaces, func(ctx context.Context) error {
			result, err := s.Run(ctx)
			WriteTotals(totals, result, options.Interfaces)
			return err
		})
	}()
	return hosts, done
}

func TestFramesCrossAtOnceAfterAMinuteOfSilence(t *testing.T) {
	silence := time.Minute
	if testing.Short() {
		silence = time.Second
	}
	synctest.Test(t, func(t *testing.T) {
		hosts, _ := pipedNetwork(t, onSlotEngine(), 4, nil, io.Discard, func(message string) { t.Error(message) })
		for _, pause := range []time.Duration{0, silence} {
			time.Sleep(pause)
			for from, to := range []sim.ID{1, sim.Everyone} {
				want, got, sent := ethernet(to.Address(), sim.ID(from).Address(), "hello"), make([]byte, 100), time.Now()
				_, _ = hosts[from].Write(want) // The read shows whether it went.
				if n, err := hosts[1-from].Read(got); err != nil || !bytes.Equal(got[:n], want) || time.Since(sent) > 3*time.Millisecond {
					t.Errorf("after %v, station %d's frame came as %x in %v: %v", pause, from, got[:n], time.Since(sent), err)
				}
			}
		}
	})
}

func TestDropsAreCountedAndALostInterfaceEndsTheRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		m, warnings := monitor.New(monitor.Config{}), []string{}
		var totals strings.Builder
		hosts, done := pipedNetwork(t, onSlotEngine(), 4, m, &totals, func(message string) { warnings = append(warnings, message) })
		own, nobody := sim.ID(0).Address(), sim.ID(9).Address()
		time.Sleep(100 * time.Microsecond) // The network now sleeps until its next step.
		for range 10 {
			_, _ = hosts[0].Write(ethernet(nobody, own, "lost")) // The metrics show whether these went.
			_, _ = hosts[0].Write(ethernet(own, nobody, "foreign"))
		}
		time.Sleep(time.Second)
		for reason, want := range map[string]float64{"queue_full": 6, "foreign_source": 10, "retry_limit": 4} {
			if got := metric(t, m, `frames_dropped_total{reason="`+reason); got != want {
				t.Errorf("%v dropped for %s, want %v", got, reason, want)
			}
		}
		_ = hosts[1].Close() // A pipe has no error to give.
		if err := <-done; err == nil || !strings.Contains(err.Error(), "pipe: the interface was removed") {
			t.Errorf("the run ended with %v", err)
		}
		if row := strings.Fields(strings.Split(totals.String(), "\n")[1]); strings.Join(row, " ") != "0 20 0 20 0 24 0 0 0 starved" {
			t.Errorf("the totals are\n%s", &totals)
		}
		if packets := *m.Snapshot().Packets; packets != (monitor.Packets{Offered: 20, Dropped: 20, Starved: 1}) {
			t.Errorf("the page has %+v", packets)
		}
		if len(warnings) != 1 || !strings.Contains(warnings[0], "not from "+own.String()) {
			t.Errorf("warnings: %q", warnings)
		}
	})
}
