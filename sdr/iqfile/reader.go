package iqfile

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/zcradio/zcradio/sdr"
)

// Reader reads a recording from start to end. It is an [sdr.Reader].
type Reader struct {
	metadata Metadata
	decoder  *decoder
	options  ReadOptions
	stored   io.Reader // the samples' bytes and nothing else
	block    *block
	skipped  int64
	position sdr.SampleCount
	err      error
}

// NewReader reads raw samples or WAV from a stream, such as a pipe. The name, which may be
// empty, is read as by [ParseName]. It blocks until the stream's first bytes have come.
func NewReader(r io.Reader, name string, options ReadOptions) (*Reader, error) {
	if r == nil {
		return nil, errors.New("cannot read a recording from a nil reader")
	}
	buffered := bufio.NewReader(r)
	start, err := buffered.Peek(signatureBytes)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, err
	case len(start) == 0:
		return nil, errNoSamples
	}

	found := ParseName(name)
	if found.Container, err = identify(start, found.Container); err != nil {
		return nil, err
	}
	var stored io.Reader = buffered
	channels := 0
	switch found.Container {
	case WAV:
		header, err := readWAVHeader(buffered)
		if err != nil {
			return nil, err
		}
		found, channels, stored = header.metadata.or(found), header.channels, newWAVStream(buffered, header, options)
	case SigMF, SigMFArchive:
		return nil, errors.New("SigMF cannot be read from a pipe, since its metadata is apart from its samples: name the file")
	}

	metadata, decoder, err := options.resolve(found, channels)
	if err != nil {
		return nil, err
	}
	return &Reader{metadata: metadata, decoder: decoder, options: options, stored: stored, block: newBlock()}, nil
}

// signatureBytes covers the magic numbers of WAV and tar.
const signatureBytes = 265

// identify tells the container from a recording's first bytes, or else from its name. A file
// that is named as WAV must start as one.
func identify(start []byte, named Container) (Container, error) {
	switch {
	case isWAV(start):
		return WAV, nil
	case named == WAV:
		return "", errors.New("not a WAV file: it does not start with a RIFF or RF64 header")
	case isTar(start):
		return SigMFArchive, nil
	}
	return named, nil
}

// Metadata returns what is known of the recording: always its format and sample rate.
func (r *Reader) Metadata() Metadata { return r.metadata }

// SampleRate returns the recording's sample rate.
func (r *Reader) SampleRate() sdr.SampleRate { return r.metadata.SampleRate }

// Read fills the start of dst with the samples that are at hand, and waits only for the
// first. A float that is NaN, infinite or huge marks a missing sample, which is read as zero
// with a warning. If such values show that the format is wrong, the error is [ErrNotFloats].
func (r *Reader) Read(dst []complex64) (int, error) {
	size := r.decoder.strideBytes()
	stored := r.fill(r.block.bytes()[:min(len(dst), blockBytes/size)*size])
	n, err := r.decoder.decode(dst, stored, r.position)
	if r.position += sdr.SampleCount(n); err != nil {
		r.err = err
		return n, err
	}
	return r.result(n)
}

// ReadIQ8 is Read without conversion, for the formats [CS8] and [CU8] alone.
func (r *Reader) ReadIQ8(dst []sdr.IQ8) (int, error) {
	if r.decoder.width != 1 {
		return 0, fmt.Errorf("%s samples do not fit in 8 bits", r.decoder.format)
	}
	stored := reinterpret[byte](dst)
	if size := r.decoder.strideBytes(); r.decoder.channels == 1 {
		stored = r.fill(stored)
	} else {
		all := r.fill(r.block.bytes()[:min(len(dst), blockBytes/size)*size])
		stored = stored[:copy(stored, r.decoder.pick(all))]
	}
	r.decoder.flipSigns(stored)
	r.position += sdr.SampleCount(len(stored) / 2)
	return r.result(len(stored) / 2)
}

// result holds an error back until the samples before it have been taken.
func (r *Reader) result(samples int) (int, error) {
	if samples > 0 {
		return samples, nil
	}
	return 0, r.err
}

// fill reads whole samples into the start of buffer: at least one, unless it sets r.err.
func (r *Reader) fill(buffer []byte) []byte {
	if r.err == nil {
		r.err = r.skip()
	}
	if r.err != nil || len(buffer) == 0 {
		return nil
	}
	size := r.decoder.strideBytes()
	n, err := io.ReadAtLeast(r.stored, buffer, 1)
	if over := n % size; over > 0 {
		var rest int
		rest, err = io.ReadFull(r.stored, buffer[n:n+size-over])
		n += rest
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		err = io.EOF
	}
	switch {
	case !errors.Is(err, io.EOF):
	case r.position == 0 && n < size:
		err = errNoSamples
	case n%size > 0:
		r.options.warnOfCut(int64(n%size), r.decoder)
	}
	r.err = err
	return buffer[:n-n%size]
}
