package iqfile

import (
	"bufio"
	"errors"
	"io"

	"github.com/zcradio/zcradio/internal/parse"
	"github.com/zcradio/zcradio/internal/parse/decompress"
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
	// storedName is the name that gzip kept, and namings what the names so far said.
	storedName string
	namings    []parse.Naming
}

// NewReader reads a recording from a stream, such as a pipe, as [Open] does from a file. Of an
// archive it reads one recording, and of a pair only the samples. The name, which may be empty,
// is read as by [ParseName]. It blocks until the stream's first bytes have come.
func NewReader(r io.Reader, name string, options ReadOptions) (*Reader, error) {
	if r == nil {
		return nil, errors.New("cannot read a recording from a nil reader")
	}
	reader := &Reader{options: options, block: newBlock()}
	if err := reader.start(r, name); err != nil {
		return nil, err
	}
	reader.warnOfNames()
	return reader, nil
}

func (r *Reader) start(source io.Reader, name string) error {
	buffered, start, err := peekStart(source)
	if method := decompress.Detect(start); method != "" {
		var contents *decompress.Reader
		if contents, err = method.NewReader(buffered); err == nil {
			r.storedName = contents.Name()
			buffered, start, err = peekStart(&untilCut{Reader: contents, options: r.options, what: string(method) + " data"})
		}
	}
	if err != nil {
		return err
	}
	named := r.named(name)
	if named.Container, err = r.options.identify(start, named.Container); err != nil {
		return err
	}
	if named.Container == SigMF && r.options.Override.Format == "" {
		return r.options.getPast(errors.New("half of a SigMF pair cannot be read from a pipe"))
	}
	return r.startContainer(buffered, named)
}

// peekStart returns a stream's first bytes, and the stream with them still in it.
func peekStart(source io.Reader) (*bufio.Reader, []byte, error) {
	buffered := bufio.NewReader(source)
	start, err := buffered.Peek(signatureBytes)
	switch {
	case err != nil && !errors.Is(err, io.EOF):
		return nil, nil, err
	case len(start) == 0:
		return nil, nil, errNoSamples
	}
	return buffered, start, nil
}

// named returns what a recording's name says, and then the name that it had before it was compressed.
func (r *Reader) named(name string) Metadata {
	named := r.readName(name)
	if r.storedName != "" {
		named = named.or(r.readName(r.storedName))
	}
	return named
}

func (r *Reader) startContainer(source *bufio.Reader, named Metadata) error {
	switch {
	case named.Container == SigMFArchive:
		return r.startArchive(source, named)
	case isSegmented(named.Container):
		return r.startSegments(source, named)
	case named.Container == WAV:
		header, err := r.options.readWAVHeader(source)
		if err != nil {
			return err
		}
		return r.startRaw(newWAVStream(source, header, r.options), header.metadata.or(named), header.channels)
	}
	return r.startRaw(source, named, 0)
}

// startRaw takes a stream that holds samples and nothing else.
func (r *Reader) startRaw(samples io.Reader, found Metadata, channels int) (err error) {
	r.stored = samples
	r.metadata, r.decoder, err = r.options.resolve(found, channels)
	return err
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
	if err := r.decoder.checkIQ8(); err != nil {
		return 0, err
	}
	n := r.decoder.decodeIQ8(dst, r.fill(r.decoder.roomForIQ8(dst, r.block)), r.position)
	r.position += sdr.SampleCount(n)
	return r.result(n)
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
