// The ground truth of interference: which data frames another user of the band overlapped.

package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/dot11"
	"github.com/zcradio/zcradio/station"
)

// Exposure counts the data frames sent beside other users of the band. It is zero if there are none.
type Exposure struct {
	// Overlapped of the DataFrames shared some time with a burst of interference, however weak.
	DataFrames, Overlapped int64
}

// EscapedShare returns the share of the data frames that no interference overlapped.
func (e Exposure) EscapedShare() float64 {
	return 1 - float64(e.Overlapped)/float64(max(e.DataFrames, 1))
}

type span struct{ start, end time.Duration }

type exposure struct {
	Exposure
	// bursts holds the recent interference, as spans that are in order and do not touch.
	bursts []span
}

func (e *exposure) addInterference(start, end time.Duration) {
	if last := len(e.bursts) - 1; last >= 0 && start <= e.bursts[last].end {
		e.bursts[last].end = max(e.bursts[last].end, end)
		return
	}
	if len(e.bursts) == cap(e.bursts) {
		e.bursts = slices.Delete(e.bursts, 0, e.firstEndingAfter(start-longestTransmission))
		e.bursts = slices.Grow(e.bursts, len(e.bursts)+1)
	}
	e.bursts = append(e.bursts, span{start, end})
}

func (e *exposure) firstEndingAfter(at time.Duration) int {
	index, _ := slices.BinarySearchFunc(e.bursts, at+1, func(s span, at time.Duration) int { return cmp.Compare(s.end, at) })
	return index
}

func (e *exposure) addTransmission(a *transmission) {
	for _, frame := range a.dataFrames {
		e.DataFrames++
		if i := e.firstEndingAfter(a.start + frame.start); i < len(e.bursts) && e.bursts[i].start < a.start+frame.end {
			e.Overlapped++
		}
	}
}

// dataFrames returns when a transmission's data frames are on the air, from its start.
func dataFrames(t *station.Transmission) (frames []span) {
	var at time.Duration
	for _, frame := range t.Frames {
		end := at + frame.Mode.Airtime(len(frame.PSDU))
		if kind := dot11.Frame(frame.PSDU).Kind(); kind == dot11.KindData || kind == dot11.KindQoSData {
			frames = append(frames, span{at, end})
		}
		at = end + station.FrameSpacing
	}
	return frames
}
