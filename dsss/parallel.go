package dsss

import (
	"context"
	"errors"
	"sync"

	"github.com/zcradio/zcradio/sdr"
)

// A recording is decoded in segments, each by a worker that starts cold at the segment's
// first search window and goes on until it is at rest beyond the last. Two receivers at rest
// before the same window act alike from there on. So if a worker was at rest where the
// one before it stopped, its frames from there on are exactly those of a single receiver.
// In the rare case that it was not, the segment is decoded again from that window.

const (
	// segmentWindows is about a quarter of a second, eight times the longest frame.
	segmentWindows = 8192
	// segmentBytes is about the most that a segment's frames hold.
	segmentBytes = segmentWindows * searchPeriodSymbols * 11 / 8
	// maxWorkers keeps rx within 64 MB. More would wait for the disk anyway.
	maxWorkers = 12
)

var errNeverAtRest = errors.New("the receiver never came to rest")

// segment is a worker's task and its result.
type segment struct {
	first, end int64 // search windows
	done       chan struct{}

	frames []Frame
	psdus  []byte
	rests  []rest
	stats  Stats
	exit   int64 // the window before which the worker stopped
	err    error
}

// rest is a run of windows searched at rest, with the worker's totals at that time.
type rest struct {
	first, last int64
	stats       Stats
}

// decodeInParallel leaves the totals in merger's receiver.
func decodeInParallel(ctx context.Context, merger *decoder, recording sdr.ReaderAt, workers int, windows int64, emit func(Frame) error) error {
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
		s.first, s.end = s.first+int64(len(ring))*windows, s.end+int64(len(ring))*windows
		tasks <- s
	}
}

func (s *segment) decode(ctx context.Context, worker *decoder, recording sdr.ReaderAt) {
	s.frames, s.psdus, s.rests = s.frames[:0], s.psdus[:0], s.rests[:0]
	stats := &worker.receiver.stats
	*stats = Stats{}
	noteRest := func(window int64) {
		if n := len(s.rests) - 1; n >= 0 && s.rests[n].last == window-1 && s.rests[n].stats == *stats {
			s.rests[n].last = window
		} else {
			s.rests = append(s.rests, rest{window, window, *stats})
		}
	}
	s.exit, s.err = worker.runWindows(ctx, recording, s.first, s.end, noteRest, func(frame Frame) error {
		// Frames that take over from each other without end must not fill the memory.
		if worker.receiver.search.window > s.end+segmentWindows {
			return errNeverAtRest
		}
		s.psdus = append(s.psdus, frame.PSDU...)
		frame.PSDU = s.psdus[len(s.psdus)-len(frame.PSDU) : len(s.psdus) : len(s.psdus)]
		s.frames = append(s.frames, frame)
		return nil
	})
	s.stats = *stats
}

// merge emits the segment's frames from a window on, and returns where the next one takes over.
func (s *segment) merge(ctx context.Context, merger *decoder, recording sdr.ReaderAt, window int64, emit func(Frame) error) (int64, error) {
	if window >= s.end {
		return window, nil
	}
	for _, r := range s.rests {
		if r.first <= window && window <= r.last && !errors.Is(s.err, errNeverAtRest) {
			merger.receiver.stats = merger.receiver.stats.plus(s.stats, 1).plus(r.stats, -1)
			if err := emitAll(s.frames[r.stats.Frames:], emit); err != nil {
				return 0, err
			}
			return s.exit, s.err
		}
	}
	return merger.runWindows(ctx, recording, window, s.end, func(int64) {}, emit)
}

// runWindows starts at rest before window first, and stops at rest before end or a later
// window, which it returns.
func (d *decoder) runWindows(ctx context.Context, recording sdr.ReaderAt, first, end int64, noteRest func(int64), emit func(Frame) error) (int64, error) {
	r := d.receiver
	r.search.window = first
	next := max(0, sdr.SampleCount(r.search.start()-r.front.microseconds(marginMicroseconds)))
	r.Reset(next)
	r.search.window, d.paused = first, false
	r.onRest = func(window int64) bool {
		noteRest(window)
		d.paused = window >= end
		return !d.paused
	}
	err := d.run(ctx, func(block []complex64) (int, error) {
		n, err := recording.ReadAt(block, next)
		next += sdr.SampleCount(n)
		return n, err
	}, emit)
	return r.search.window, err
}
