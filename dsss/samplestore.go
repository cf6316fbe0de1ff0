// This file keeps the samples that interference cancellation may have to read again.

package dsss

import "github.com/zcradio/zcradio/sdr"

// sampleStore holds the recent stream in blocks, which it reuses. Samples that were read
// straight into its spare room are never copied; of others it copies only what must be kept.
type sampleStore struct {
	// blocks hold the stream from start to stored. All but the last are full.
	blocks, free  []input
	start, stored sdr.SampleCount
	// borrowed is the caller's, and follows them.
	borrowed []complex64
	// eightBits is the form of the blocks. Such samples must be read into the spare room.
	eightBits bool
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
func (s *sampleStore) spare() input {
	used := int(s.stored-s.start) - (len(s.blocks)-1)*decodeBlock
	if used < decodeBlock {
		return s.blocks[len(s.blocks)-1].from(used)
	}
	if len(s.free) == 0 {
		s.free = append(s.free, newInput(decodeBlock, s.eightBits))
	}
	block := s.free[len(s.free)-1]
	s.blocks, s.free = append(s.blocks, block), s.free[:len(s.free)-1]
	return block
}

// attach makes the stream's next samples readable until release.
func (s *sampleStore) attach(samples input) {
	if s.eightBits || len(samples.floats) > 0 && &samples.floats[0] == &s.spare().floats[0] {
		s.stored += sdr.SampleCount(samples.len())
	} else {
		s.borrowed = samples.floats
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
		n := copy(s.spare().floats, s.borrowed)
		s.stored, s.borrowed = s.stored+sdr.SampleCount(n), s.borrowed[n:]
	}
	s.borrowed = nil
}

// held returns the samples from a position on that lie together in memory, if any.
func (s *sampleStore) held(from sdr.SampleCount) input {
	switch {
	case from < s.start || from >= s.end():
		return input{}
	case from >= s.stored:
		return input{floats: s.borrowed[from-s.stored:]}
	}
	part := s.blocks[(from-s.start)/decodeBlock].from(int((from - s.start) % decodeBlock))
	return part.slice(0, min(part.len(), int(s.stored-from)))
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
		copied = s.held(from + sdr.SampleCount(n)).copyTo(dst[n:])
	}
	if n < len(dst) && s.recording != nil {
		more, _ := s.recording.ReadAt(dst[n:], from+sdr.SampleCount(n))
		n += max(0, min(more, len(dst)-n))
	}
	clear(dst[n:])
	return n
}
