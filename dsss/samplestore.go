// This file keeps the samples that interference cancellation may have to read again.

package dsss

import "github.com/zcradio/zcradio/sdr"

// pastSamples gives the samples from a position on, with zeros where the stream has none.
// It returns how many of them lie before the end of the stream so far.
type pastSamples interface {
	read(dst []complex64, from sdr.SampleCount) int
}

// sampleStore holds the recent stream in blocks, which it reuses. Samples that were read
// straight into its spare room are never copied; of others it copies only what must be kept.
type sampleStore struct {
	// blocks hold the stream from start to stored. All but the last are full.
	blocks, free  [][]complex64
	start, stored sdr.SampleCount
	// borrowed is the caller's, and follows them.
	borrowed []complex64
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

func (s *sampleStore) read(dst []complex64, from sdr.SampleCount) int {
	n := int(max(0, min(s.start-from, sdr.SampleCount(len(dst)))))
	clear(dst[:n])
	for at := from + sdr.SampleCount(n); n < len(dst) && at < s.end(); at = from + sdr.SampleCount(n) {
		if at >= s.stored {
			n += copy(dst[n:], s.borrowed[at-s.stored:])
		} else {
			part := s.blocks[(at-s.start)/decodeBlock][(at-s.start)%decodeBlock:]
			n += copy(dst[n:], part[:min(len(part), int(s.stored-at))])
		}
	}
	clear(dst[n:])
	return n
}

// recordedSamples reads a recording again. An error in reading counts as its end, and is left
// for the receiver to meet and report.
type recordedSamples struct{ recording sdr.ReaderAt }

func (r recordedSamples) read(dst []complex64, from sdr.SampleCount) int {
	before := int(max(0, min(-from, sdr.SampleCount(len(dst)))))
	clear(dst[:before])
	n, _ := r.recording.ReadAt(dst[before:], max(from, 0))
	n = before + max(0, min(n, len(dst)-before))
	clear(dst[n:])
	return n
}
