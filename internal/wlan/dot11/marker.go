// This file is the turn marker: a vendor-specific Action No Ack frame that says when the burst
// around it began and when it will end.

package dot11

import (
	"bytes"
	"encoding/binary"
	"time"

	"github.com/zcradio/zcradio/dsss"
)

// KindActionNoACK is the kind of a marker.
const KindActionNoACK Kind = 0xe0

// markerPrefix is the vendor-specific category, the identifier of the beacon's element, and the marker's version.
const markerPrefix = "\x7f\x02ZC\x01"

// MarkerBytes is a whole marker.
const MarkerBytes = DataOverheadBytes + len(markerPrefix) + 8

// Marker is the body of a turn marker. Its times count in microseconds, up to 71 minutes.
type Marker struct {
	// Elapsed runs from the burst's start to the marker's, and Remaining from the marker's end to the burst's.
	Elapsed, Remaining time.Duration
}

// Build builds the whole frame with its FCS, in buffer's memory if it fits.
func (m Marker) Build(buffer []byte, h Header) []byte {
	frame := append(h.Append(buffer[:0], KindActionNoACK), markerPrefix...)
	frame = binary.LittleEndian.AppendUint32(frame, uint32(m.Elapsed/time.Microsecond))
	frame = binary.LittleEndian.AppendUint32(frame, uint32(m.Remaining/time.Microsecond))
	return dsss.AppendFCS(frame)
}

// Marker returns what f says, if it is a marker.
func (f Frame) Marker() (Marker, bool) {
	if f.Kind() != KindActionNoACK || len(f) != MarkerBytes {
		return Marker{}, false
	}
	times, ok := bytes.CutPrefix(f.Body(), []byte(markerPrefix))
	return Marker{
		Elapsed:   time.Duration(binary.LittleEndian.Uint32(times)) * time.Microsecond,
		Remaining: time.Duration(binary.LittleEndian.Uint32(times[4:])) * time.Microsecond,
	}, ok
}
