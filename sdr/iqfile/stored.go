// This file gives access to a recording's bytes before they become samples, for a program that
// doubts their format.

package iqfile

import (
	"errors"
	"io"
)

// Stored is a recording's samples as bytes: decompressed, without headers, and with every channel.
type Stored struct {
	// Bytes are those that Read has yet to take. For a [File] that is not compressed it is also an io.ReaderAt of them all.
	Bytes io.Reader
	// Skipped bytes, as [ReadOptions] asked, come before offset 0.
	Skipped int64
	// Channel, counting from 1, is the one of Channels that is read.
	Channel, Channels int
	// Inspect, if set before reading, is shown the bytes behind each read, from the
	// goroutine that called it. It must neither keep nor change them.
	Inspect func(stored []byte, offset int64)
}

// Stored returns the bytes behind the samples.
func (r *Reader) Stored() *Stored {
	s := &r.decoder.stored
	s.Bytes, s.Skipped, s.Channel, s.Channels = r.stored, r.options.SkipBytes, r.decoder.channel+1, r.decoder.channels
	return s
}

// skip drops the bytes that a stream's options ask for, once.
func (r *Reader) skip() error {
	if r.skipped >= r.options.SkipBytes {
		return nil
	}
	n, err := io.CopyN(io.Discard, r.stored, r.options.SkipBytes-r.skipped)
	if r.skipped += n; errors.Is(err, io.EOF) {
		return errNoSamples
	}
	return err
}

// SampleBytes returns the size of I and Q together, or 0 if f is no format.
func (f Format) SampleBytes() int {
	e := f.encoding()
	return e.sampleBytes()
}

// Decode converts the whole samples of stored, which it may overwrite, into as much of dst as
// they fill, and returns that part. Floats come as they are, even NaN.
func (f Format) Decode(dst []complex64, stored []byte) []complex64 {
	e := f.encoding()
	if e.width == 0 {
		return dst[:0]
	}
	// The fast paths take the bytes for wider numbers, which must be aligned.
	stored = stored[:min(len(stored)/e.sampleBytes(), len(dst))*e.sampleBytes()]
	if !isAligned(stored) {
		stored = append(reinterpret[byte](make([]uint64, len(stored)/8+1))[:0], stored...)
	}
	return e.convert(dst, stored)
}

// encoding is findEncoding, but quick for a format's own name.
func (f Format) encoding() encoding {
	for i := range encodings {
		if encodings[i].format == f {
			return encodings[i]
		}
	}
	e, _ := findEncoding(f) // No format has no width.
	return e
}
