// This file reports each valid PLCP header as soon as it is decoded. 802.11b holds the medium
// busy for the header's LENGTH, even if the signal is lost before then.

package dsss

import "github.com/zcradio/zcradio/sdr"

// Header is the time on the air that a valid PLCP header announces.
type Header struct {
	// Start is the frame's, as in [Frame]. The header ends at PSDUStart, and its LENGTH at End.
	Start, PSDUStart, End sdr.SampleCount
}

// Headers returns those of the frames on the receiver's own channel whose PSDUs began in the
// latest call of Receive. They are valid until the next.
func (r *Receiver) Headers() []Header { return r.headers }

// noteHeader records the header of the current frame, whose PSDU is about to begin.
func (r *Receiver) noteHeader() {
	current := r.current
	if current.isNeighbour() {
		return
	}
	inStream := func(p position) sdr.SampleCount { return r.time.toStream(r.front.toInput(p)) }
	r.headers = append(r.headers, Header{
		Start: inStream(current.start), PSDUStart: inStream(current.position() + current.peakDelay), End: inStream(current.fieldEnd() + current.peakDelay),
	})
}
