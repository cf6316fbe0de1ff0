package station_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

// Run pipelined ZC between two full-duplex radios that need their samples 3 ms ahead.
func ExamplePipeline() {
	channel := must(loopback.NewNetwork(loopback.Config{Seed: 1}))
	for i := range byte(2) {
		queue := station.NewQueue(8, func(p station.Packet) { fmt.Printf("%v: %s\n", p.From, p.Payload) })
		if err := queue.Send(station.Address{2, 0, 0, 0, 0, 1 - i}, []byte("hello")); err != nil {
			log.Fatal(err)
		}
		node := must(station.New(station.Config{
			Address: station.Address{2, 0, 0, 0, 0, i}, Host: queue, Random: rand.New(rand.NewPCG(1, uint64(i))),
			Lead: 3 * time.Millisecond, Pipeline: station.Pipeline{Period: 10 * time.Millisecond},
		}))
		port := must(channel.Add(node, loopback.Radio{FrontEnd: loopback.FrontEnd{SNR: 20}}))
		if err := port.SetDuplex(loopback.Duplex{SelfGain: 30}); err != nil {
			log.Fatal(err)
		}
	}
	channel.Advance(200 * time.Millisecond)
	// Unordered output:
	// 02:00:00:00:00:00: hello
	// 02:00:00:00:00:01: hello
}

func pipelinedConfig() station.Config {
	return station.Config{Address: self, Lead: 3 * ms, Pipeline: station.Pipeline{Period: 10 * ms}, Random: rand.New(rand.NewPCG(1, 1))}
}

// The transmit crystals are set where clipping does most harm to the stations' own frames.
func TestStationsLearnTheirTimingThroughAnyClippingAndKeepTheirLookahead(t *testing.T) {
	for _, skew := range []sdr.PPM{0, 2, -3, 5, 45} {
		channel := must(loopback.NewNetwork(loopback.Config{Seed: 1, Workers: 1}))
		config, pulses := pipelinedConfig(), 0
		config.Host = backlog{station.Packet{To: everyone, Payload: make([]byte, 100)}}
		config.Trace.Transmit = func(sent *station.Transmission) {
			if len(sent.Frames) == 0 {
				pulses++
			}
		}
		s := must(station.New(config))
		port := must(channel.Add(s, loopback.Radio{FrontEnd: loopback.FrontEnd{SNR: 20}}))
		if err := port.SetDuplex(loopback.Duplex{Skew: skew, SelfGain: 50, Leak: 0.005}); err != nil {
			t.Fatal(err)
		}
		channel.Advance(160 * ms)
		if status, _ := s.Pipeline(); !status.Synchronised || status.Slot < 0 || pulses < 6 || s.Stats().Sent < 50 || s.Stats().Delivered > 0 || port.Late() > 0 {
			t.Errorf("at %g ppm: %+v, %d pulses, %+v, %d bursts late", skew, status, pulses, s.Stats(), port.Late())
		}
	}
}

func TestAPacketTooLongForATurnIsCountedAsDropped(t *testing.T) {
	config, queue := pipelinedConfig(), station.NewQueue(2, nil)
	config.Host, config.DataMode = queue, dsss.Mode{Rate: dsss.Rate2}
	for _, bytes := range []int{396, 397} { // 1896 µs and 1900 µs, against 1899
		if err := queue.Send(peer, make([]byte, bytes)); err != nil {
			t.Fatal(err)
		}
	}
	s := must(station.New(config))
	if s.Receive(sdr.Block{Samples: make([]complex64, 100)}); s.Stats().Dropped != 1 || queue.Len() != 0 {
		t.Errorf("%+v", s.Stats())
	}
}

func TestBadPipelinesAreRefusedWithTheirCause(t *testing.T) {
	for cause, change := range map[string]func(*station.Config){
		"needs a lead":  func(c *station.Config) { c.Lead = 0 },
		"station's MAC": func(c *station.Config) { c.MAC = newZC(t, zcmac.Config{}) },
		"centre":        func(c *station.Config) { c.Offset = 1e6 },
		"random":        func(c *station.Config) { c.Random = nil },
		"lasts up to":   func(c *station.Config) { c.Pipeline = station.Pipeline{Slots: 4} },
		"allow a lead":  func(c *station.Config) { c.Lead, c.Pipeline.Depth = 20*ms, 1 },
		"255 slots":     func(c *station.Config) { c.Pipeline.Slots = -1 },
	} {
		config := pipelinedConfig()
		change(&config)
		if _, err := station.New(config); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want an error with %q", err, cause)
		}
	}
	if _, err := station.NewLink(pipelinedConfig(), 0, func(*station.Transmission) {}); err == nil {
		t.Error("a link alone took a pipeline")
	}
}
