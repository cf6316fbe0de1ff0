package live

import (
	"io"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/live/monitor"
	"github.com/zcradio/zcradio/internal/live/tap"
	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/sim/radiomodel"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
)

func pipelinedOn(radio radiomodel.DuplexModel, timing profile.Profile) *sim.Pipelined {
	return &sim.Pipelined{Radio: radio, Lead: timing.Lead, Period: timing.Period}
}

func duplexStar(senders int, duration time.Duration) sim.Config {
	config := star(sim.SampleEngine, senders, 8, duration)
	config.Pipelined = pipelinedOn(radiomodel.Timestamped(config.SampleRate), profile.Duplex())
	return config
}

func TestThePageHasClaimFieldsAndTurns(t *testing.T) {
	config := duplexStar(2, 600*time.Millisecond)
	config.Pipelined.Radio.Shortfalls = []radiomodel.Shortfall{{At: 20 * time.Millisecond, Length: 20 * time.Microsecond, Transmit: true}}
	s, m := watched(t, config, Options{})
	result, err := s.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	page := m.Snapshot()
	field, layout := page.Runs[len(page.Runs)-1], page.Pipeline.Layouts[len(page.Pipeline.Layouts)-1]
	if owners := slices.Sorted(slices.Values(slices.Concat(field.Senders...))); !slices.Equal(owners, []monitor.StationID{1, 2}) {
		t.Errorf("the last field is %+v", field)
	}
	for _, turn := range layout.Turns {
		if held := result.Stations[turn.Owner].Pipeline.Slot; turn.Slot != held || turn.StartUs < page.Pipeline.FieldUs || turn.StartUs+turn.LengthUs > page.Pipeline.PeriodUs+1 {
			t.Errorf("turn %+v is of a station in slot %d", turn, held)
		}
	}
	if len(layout.Turns) == 0 || layout.Field != field.First+field.Count-1 || page.Totals.Overlaps != result.Collisions {
		t.Errorf("layout %+v follows field %+v, with totals %+v", layout, field, page.Totals)
	}

	// The pulses on the scope lie in the slots that are marked as claimed, and in no others but for a reply's.
	trace, claimed := page.Trace, 0
	for slot, mark := range trace.Marks {
		claims := trace.PowerDBFS[int(mark.StartUs/trace.BinUs)+1:][:int(mark.DurationUs/2/trace.BinUs)-2]
		if pulse := float64(slices.Max(claims)) > *page.NoiseFloorDBFS+10; pulse != (mark.Kind == "A") {
			t.Errorf("slot %d is marked %s, and has the powers %v", slot, mark.Kind, claims)
		} else if pulse {
			claimed++
		}
	}
	if claimed != 2 {
		t.Errorf("the scope shows %d claims", claimed)
	}
	if fields := metric(t, m, "claim_fields_total"); fields < 30 || metric(t, m, "slots_total") != 8*fields {
		t.Errorf("%v fields have %v slots", fields, metric(t, m, "slots_total"))
	}
	if underruns, waiting := metric(t, m, `sample_losses_total{kind="underrun"`), metric(t, m, "stations_unsynchronised"); underruns != 3 || waiting != 0 {
		t.Errorf("%v underruns, and %v stations unsynchronised", underruns, waiting)
	}
}

// The sizes of IP packets: a ping, and a TCP segment and its ACK with timestamps.
const pingBytes, segmentBytes, ackBytes, segmentPayload = 84, tap.DefaultMTU, 52, 1448

func sendPacket(hosts []net.Conn, from sim.ID, size int) {
	_, _ = hosts[from].Write(ethernet((1 - from).Address(), from.Address(), strings.Repeat("x", size))) // Its answer shows whether it went.
}

// answer echoes pings at station 1, and acknowledges every second segment.
func answer(hosts []net.Conn, segments *atomic.Int64) {
	for frame := make([]byte, 2*segmentBytes); ; {
		switch n, err := hosts[1].Read(frame); {
		case err != nil:
			return
		case n < segmentBytes:
			sendPacket(hosts, 1, pingBytes)
		case segments.Add(1)%2 == 0:
			sendPacket(hosts, 1, ackBytes)
		}
	}
}

// The hosts' clock is the test's fake one, so these are the protocol's own figures on any machine.
func TestIPOverPipelinedZC(t *testing.T) {
	for name, c := range map[string]struct {
		pipelined *sim.Pipelined
		ping      time.Duration
		window    int
		mbps      float64
	}{
		"hackrf-pair": {pipelinedOn(radiomodel.HackRFPair(sdr.NativeRate), profile.HackRFPair()), 130 * time.Millisecond, 90, 5},
		"duplex":      {pipelinedOn(radiomodel.Timestamped(sdr.NativeRate), profile.Duplex()), 25 * time.Millisecond, 30, 4},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				config := sim.Defaults()
				config.Pipelined, c.pipelined.LongestFrame = c.pipelined, dsss.Mode{Rate: dsss.Rate11}.Airtime(FrameBytes(tap.DefaultMTU))
				m := monitor.New(monitor.Config{})
				hosts, _ := pipedNetwork(t, config, c.window, m, io.Discard, func(message string) { t.Error(message) })
				var segments atomic.Int64
				go answer(hosts, &segments)
				await := func() {
					_ = hosts[0].SetReadDeadline(time.Now().Add(2 * time.Second)) // A pipe takes any.
					if _, err := hosts[0].Read(make([]byte, segmentBytes)); err != nil {
						t.Fatalf("a packet or its answer was lost: %v", err)
					}
				}

				var trips []time.Duration
				for range 7 {
					sent := time.Now()
					sendPacket(hosts, 0, pingBytes)
					await()
					trips = append(trips, time.Since(sent))
					time.Sleep(7 * time.Millisecond)
				}
				median := slices.Sorted(slices.Values(trips))[len(trips)/2]

				for range c.window {
					sendPacket(hosts, 0, segmentBytes)
				}
				transfer := func(length time.Duration) float64 {
					start, before := time.Now(), segments.Load()
					for time.Since(start) < length {
						await()
						sendPacket(hosts, 0, segmentBytes)
						sendPacket(hosts, 0, segmentBytes)
					}
					return float64(8*segmentPayload*(segments.Load()-before)) / float64(time.Since(start).Microseconds())
				}
				transfer(300 * time.Millisecond)
				mbps := transfer(time.Second)
				if t.Logf("round trips %v, and %.2f Mb/s", trips, mbps); median > c.ping || mbps < c.mbps {
					t.Errorf("want a median of %v, and %v Mb/s", c.ping, c.mbps)
				}
				// The first station hears its own segments clipped, which the page must not take for losses.
				if totals := m.Snapshot().Totals; totals.BadFrames > 5 || totals.GoodFrames < segments.Load()/2 {
					t.Errorf("after %d segments the page has %+v", segments.Load(), totals)
				}
			})
		})
	}
}
