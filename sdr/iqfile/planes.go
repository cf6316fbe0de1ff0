// This file interleaves I and Q that are stored apart: a run of I, then as long a run of Q, and so on.

package iqfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// maxHeldBytes bounds the samples that are held in memory because a stream cannot be read twice.
const maxHeldBytes = 16 << 20

// planeSize gives the bytes in one run, and in one of its components. It is zero for interleaved samples.
type planeSize struct{ run, width int64 }

// size returns how many of so many stored bytes belong to samples that have both their components.
func (p planeSize) size(stored int64) int64 {
	rest := stored % (2 * p.run)
	return stored - rest + 2*(max(rest-p.run, 0)/p.width*p.width)
}

// planes reads as if the samples were interleaved. Reads must stay within size.
type planes struct {
	planeSize
	stored io.ReaderAt
}

func (p planes) ReadAt(buffer []byte, offset int64) (done int, err error) {
	pair := 2 * p.width
	for done < len(buffer) {
		at := offset + int64(done)
		within, lead := at%(2*p.run), at%pair
		length := min((int64(len(buffer)-done)+lead+pair-1)/pair*p.width, p.run-(within-lead)/2, blockBytes)
		scratch := make([]byte, 4*length)
		apart, together := scratch[:2*length], scratch[2*length:]
		for plane := range int64(2) {
			if n, err := p.stored.ReadAt(apart[plane*length:][:length], at-within+plane*p.run+(within-lead)/2); int64(n) < length {
				return done, err
			}
			for i := int64(0); i < length; i += p.width {
				copy(together[2*i+plane*p.width:][:p.width], apart[plane*length+i:])
			}
		}
		done += copy(buffer[done:], together[lead:])
	}
	return done, nil
}

// planeStream does the same for a stream, a pair of runs at a time.
type planeStream struct {
	planeSize
	stored io.Reader
	held   []byte
	ready  io.SectionReader
	err    error
}

func newPlaneStream(stored io.Reader, size planeSize) (*planeStream, error) {
	if 2*size.run > maxHeldBytes {
		return nil, fmt.Errorf("its I and Q are stored apart, and past %d MiB that takes a plain file: neither a pipe nor compression", maxHeldBytes>>20)
	}
	return &planeStream{planeSize: size, stored: stored, held: make([]byte, 2*size.run)}, nil
}

func (s *planeStream) Read(buffer []byte) (int, error) {
	for {
		if n, _ := s.ready.Read(buffer); n > 0 || len(buffer) == 0 { // Memory fails only by ending.
			return n, nil
		} else if s.err != nil {
			return 0, s.err
		}
		var n int
		if n, s.err = io.ReadFull(s.stored, s.held); errors.Is(s.err, io.ErrUnexpectedEOF) {
			s.err = io.EOF
		}
		s.ready = *io.NewSectionReader(planes{s.planeSize, bytes.NewReader(s.held)}, 0, s.size(int64(n)))
	}
}
