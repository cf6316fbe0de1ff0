package slotlog

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/cli/digits"
	"github.com/zcradio/zcradio/sdr"
)

// AppendJSON appends a slot as one line of JSON.
func AppendJSON(line []byte, slot energy.Slot, rate sdr.SampleRate) []byte {
	line = append(append(line, `{"kind":"`...), slot.Kind.String()...)
	line = strconv.AppendInt(append(line, `","sample":`...), int64(slot.Start), 10)
	line = digits.AppendFixed(append(line, `,"duration_us":`...), math.Round(100*microseconds(slot, rate))/100, 2, 0)
	line = bytes.TrimSuffix(bytes.TrimRight(line, "0"), []byte("."))
	line = strconv.AppendInt(append(line, `,"count":`...), int64(slot.Count), 10)
	return append(line, "}\n"...)
}

// AppendText appends a slot as one line for a person.
func AppendText(line []byte, slot energy.Slot, rate sdr.SampleRate) []byte {
	const kindWidth, durationWidth = len("unacked"), 9
	line = append(digits.AppendFixed(line, float64(slot.Start)/float64(rate), 6, 12), " s  "...)
	kind := slot.Kind.String()
	line = append(append(line, kind...), "        "[min(len(kind), kindWidth):]...)
	line = append(digits.AppendFixed(line, microseconds(slot, rate), 1, durationWidth), " µs"...)
	switch {
	case slot.Kind != energy.SlotIdle:
		return append(line, '\n')
	case slot.Count == 1:
		return append(line, "  1 mini-slot\n"...)
	}
	return append(strconv.AppendInt(append(line, "  "...), int64(slot.Count), 10), " mini-slots\n"...)
}

func microseconds(slot energy.Slot, rate sdr.SampleRate) float64 {
	return float64(slot.End-slot.Start) * 1e6 / float64(rate)
}

// Summary returns the totals as one line. The busy share is of the time that was counted.
func (t Totals) Summary(rate sdr.SampleRate) string {
	duration := func(samples sdr.SampleCount) time.Duration { return rate.Duration(samples).Round(time.Microsecond) }
	summary := fmt.Sprintf("%d acked, %d unacked and %d idle slots in %v", t.Acked, t.Unacked, t.Idle, duration(t.Samples))
	if t.Uncounted > 0 {
		summary += fmt.Sprintf(", of which %v were not counted", duration(t.Uncounted))
	}
	busy, floor := "busy share unknown", "noise floor unknown"
	if t.Acked+t.Unacked+t.Idle > 0 {
		busy = fmt.Sprintf("%.1f%% busy", 100*float64(t.Busy)/float64(t.Samples-t.Uncounted))
		floor = fmt.Sprintf("noise floor %.1f dBFS", t.NoiseFloor)
		if t.Silent {
			floor = "no noise to measure"
		}
	}
	return summary + ": " + busy + ", " + floor
}
