package slotlog

import (
	"math"

	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// findResolution reads the start of a source to find its quantiser step, since a
// wide format often holds those of an 8-bit or 12-bit radio. It returns the whole stream again.
func findResolution(source sdr.Reader) (whole sdr.Reader, bits int) {
	const coarsest, finest, unknown = 8, 32, 16
	start := &replayReader{Reader: source, held: make([]complex64, 0, blockSamples)}
	for len(start.held) < cap(start.held) && start.err == nil {
		var n int
		n, start.err = source.Read(start.held[len(start.held):cap(start.held)])
		start.held = start.held[:len(start.held)+n]
	}
	step := math.Inf(1)
	for i := 1; i < len(start.held); i++ {
		change := start.held[i] - start.held[i-1]
		for _, part := range [2]float32{real(change), imag(change)} {
			if part != 0 {
				step = min(step, math.Abs(float64(part)))
			}
		}
	}
	if math.IsInf(step, 1) {
		return start, unknown
	}
	return start, min(max(1-int(math.Round(math.Log2(step))), coarsest), finest)
}

// replayReader gives back what was read from a source, and the error that ended it, before the rest.
type replayReader struct {
	sdr.Reader
	held []complex64
	err  error
}

func (r *replayReader) Read(dst []complex64) (int, error) {
	if len(r.held) > 0 {
		n := copy(dst, r.held)
		r.held = r.held[n:]
		return n, nil
	}
	if r.err != nil {
		return 0, r.err
	}
	return r.Reader.Read(dst)
}

// Bits returns the resolution of a format, for a caller that cannot look ahead in the stream.
func Bits(format iqfile.Format) int {
	switch format {
	case iqfile.CS8, iqfile.CU8:
		return 8
	case iqfile.CS16:
		return 16
	}
	return 24
}
