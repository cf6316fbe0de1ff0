package station_test

import (
	"fmt"
	"log"
	"math/rand/v2"
	"time"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
	"github.com/zcradio/zcradio/station"
	"github.com/zcradio/zcradio/zcmac"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// Run a network on the loopback channel: three ZC stations with clocks of their own, each
// with two packets for a fourth.
func Example() {
	channel := must(loopback.NewNetwork(loopback.Config{Seed: 1}))
	radio := loopback.Radio{FrontEnd: loopback.FrontEnd{SNR: 20}}

	hub := station.Address{2, 0, 0, 0, 0, 0xff}
	inbox := station.NewQueue(1, func(p station.Packet) { fmt.Printf("%v: %s\n", p.From, p.Payload) })
	must(channel.Add(must(station.New(station.Config{Address: hub, Host: inbox})), radio))

	for i := range byte(3) {
		queue := station.NewQueue(8, nil)
		for _, word := range []string{"hello", "again"} {
			if err := queue.Send(hub, []byte(word)); err != nil {
				log.Fatal(err)
			}
		}
		zc := must(station.NewZC(zcmac.Config{Slots: 4}, station.StandardTiming(), rand.New(rand.NewPCG(1, uint64(i)))))
		radio.Clock = 10 * sdr.PPM(i)
		must(channel.Add(must(station.New(station.Config{Address: station.Address{2, 0, 0, 0, 0, i}, MAC: zc, Host: queue, AddressFilter: true})), radio))
	}
	channel.Advance(20 * time.Millisecond)
	// Unordered output:
	// 02:00:00:00:00:00: hello
	// 02:00:00:00:00:00: again
	// 02:00:00:00:00:01: hello
	// 02:00:00:00:00:01: again
	// 02:00:00:00:00:02: hello
	// 02:00:00:00:00:02: again
}

// politeMAC sends once the medium has been idle for a time of its own.
type politeMAC struct {
	patience, idleSince time.Duration
	busy                bool
}

func (m *politeMAC) Busy(time.Duration)                       { m.busy = true }
func (m *politeMAC) Idle(at time.Duration)                    { m.busy, m.idleSince = false, at }
func (m *politeMAC) Reset(now time.Duration, _ station.Cause) { m.Idle(now) }
func (m *politeMAC) Hear(*station.Heard)                      {}
func (m *politeMAC) End(time.Duration, station.Outcome)       {}

func (m *politeMAC) Plan(from time.Duration, _ station.Demand) time.Duration {
	if m.busy {
		return station.Never
	}
	return max(from, m.idleSince+m.patience)
}

func (m *politeMAC) Begin(time.Duration, station.Demand) station.Turn {
	return station.Turn{Data: true}
}

// Plug in a MAC of your own. Here the station that waits less always goes first.
func ExampleMAC() {
	channel := must(loopback.NewNetwork(loopback.Config{Seed: 1}))
	radio := loopback.Radio{FrontEnd: loopback.FrontEnd{SNR: 20}}

	hub := station.Address{2, 0, 0, 0, 0, 0xff}
	inbox := station.NewQueue(1, func(p station.Packet) { fmt.Printf("%s\n", p.Payload) })
	must(channel.Add(must(station.New(station.Config{Address: hub, Host: inbox})), radio))

	for i, patience := range []time.Duration{600 * time.Microsecond, 400 * time.Microsecond} {
		queue := station.NewQueue(8, nil)
		for number := range 2 {
			if err := queue.Send(hub, fmt.Appendf(nil, "packet %d after %v", number, patience)); err != nil {
				log.Fatal(err)
			}
		}
		config := station.Config{Address: station.Address{2, 0, 0, 0, 0, byte(i)}, MAC: &politeMAC{patience: patience}, Host: queue}
		must(channel.Add(must(station.New(config)), radio))
	}
	channel.Advance(10 * time.Millisecond)
	// Output:
	// packet 0 after 400µs
	// packet 1 after 400µs
	// packet 0 after 600µs
	// packet 1 after 600µs
}
