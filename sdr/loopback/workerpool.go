package loopback

import (
	"sync/atomic"

	"github.com/zcradio/zcradio/sdr"
)

const (
	// patience is how often a goroutine looks for news before it gives up its core: some tens
	// of microseconds. A round is shorter than it takes to wake a thread.
	patience = 1 << 16
	// worthSharing is the least work, in samples, that a round offers to helpers.
	worthSharing = 1024
	// worthStarting is how many samples the caller works through before it starts a helper.
	worthStarting = 1 << 16
)

// crew runs a round's ports. There is no barrier: the caller takes ports from the front of
// the list and helpers from its back, and the caller waits only for a port that a helper has
// begun. So a helper that a busy machine keeps off its core holds nobody up. Helpers end by
// themselves when there is no work, and a network needs no closing.
type crew struct {
	wanted     int32 // helpers
	help       func()
	finished   chan struct{}
	sinceStart sdr.SampleCount

	_          [64]byte // keeps what helpers watch out of the network's own cache lines
	ports      []*Port
	unclaimed  atomic.Uint64 // the front in the low half, the back in the high half
	unfinished atomic.Int32
	helpers    atomic.Int32
	_          [64]byte
}

func (c *crew) hire(workers int) {
	c.wanted, c.help, c.finished = int32(workers-1), c.work, make(chan struct{}, 1)
}

func (c *crew) run(ports []*Port, samples sdr.SampleCount) {
	if c.wanted == 0 || len(ports) == 1 || samples < worthSharing {
		for _, p := range ports {
			p.run()
		}
		return
	}
	c.ports = ports
	c.unfinished.Store(int32(len(ports)))
	c.unclaimed.Store(uint64(len(ports)) << 32)
	if c.sinceStart += samples; c.sinceStart >= worthStarting && c.helpers.Load() < min(c.wanted, int32(len(ports)-1)) {
		c.sinceStart = 0
		c.helpers.Add(1)
		go c.help()
	}
	for p := c.claim(true); p != nil; p = c.claim(true) {
		p.run()
		c.unfinished.Add(-1)
	}
	for looks := 0; c.unfinished.Load() > 0; looks++ {
		if looks > patience {
			<-c.finished
		}
	}
}

func (c *crew) work() {
	defer c.helpers.Add(-1)
	for looks := 0; looks < patience; looks++ {
		p := c.claim(false)
		if p == nil {
			continue
		}
		p.run()
		if looks = 0; c.unfinished.Add(-1) == 0 {
			select {
			case c.finished <- struct{}{}:
			default:
			}
		}
	}
}

// claim takes a port from one end of the list, or returns nil. Taking from opposite ends
// tends to keep each node's state in one core's cache.
func (c *crew) claim(fromFront bool) *Port {
	for {
		ends := c.unclaimed.Load()
		front, back := uint32(ends), uint32(ends>>32)
		switch {
		case front == back:
			return nil
		case fromFront && c.unclaimed.CompareAndSwap(ends, ends+1):
			return c.ports[front]
		case !fromFront && c.unclaimed.CompareAndSwap(ends, ends-1<<32):
			return c.ports[back-1]
		}
	}
}
