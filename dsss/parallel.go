// This file decodes a recording on several cores, with exactly the result of one receiver.
// Each worker starts at its segment's first search window, and goes on until it is idle past
// the last. Two receivers that are idle before the same window act alike from there on. So if
// a worker was idle where the one before it stopped, its frames from there on are right. In
// the rare case that it was not, the segment is decoded again from that window.
// Interference is cancelled afterwards, in the joined frames, on one core.

package dsss

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/zcradio/zcradio/sdr"
)

const (
	// segmentWindows is about a quarter of a second, eight times the longest frame.
	segmentWindows = 6400
	// segmentBytes is about the most that a segment's frames hold.
	segmentBytes = segmentWindows * searchPeriodSymbols * 11 / 8
	// maxWorkers keeps rx within 64 MB. More would wait for the disk anyway.
	maxWorkers = 12
)

var errNeverIdle = errors.New("the receiver never became idle")

// segment is a worker's task and its result.
type segment struct {
	first, end int64 // search windows
	done       chan struct{}

	frames   []report
	psdus    []byte
	idleRuns []idleRun
	stats    Stats
	exit     int64 // the window before which the worker stopped
	err      error
}

// idleRun is a run of windows searched while idle, with the worker's totals at that time.
type idleRun struct {
	first, last int64
	stats       Stats
}

// decodeInParallel leaves the totals in merger's receiver.
func decodeInParallel(ctx context.Context, merger *decoder, recording sdr.ReaderAt, workers int, windows int64, emit func(Frame) error) error {
	r, c := merger.receiver, merger.receiver.canceller
	if c == nil {
		return joinSegments(ctx, merger, recording, workers, windows, func(r report) error { return emit(r.Frame) }, func(int64) error { return nil })
	}
	r.canceller, r.store.recording, c.available = nil, recording, never
	defer func() { r.canceller = c }()
	var emitErr error
	advance := func() error {
		c.advance()
		emitErr = emitAll(c.take(), emit)
		return emitErr
	}
	err := joinSegments(ctx, merger, recording, workers, windows, func(frame report) error {
		c.add(frame)
		return advance()
	}, func(window int64) error {
		c.settled = max(c.settled, sdr.SampleCount(float64(r.config.SampleRate)*float64(window*searchPeriodSymbols-settledMicroseconds)/1e6))
		return advance()
	})
	if emitErr != nil {
		return emitErr
	}
	c.finish()
	return cmp.Or(emitAll(c.take(), emit), err)
}

// joinSegments emits the frames in order, and tells onJoin each window before which it has.
func joinSegments(ctx context.Context, merger *decoder, recording sdr.ReaderAt, workers int, windows int64, emit func(report) error, onJoin func(window int64) error) error {
	var running sync.WaitGroup
	defer running.Wait()
	workerCtx, cancel := context.WithCancel(ctx)
	defer cancel()
	ring := make([]segment, workers+2)
	tasks := make(chan *segment, len(ring))
	defer close(tasks)

	for range workers {
		worker, err := newDecoder(merger.receiver.config)
		if err != nil {
			return err
		}
		worker.receiver.canceller, worker.receiver.store.recording = nil, recording
		worker.receiver.store.eightBits = merger.receiver.store.eightBits
		running.Go(func() {
			for task := range tasks {
				task.decode(workerCtx, worker, recording)
				task.done <- struct{}{}
			}
		})
	}
	for i := range ring {
		ring[i] = segment{first: int64(i) * windows, end: int64(i+1) * windows, done: make(chan struct{}, 1)}
		ring[i].psdus = make([]byte, 0, segmentBytes) // growing would leave several times as much behind
		tasks <- &ring[i]
	}
	for i, window := 0, int64(0); ; i = (i + 1) % len(ring) {
		s := &ring[i]
		<-s.done
		var err error
		if window, err = s.merge(ctx, merger, recording, window, emit); err != nil {
			return err
		}
		if err := onJoin(window); err != nil {
			return err
		}
		s.first, s.end = s.first+int64(len(ring))*windows, s.end+int64(len(ring))*windows
		tasks <- s
	}
}

func (s *segment) decode(ctx context.Context, worker *decoder, recording sdr.ReaderAt) {
	s.frames, s.psdus, s.idleRuns = s.frames[:0], s.psdus[:0], s.idleRuns[:0]
	stats := &worker.receiver.stats
	*stats = Stats{}
	noteIdle := func(window int64) {
		if n := len(s.idleRuns) - 1; n >= 0 && s.idleRuns[n].last == window-1 && s.idleRuns[n].stats == *stats {
			s.idleRuns[n].last = window
		} else {
			s.idleRuns = append(s.idleRuns, idleRun{window, window, *stats})
		}
	}
	s.exit, s.err = worker.runWindows(ctx, recording, s.first, s.end, noteIdle, func(frame report) error {
		// Frames that take over from each other without end must not fill the memory.
		if worker.receiver.window() > s.end+segmentWindows {
			return errNeverIdle
		}
		s.psdus = append(s.psdus, frame.PSDU...)
		frame.PSDU = s.psdus[len(s.psdus)-len(frame.PSDU) : len(s.psdus) : len(s.psdus)]
		s.frames = append(s.frames, frame)
		return nil
	})
	s.stats = *stats
}

// merge emits the segment's frames from a window on, and returns where the next one takes over.
func (s *segment) merge(ctx context.Context, merger *decoder, recording sdr.ReaderAt, window int64, emit func(report) error) (int64, error) {
	if window >= s.end {
		return window, nil
	}
	for _, r := range s.idleRuns {
		if r.first <= window && window <= r.last && !errors.Is(s.err, errNeverIdle) {
			merger.receiver.stats = merger.receiver.stats.plus(s.stats, 1).plus(r.stats, -1)
			if err := emitAll(s.frames[r.stats.Frames:], emit); err != nil {
				return 0, err
			}
			return s.exit, s.err
		}
	}
	return merger.runWindows(ctx, recording, window, s.end, func(int64) {}, emit)
}

// runWindows starts idle before window first, and stops idle before end or a later
// window, which it returns.
func (d *decoder) runWindows(ctx context.Context, recording sdr.ReaderAt, first, end int64, noteIdle func(int64), emit func(report) error) (int64, error) {
	r := d.receiver
	next := r.startAt(0, first)
	r.store.reset(next)
	d.paused = false
	r.onIdle = func(window int64) bool {
		noteIdle(window)
		d.paused = window >= end
		return !d.paused
	}
	err := d.run(ctx, func(block input) (int, error) {
		n, err := block.readAt(recording, next)
		next += sdr.SampleCount(n)
		return n, err
	}, emit)
	return r.window(), err
}
