// This file runs the ports of a round in parallel, by work stealing from a lock-free
// double-ended queue.

package loopback

import (
	"sync/atomic"

	"github.com/zcradio/zcradio/sdr"
)

const (
	// spinLimit is how often a goroutine polls before it blocks or exits: some tens of
	// microseconds. It spins because waking a thread takes longer than a round.
	spinLimit = 1 << 16
	// minParallelSamples is the least work for which a round uses the workers.
	minParallelSamples = 1024
	// samplesPerStart is the work between starts of a worker, which bounds the cost of
	// starting them.
	samplesPerStart = 1 << 16
)

// workerPool runs a round's ports. The caller takes ports from the front of the list and the
// workers from its back. The caller waits only for ports that a worker has begun, so a worker
// that the operating system has not yet scheduled delays nothing. Idle workers exit, so a
// network needs no closing.
type workerPool struct {
	maxWorkers int32 // besides the caller
	start      func()
	finished   chan struct{}
	sinceStart sdr.SampleCount

	_          [64]byte // padding against false sharing with the network's other fields
	ports      []*Port
	unclaimed  atomic.Uint64 // the front in the low half, the back in the high half
	unfinished atomic.Int32
	running    atomic.Int32
	_          [64]byte
}

func (w *workerPool) init(workers int) {
	w.maxWorkers, w.start, w.finished = int32(workers-1), w.work, make(chan struct{}, 1)
}

func (w *workerPool) run(ports []*Port, samples sdr.SampleCount) {
	if w.maxWorkers == 0 || len(ports) == 1 || samples < minParallelSamples {
		for _, p := range ports {
			p.run()
		}
		return
	}
	w.ports = ports
	w.unfinished.Store(int32(len(ports)))
	w.unclaimed.Store(uint64(len(ports)) << 32)
	if w.sinceStart += samples; w.sinceStart >= samplesPerStart && w.running.Load() < min(w.maxWorkers, int32(len(ports)-1)) {
		w.sinceStart = 0
		w.running.Add(1)
		go w.start()
	}
	for p := w.claim(true); p != nil; p = w.claim(true) {
		p.run()
		w.unfinished.Add(-1)
	}
	for spins := 0; w.unfinished.Load() > 0; spins++ {
		if spins > spinLimit {
			<-w.finished
		}
	}
}

func (w *workerPool) work() {
	defer w.running.Add(-1)
	for spins := 0; spins < spinLimit; spins++ {
		p := w.claim(false)
		if p == nil {
			continue
		}
		p.run()
		if spins = 0; w.unfinished.Add(-1) == 0 {
			select {
			case w.finished <- struct{}{}:
			default:
			}
		}
	}
}

// claim takes a port from one end of the list, or returns nil. Taking from opposite ends
// tends to keep each node's state in one core's cache.
func (w *workerPool) claim(fromFront bool) *Port {
	for {
		ends := w.unclaimed.Load()
		front, back := uint32(ends), uint32(ends>>32)
		switch {
		case front == back:
			return nil
		case fromFront && w.unclaimed.CompareAndSwap(ends, ends+1):
			return w.ports[front]
		case !fromFront && w.unclaimed.CompareAndSwap(ends, ends-1<<32):
			return w.ports[back-1]
		}
	}
}
