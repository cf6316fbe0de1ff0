package hackrf

import (
	"math"
	"slices"

	"github.com/zcradio/zcradio/sdr"
)

// maxQueuedBursts is far more than a node commits within its lead.
const maxQueuedBursts = 4096

// burstStream is a transmit stream without end: zeros, with bursts at set positions. The library's
// thread alone decides whether a burst is in time, so that it goes out whole or not at all, and
// neither side waits for the other.
type burstStream struct {
	queued, done chan *queuedBurst

	// These belong to the program.
	outstanding int
	spare       []*queuedBurst

	// These belong to the library's thread.
	position sdr.SampleCount // of the next transfer
	waiting  []*queuedBurst
}

type queuedBurst struct {
	pendingBurst
	// lateness is how much of the stream from its start on had been filled when it came.
	lateness sdr.SampleCount
}

func newBurstStream() *burstStream {
	return &burstStream{
		queued: make(chan *queuedBurst, maxQueuedBursts), done: make(chan *queuedBurst, maxQueuedBursts),
		waiting: make([]*queuedBurst, 0, maxQueuedBursts),
	}
}

// queue copies a burst, unless there is no room.
func (s *burstStream) queue(start sdr.SampleCount, samples []complex64) (ok bool) {
	if s.outstanding == maxQueuedBursts {
		return false
	}
	if len(s.spare) == 0 {
		s.spare = append(s.spare, new(queuedBurst))
	}
	i := max(0, slices.IndexFunc(s.spare, func(b *queuedBurst) bool { return cap(b.samples) >= len(samples) }))
	burst := s.spare[i]
	s.spare = slices.Delete(s.spare, i, i+1)
	burst.start, burst.samples = start, sdr.ToIQ8(burst.samples, samples)
	s.outstanding++
	s.queued <- burst
	return true
}

// collect reports each burst that has been dropped, or with no lateness sent, since the last call.
func (s *burstStream) collect(report func(lateness sdr.SampleCount)) {
	for range len(s.done) {
		burst := <-s.done
		report(burst.lateness)
		s.outstanding, s.spare = s.outstanding-1, append(s.spare, burst)
	}
}

// fill writes the next transfer over zeros. It runs on the library's thread.
func (s *burstStream) fill(buffer []sdr.IQ8) bool {
	for range len(s.queued) {
		burst := <-s.queued
		if burst.lateness = max(0, s.position-burst.start); burst.lateness > 0 {
			s.done <- burst
		} else {
			s.waiting = append(s.waiting, burst)
		}
	}
	length := sdr.SampleCount(len(buffer))
	var written sdr.SampleCount // From here on the buffer still holds zeros.
	s.waiting = slices.DeleteFunc(s.waiting, func(burst *queuedBurst) bool {
		offset := burst.start - s.position
		if offset >= length {
			return false
		}
		from, rest := max(0, offset), burst.samples[max(0, -offset):]
		part := rest[:min(sdr.SampleCount(len(rest)), length-from)]
		if from >= written {
			copy(buffer[from:], part)
		} else {
			addSaturating(buffer[from:], part)
		}
		written = max(written, from+sdr.SampleCount(len(part)))
		if len(part) < len(rest) {
			return false
		}
		s.done <- burst
		return true
	})
	s.position += length
	return true
}

func addSaturating(dst, src []sdr.IQ8) {
	add := func(a, b int8) int8 { return int8(min(max(int(a)+int(b), math.MinInt8), math.MaxInt8)) }
	for i, sample := range src {
		dst[i] = sdr.IQ8{I: add(dst[i].I, sample.I), Q: add(dst[i].Q, sample.Q)}
	}
}
