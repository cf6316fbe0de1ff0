// This file keeps the samples that interference cancellation may have to read again.

package dsss

import "github.com/zcradio/zcradio/sdr"

// sampleStore holds the recent stream in blocks, which it reuses. Samples that were read
// straight into its spare room are never copied; of others it copies only what must be kept.
type sampleStore struct {
	// blocks hold the stream from start to stored. All but the last are full.
	blocks, free  [][]complex64
	start, stored sdr.SampleCount
	// borrowed is the caller's, and follows them.
	borrowed []complex64
	// recording, if set, is the same stream, and serves whatever is not held.
	recording sdr.ReaderAt
}

// reset forgets all samples. The next has the given position.
func (s *sampleStore) reset(next sdr.SampleCount) {
	s.free, s.blocks = append(s.free, s.blocks...), s.blocks[:0]
	s.start, s.stored = next, next
}

func (s *sampleStore) end() sdr.SampleCount { return s.stored + sdr.SampleCount(len(s.borrowed)) }

// spare returns room for the stream's next samples.
func (s *sampleStore) spare() []complex64 {
	used := int(s.stored-s.start) - (len(s.blocks)-1)*decodeBlock
	if used < decodeBlock {
		return s.blocks[len(s.blocks)-1][used:]
	}
	if len(s.free) == 0 {
		s.free = append(s.free, make([]complex64, decodeBlock))
	}
	block := s.free[len(s.free)-1]
	s.blocks, s.free = append(s.blocks, block), s.free[:len(s.free)-1]
	return block
}

// attach makes the stream's next samples readable until release.
func (s *sampleStore) attach(samples []complex64) {
	if len(samples) > 0 && &samples[0] == &s.spare()[0] {
		s.stored += sdr.SampleCount(len(samples))
	} else {
		s.borrowed = samples
	}
}

// release gives the caller's samples back, and keeps the stream from oldest on.
func (s *sampleStore) release(oldest sdr.SampleCount) {
	oldest = min(oldest, s.end())
	if oldest > s.stored {
		s.borrowed = s.borrowed[oldest-s.stored:]
		s.reset(oldest)
	}
	if stale := int((oldest - s.start) / decodeBlock); stale > 0 {
		s.free = append(s.free, s.blocks[:stale]...)
		s.blocks = s.blocks[:copy(s.blocks, s.blocks[stale:])]
		s.start += sdr.SampleCount(stale) * decodeBlock
	}
	for len(s.borrowed) > 0 {
		n := copy(s.spare(), s.borrowed)
		s.stored, s.borrowed = s.stored+sdr.SampleCount(n), s.borrowed[n:]
	}
	s.borrowed = nil
}

// held returns the samples from a position on that lie together in memory, if any.
func (s *sampleStore) held(from sdr.SampleCount) []complex64 {
	switch {
	case from < s.start || from >= s.end():
		return nil
	case from >= s.stored:
		return s.borrowed[from-s.stored:]
	}
	part := s.blocks[(from-s.start)/decodeBlock][(from-s.start)%decodeBlock:]
	return part[:min(len(part), int(s.stored-from))]
}

// read fills dst from a position on, with zeros where the stream has no samples. It returns how
// many lie before the stream's end. An error in reading the recording counts as its end, and is
// left for the receiver to meet and report.
func (s *sampleStore) read(dst []complex64, from sdr.SampleCount) int {
	first := s.start
	if s.recording != nil {
		first = 0
	}
	n := int(max(0, min(first-from, sdr.SampleCount(len(dst)))))
	clear(dst[:n])
	for copied := 1; copied > 0; n += copied {
		copied = copy(dst[n:], s.held(from+sdr.SampleCount(n)))
	}
	if n < len(dst) && s.recording != nil {
		more, _ := s.recording.ReadAt(dst[n:], from+sdr.SampleCount(n))
		n += max(0, min(more, len(dst)-n))
	}
	clear(dst[n:])
	return n
}
