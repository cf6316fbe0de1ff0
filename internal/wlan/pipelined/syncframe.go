// This file is the sync frame: a vendor-specific Action No Ack frame that carries the round
// clock and the network's settings, as a beacon does in an IBSS.

package pipelined

import (
	"bytes"
	"encoding/binary"
	"math"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
)

const (
	kindActionNoACK dot11.Kind = 0xe0
	// syncPrefix is the vendor-specific category, a locally administered identifier and the version.
	syncPrefix = "\x7f\x02ZC\x01"

	syncFieldBytes = 8 + 2 + 2 + 3
	syncBytes      = dot11.DataOverheadBytes + len(syncPrefix) + syncFieldBytes

	// latestTime is 73 years. It keeps sums of times from overflowing.
	latestTime = 1 << 61
)

// NoTime is the time in a probe: a sync frame whose sender does not know when it reaches the air.
const NoTime time.Duration = -1

// Sync is what a sync frame says.
type Sync struct {
	// Time is the network time of the frame's first chip, or NoTime.
	Time     time.Duration
	Settings Settings
}

// Build builds the whole frame with its FCS, in buffer's memory if it fits.
func (s Sync) Build(buffer []byte, h dot11.Header) []byte {
	frame := append(h.Append(buffer[:0], kindActionNoACK), syncPrefix...)
	frame = binary.LittleEndian.AppendUint64(frame, uint64(s.Time))
	frame = binary.LittleEndian.AppendUint16(frame, uint16(s.Settings.Period/time.Microsecond))
	frame = binary.LittleEndian.AppendUint16(frame, uint16(s.Settings.LongestFrame/time.Microsecond))
	return dsss.AppendFCS(append(frame, byte(s.Settings.Slots), byte(s.Settings.Depth), byte(math.Round(100*s.Settings.AirShare))))
}

// ParseSync reads a sync frame of this version.
func ParseSync(f dot11.Frame) (Sync, bool) {
	fields, ok := bytes.CutPrefix(f.Body(), []byte(syncPrefix))
	if f.Kind() != kindActionNoACK || !ok || len(fields) != syncFieldBytes {
		return Sync{}, false
	}
	s := Sync{Time: time.Duration(binary.LittleEndian.Uint64(fields)), Settings: Settings{
		Period:       time.Duration(binary.LittleEndian.Uint16(fields[8:])) * time.Microsecond,
		LongestFrame: time.Duration(binary.LittleEndian.Uint16(fields[10:])) * time.Microsecond,
		Slots:        int(fields[12]), Depth: int(fields[13]), AirShare: float64(fields[14]) / 100,
	}}
	return s, s.Time >= NoTime && s.Time < latestTime
}
