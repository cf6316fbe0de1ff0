// This file is the sending side of marked turns. It spreads markers through a turn, and repeats
// the reply, so that no one burst of interference hides either.

package station

import (
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/internal/wlan/profile"
)

const (
	// markersPerTurn is the same for a short turn, which they then make longer than a foreign
	// beacon. The first earlyMarkers are for the station whose slot is next, and the others are spread evenly.
	markersPerTurn, earlyMarkers = 10, 3
	// replyCopies block ACKs outlast two beacons, and at 1 Mb/s still fit one USB transfer.
	replyCopies = 8
)

// markerMode has the Barker code's processing gain, which carries a marker through a collision
// and farther than its energy can be detected.
var markerMode = dsss.Mode{Rate: dsss.Rate1}

// markerTime is what one marker adds to a turn.
var markerTime = markerMode.Airtime(dot11.MarkerBytes) + FrameSpacing

// marksTurns leaves out a link with a lead, whose turns overlap the wait for their replies.
func marksTurns(config *Config) bool {
	return config.Lead == 0 && profile.Profile{Timing: config.Timing, Burst: config.Burst}.MarksTurns()
}

// turnMarker puts markers between the frames of a turn.
type turnMarker struct {
	config   *Config
	sequence uint16
	psdus    [markersPerTurn][]byte
	plain    []OutgoingFrame
}

func (f OutgoingFrame) timeWithSpacing() time.Duration {
	return f.Mode.Airtime(len(f.PSDU)) + FrameSpacing
}

// protect returns a reply's copies, or a turn with its markers.
func (m *turnMarker) protect(frames []OutgoingFrame, to Address, reply bool) []OutgoingFrame {
	if !reply {
		return m.mark(frames, to)
	}
	for len(frames) < replyCopies {
		frames = append(frames, frames[0])
	}
	return frames
}

// mark returns a turn's frames with the markers among them, in the same memory. A beacon stays
// first, since its timestamp is the turn's start, and a block ACK request stays last.
func (m *turnMarker) mark(frames []OutgoingFrame, to Address) []OutgoingFrame {
	m.plain, frames = append(m.plain[:0], frames...), frames[:0]
	var plainTime, passed time.Duration
	for _, frame := range m.plain {
		plainTime += frame.timeWithSpacing()
	}
	placed := 0
	place := func() {
		frames = append(frames, OutgoingFrame{Mode: markerMode})
		placed++
	}
	for i, frame := range m.plain {
		switch dot11.Frame(frame.PSDU).Kind() {
		case dot11.KindBeacon:
		case dot11.KindBlockACKRequest:
			for placed < markersPerTurn {
				place()
			}
		default:
			if i == 0 || placed < markersPerTurn && passed >= markerDue(placed, plainTime) {
				place()
			}
		}
		frames, passed = append(frames, frame), passed+frame.timeWithSpacing()
	}
	for placed < markersPerTurn {
		place()
	}
	m.fill(frames, to, plainTime+markersPerTurn*markerTime)
	return frames
}

// markerDue returns how much of a turn's other frames goes before its nth marker.
func markerDue(n int, plainTime time.Duration) time.Duration {
	const earlySpacing = 1500 * time.Microsecond
	if n < earlyMarkers {
		return time.Duration(n) * earlySpacing
	}
	return plainTime * time.Duration(n-earlyMarkers+1) / (markersPerTurn - earlyMarkers)
}

// fill builds the markers in the places that were left empty for them.
func (m *turnMarker) fill(frames []OutgoingFrame, to Address, length time.Duration) {
	var elapsed time.Duration
	built := 0
	for i := range frames {
		if frame := &frames[i]; frame.PSDU == nil {
			header := dot11.Header{Receiver: to, Transmitter: m.config.Address, BSSID: m.config.BSSID, Sequence: m.sequence}
			m.psdus[built] = dot11.Marker{Elapsed: elapsed, Remaining: length - elapsed - markerTime}.Build(m.psdus[built], header)
			frame.PSDU, built, m.sequence = m.psdus[built], built+1, dot11.SequenceAfter(m.sequence, 1)
		}
		elapsed += frames[i].timeWithSpacing()
	}
}

// replyTrainTime returns the air time of all the copies of a reply.
func replyTrainTime(config *Config) time.Duration {
	return replyCopies * (config.ACKMode.Airtime(dot11.BlockACKBytes) + FrameSpacing)
}
