//go:build linux

package radios_test

import (
	"context"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/node"
	"github.com/zcradio/zcradio/internal/stream/radios"
	"github.com/zcradio/zcradio/internal/testkit/rig"
	"github.com/zcradio/zcradio/internal/testkit/soapybench"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/soapy"
	"github.com/zcradio/zcradio/station"
)

// lightHost offers a packet every 23 ms, which falls on every part of a round in turn. Each
// carries the bench's time at which it arrived in the queue.
type lightHost struct {
	bench *soapybench.Bench
	to    station.Address
	// origin is the bench's time at the zero of the station's clock.
	origin, next time.Duration
	deliver      func(delay time.Duration)
}

func (h *lightHost) NextArrival(time.Duration) time.Duration { return h.next }

func (h *lightHost) Take(now time.Duration) (station.Packet, bool) {
	if now < h.next {
		return station.Packet{}, false
	}
	payload := binary.BigEndian.AppendUint64(make([]byte, 192), uint64(h.origin+h.next))
	h.next += 23 * time.Millisecond
	return station.Packet{To: h.to, Payload: payload}, true
}

func (h *lightHost) Deliver(_ time.Duration, packet station.Packet) {
	h.deliver(h.bench.Now() - time.Duration(binary.BigEndian.Uint64(packet.Payload[192:])))
}

// The delay is on the bench's clock, from one host's queue to the other host.
func TestThreeNodesCarryLightTrafficWithinFifteenMilliseconds(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	const counted, settled = 120, 30
	bench := soapybench.NewInProcess(t, soapybench.Options{Devices: []soapybench.Kind{soapybench.USRP, soapybench.BladeRF, soapybench.Lime}})
	ctx, finish := context.WithTimeout(t.Context(), rig.Patience)
	defer finish()

	// The count starts once every station has had some packets, and with them those that waited for the network to form.
	var mutex sync.Mutex
	var delivered [3]int
	var delays []time.Duration
	var running errgroup.Group
	address := func(i int) station.Address { return station.Address{2, 0, 0, 0, 0, byte(i % 3)} }
	for i := range delivered {
		opened, err := soapy.Open(soapy.Config{Args: bench.Args(i), Channel: 6, Receive: &soapy.Chain{}, Transmit: &soapy.Chain{}})
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = opened.Close() }()
		radio := radios.Soapy{Radio: opened}
		host := &lightHost{bench: bench, to: address(i + 1), origin: math.MaxInt64, next: 10 * time.Millisecond, deliver: func(delay time.Duration) {
			mutex.Lock()
			defer mutex.Unlock()
			if delivered[i]++; slices.Min(delivered[:]) > settled {
				delays = append(delays, delay)
			}
			if len(delays) >= counted {
				finish()
			}
		}}
		config := node.Config{Random: rand.New(rand.NewPCG(1, uint64(i))), Interval: time.Hour}
		if config.Network, err = node.NetworkFor(radio.Capabilities(), config.Network); err != nil {
			t.Fatal(err)
		}
		config.Neighbours = node.NewNeighbours(address(i), config.Network)
		config.Station = station.Config{Address: address(i), Host: host, DataMode: dsss.Mode{Rate: dsss.Rate11}}
		config.Station.Trace.Block = func(block sdr.Block) {
			// A block comes up to half a millisecond after its end, which must not shorten the delay.
			host.origin = min(host.origin, bench.Now()-radio.SampleRate().Duration(block.End())-500*time.Microsecond)
		}
		n, err := node.New(config, radio)
		if err != nil {
			t.Fatal(err)
		}
		running.Go(func() error {
			_, err := node.Run(ctx, []*node.Node{n}, func([]node.Status) {})
			return err
		})
	}
	if err := running.Wait(); err != nil || len(delays) < counted {
		t.Fatalf("%v after %v packets", err, delivered)
	}
	var mean time.Duration
	for _, delay := range delays {
		mean += delay / time.Duration(len(delays))
	}
	slices.Sort(delays)
	t.Logf("%d packets: mean %v, 95%% within %v, longest %v", len(delays), mean, delays[len(delays)*95/100], delays[len(delays)-1])
	if mean >= 15*time.Millisecond || delays[0] < 3*time.Millisecond {
		t.Error("want a mean under 15 ms, and none under the lead")
	}
}
