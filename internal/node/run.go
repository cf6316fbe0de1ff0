// This file drives the nodes that share a radio: as a rule one.

package node

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
	"github.com/zcradio/zcradio/sdr"
)

// MaxShared is how many nodes can share a radio. Each gets that fraction of 8-bit samples,
// which leaves it some 25 dB above their rounding noise.
const MaxShared = 8

// Shared returns the configurations, without hosts, of some nodes that share the radio with a serial
// number. Each has its own address and random numbers. All but the first are switched on at a
// random time, so that their clocks start apart as those of separate radios would.
func (c Config) Shared(nodes int, serial string, random *rand.Rand) []Config {
	const switchOnSpread = 100 * time.Millisecond
	configs, address := slices.Repeat([]Config{c}, nodes), AddressFor(serial, random)
	for i := range configs {
		own := &configs[i]
		own.Random = rand.New(rand.NewPCG(random.Uint64(), random.Uint64()))
		own.Station.Address, own.Neighbours = address, NewNeighbours(address, c.Network)
		if address[1]++; i > 0 {
			own.SwitchOn = time.Duration(random.Int64N(int64(switchOnSpread)))
		}
	}
	return configs
}

// Run drives nodes that were made for one radio, until ctx or the first one's duration ends, and
// returns their last statuses. It calls report on the caller's goroutine, so that a slow terminal
// cannot hold up the radio.
func Run(ctx context.Context, nodes []*Node, report func([]Status)) ([]Status, error) {
	first := nodes[0]
	if len(nodes) > 1 && !first.radio.Capabilities().AddsBursts {
		return nil, errors.New("this radio cannot add the waveforms of several stations")
	}
	ctx, finish := context.WithCancel(ctx)
	defer finish()
	d := &driven{nodes: nodes, finish: finish, nextReport: first.config.Interval, reports: make(chan []Status, 1)}
	var err error
	go func() {
		defer close(d.reports)
		err = first.radio.Drive(ctx, d, first.config.Network.Profile.Timing.Jitter)
	}()
	for statuses := range d.reports {
		report(statuses)
	}
	return d.statuses(), err
}

// driven is the nodes as their radio sees them.
type driven struct {
	nodes  []*Node
	bursts []sdr.Burst

	now, nextReport time.Duration
	reports         chan []Status
	finish          func()
}

func (d *driven) QuietUntil() sdr.SampleCount {
	quiet := d.nodes[0].Station.QuietUntil()
	for _, n := range d.nodes[1:] {
		quiet = min(quiet, n.Station.QuietUntil())
	}
	return quiet
}

func (d *driven) Receive(block sdr.Block) []sdr.Burst {
	first := d.nodes[0]
	var bursts []sdr.Burst
	if len(d.nodes) == 1 {
		bursts = first.receive(block)
	} else {
		bursts = d.receiveShared(block)
	}
	d.now = first.radio.SampleRate().Duration(block.End())
	switch config := &first.config; {
	case config.Duration > 0 && d.now >= config.Duration:
		d.finish()
	case d.now >= d.nextReport:
		d.nextReport = d.now.Truncate(config.Interval) + config.Interval
		select {
		case d.reports <- d.statuses():
		default: // A status holds totals, so skipping one loses nothing.
		}
	}
	return bursts
}

// receiveShared runs the nodes side by side. It divides their amplitudes by their number, so that
// the radio's sum cannot clip even when all collide. A sum that is linear keeps the spectral mask.
func (d *driven) receiveShared(block sdr.Block) []sdr.Burst {
	var each [MaxShared][]sdr.Burst
	var running sync.WaitGroup
	for i, n := range d.nodes {
		running.Go(func() {
			each[i] = n.receive(block)
			for _, burst := range each[i] {
				kernel.Rotate(burst.Samples, burst.Samples, 0, complex(1/float64(len(d.nodes)), 0), 0)
			}
		})
	}
	running.Wait()
	d.bursts = d.bursts[:0]
	for _, bursts := range each {
		d.bursts = append(d.bursts, bursts...)
	}
	slices.SortFunc(d.bursts, func(a, b sdr.Burst) int { return cmp.Compare(a.Start, b.Start) })
	return d.bursts
}

func (d *driven) statuses() []Status {
	statuses := make([]Status, len(d.nodes))
	for i, n := range d.nodes {
		statuses[i] = n.status(d.now)
	}
	return statuses
}
