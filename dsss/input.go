// This file holds a run of input samples in either form. Samples of 8 bits stay so until a stage
// reads them: most of an idle stream is never read, and the rest is converted within the CPU's
// first-level cache.

package dsss

import "github.com/zcradio/zcradio/sdr"

// input has floats or bytes, and not both.
type input struct {
	floats []complex64
	bytes  []sdr.IQ8
}

func newInput(n int, eightBits bool) input {
	if eightBits {
		return input{bytes: make([]sdr.IQ8, n)}
	}
	return input{floats: make([]complex64, n)}
}

func (in input) len() int { return len(in.floats) + len(in.bytes) }

func (in input) slice(first, end int) input {
	if in.bytes != nil {
		return input{bytes: in.bytes[first:end]}
	}
	return input{floats: in.floats[first:end]}
}

func (in input) from(first int) input { return in.slice(first, in.len()) }

// view returns the samples as floats: in place if it can, and else in buffer, which has room.
func (in input) view(buffer []complex64) []complex64 {
	if in.bytes != nil {
		return sdr.FromIQ8(buffer, in.bytes)
	}
	return in.floats
}

// copyTo is like the built-in copy.
func (in input) copyTo(dst []complex64) int {
	if in.bytes != nil {
		return len(sdr.FromIQ8(dst, in.bytes[:min(len(dst), len(in.bytes))]))
	}
	return copy(dst, in.floats)
}

// A source that is also an iq8Source may be read in 8 bits, and a recording then is an iq8Recording.
type (
	iq8Source interface {
		HasIQ8() bool
		ReadIQ8(dst []sdr.IQ8) (int, error)
	}
	iq8Recording interface {
		ReadIQ8At(dst []sdr.IQ8, position sdr.SampleCount) (int, error)
	}
)

func hasIQ8(source sdr.Reader) bool {
	eightBits, ok := source.(iq8Source)
	_, isRecording := source.(sdr.ReaderAt)
	_, isIQ8Recording := source.(iq8Recording)
	return ok && isRecording == isIQ8Recording && eightBits.HasIQ8()
}

// readFrom fills the start of in.
func (in input) readFrom(source sdr.Reader) (int, error) {
	if eightBits, ok := source.(iq8Source); ok && in.bytes != nil {
		return eightBits.ReadIQ8(in.bytes)
	}
	return source.Read(in.floats)
}

func (in input) readAt(recording sdr.ReaderAt, position sdr.SampleCount) (int, error) {
	if eightBits, ok := recording.(iq8Recording); ok && in.bytes != nil {
		return eightBits.ReadIQ8At(in.bytes, position)
	}
	return recording.ReadAt(in.floats, position)
}
