package baseline_test

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/sim"
	"github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/internal/wlan/traffic"
	"github.com/zcradio/zcradio/sdr"
)

// slotMbps is one 2346-byte frame for each data frame, SIFS, ACK and guard.
const slotMbps = 2346 * 8 / (1899.0 + 10 + 304 + 30)

var engines = []sim.Engine{sim.SlotEngine, sim.SampleEngine}

func saturated(engine sim.Engine, mac sim.Protocol, senders int, warmup, duration time.Duration) sim.Config {
	config := sim.Defaults()
	config.Engine, config.MAC, config.Warmup, config.Duration = engine, mac, warmup, duration
	config.Stations = sim.Star(senders, sim.StationSpec{Traffic: sim.Saturated()})
	config.Channel.SNR, config.Channel.PPM, config.Workers = 22, 25, 1
	return config
}

func run(t *testing.T, config sim.Config) sim.Result {
	t.Helper()
	if testing.Short() && config.Engine == sim.SampleEngine {
		t.Skip("the sample engine is left to the full tests")
	}
	result, err := sim.Run(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func near(got, want, share float64) bool { return math.Abs(got/want-1) <= share }

// ns3Goodput returns the reference's goodput with EIFS, by the number of senders.
func ns3Goodput(t *testing.T) map[int]float64 {
	file, err := os.Open(testkit.SharedPath(t, "ns3-dcf.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = file.Close() }()
	reader := csv.NewReader(file)
	reader.Comment = '#'
	rows, err := reader.ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	goodput := map[int]float64{}
	for _, row := range rows[1:] {
		senders, _ := strconv.Atoi(row[0])
		if goodput[senders], err = strconv.ParseFloat(row[slices.Index(rows[0], "goodput_eifs_mbps")], 64); err != nil {
			t.Fatal(err)
		}
	}
	return goodput
}

func TestDCFMatchesNS3(t *testing.T) {
	want := ns3Goodput(t)
	for senders := 1; senders <= 64; senders *= 2 {
		if testing.Short() && senders > 8 {
			break
		}
		got := run(t, saturated(sim.SlotEngine, sim.DCF, senders, 2*time.Second, 22*time.Second)).GoodputMbps
		t.Logf("%2d senders: %.3f Mb/s, ns-3 %.3f", senders, got, want[senders])
		if !near(got, want[senders], 0.03) {
			t.Errorf("%d senders get %.3f Mb/s, and %.3f in ns-3", senders, got, want[senders])
		}
	}
}

func TestDCFOnSamplesEqualsDCFOnSlots(t *testing.T) {
	for _, senders := range []int{1, 8} {
		// One second of DCF varies by 1.5%, so the cheap engine gives the mean.
		slots := run(t, saturated(sim.SlotEngine, sim.DCF, senders, 0, 30*time.Second))
		samples := run(t, saturated(sim.SampleEngine, sim.DCF, senders, 0, time.Second))
		t.Logf("%d senders: %.3f Mb/s and %d collisions on samples, %.3f and %d on slots",
			senders, samples.GoodputMbps, samples.Collisions, slots.GoodputMbps, slots.Collisions)
		if !near(samples.GoodputMbps, slots.GoodputMbps, 0.03) || (samples.Collisions > 0) != (senders > 1) {
			t.Errorf("%d senders: the engines differ", senders)
		}
	}
}

func TestTDMAGivesEachSenderOneSlotARound(t *testing.T) {
	for _, engine := range engines {
		t.Run(string(engine), func(t *testing.T) {
			config := saturated(engine, sim.TDMA, 3, 50*time.Millisecond, 800*time.Millisecond)
			config.ZC.Slots = 4
			// Left alone, these clocks would use up the guard in 0.3 s. The third sender's
			// clock starts in the middle of a slot.
			config.Stations[1].Clock, config.Stations[2].Clock = new(sdr.PPM(50)), new(sdr.PPM(-50))
			config.Stations[3].Join = 21300 * time.Microsecond
			if r := run(t, config); r.Collisions > 0 || !near(r.GoodputMbps, slotMbps*3/4, 0.01) || r.Fairness < 0.999 {
				t.Errorf("%.3f Mb/s, fairness %.4f, %d collisions", r.GoodputMbps, r.Fairness, r.Collisions)
			}
		})
	}
}

func TestTDMAKeepsHiddenSendersApartByTheirACKs(t *testing.T) {
	for _, engine := range engines {
		t.Run(string(engine), func(t *testing.T) {
			config := saturated(engine, sim.TDMA, 2, 50*time.Millisecond, 800*time.Millisecond)
			config.ZC.Slots, config.Hears = 2, sim.RandomHearing(1, 0)
			config.Stations[1].Clock, config.Stations[2].Clock = new(sdr.PPM(50)), new(sdr.PPM(-50))
			config.Stations[2].Join = 21300 * time.Microsecond
			if r := run(t, config); r.Collisions > 0 || !near(r.GoodputMbps, slotMbps, 0.01) {
				t.Errorf("%.3f Mb/s, %d collisions", r.GoodputMbps, r.Collisions)
			}
		})
	}
}

func TestTDMAFindsOneRoundWheneverItsSendersStart(t *testing.T) {
	for step := range 200 {
		config := saturated(sim.SlotEngine, sim.TDMA, 2, 500*time.Millisecond, 600*time.Millisecond)
		config.ZC.Slots, config.Seed = 2, uint64(step)
		config.Stations[1].Join = time.Duration(step) * 2243 * time.Microsecond / 100
		if r := run(t, config); r.LastCollision > config.Warmup || r.GoodputMbps < slotMbps*0.95 {
			t.Errorf("a start at %v: %.3f Mb/s, last collision at %v", config.Stations[1].Join, r.GoodputMbps, r.LastCollision)
		}
	}
}

func TestEveryMACCarriesCallsAndPages(t *testing.T) {
	for _, engine := range engines {
		for _, mac := range []sim.Protocol{sim.ZC, sim.DCF, sim.TDMA} {
			t.Run(string(engine)+"/"+string(mac), func(t *testing.T) {
				pages, voice, acks := 0, 0, 0
				config := saturated(engine, mac, 0, 0, 600*time.Millisecond)
				config.ZC.Slots = 3
				config.Stations = sim.Star(2, sim.StationSpec{Traffic: traffic.Spec{{Pattern: traffic.VoiceCall}}})
				config.Stations[2].Traffic = traffic.Spec{{Pattern: traffic.WebSession, OnPage: func(traffic.Page) { pages++ }}}
				config.Observer.Delivery = func(d sim.Delivery) {
					if d.Packet.Class == traffic.Voice {
						voice++
					} else if d.From == 2 {
						acks++
					}
				}
				if run(t, config); pages == 0 || voice < 30 || voice > 40 || acks < 5*pages {
					t.Errorf("%d pages, %d packets from their user, and %d of 40 voice packets", pages, acks, voice)
				}
			})
		}
	}
}
