// Package transmit is the work of "zcradio tx": it makes frames from packets or from an
// SSID, and a stream of samples from frames.
package transmit

import (
	"errors"
	"fmt"
	"iter"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/stream/capture"
)

const fcsBytes = 4

// Frame is ready to send. Its PSDU is valid until the next frame is made.
type Frame struct {
	Mode dsss.Mode
	PSDU []byte
	// Start, unless zero, is the time to its first chip from that of the latest frame without a Start.
	Start time.Duration
}

// Frames is the frames to send, in order. It ends after the first error.
type Frames = iter.Seq2[Frame, error]

// FCSRule says what to do about the end of each packet.
type FCSRule string

// The rules.
const (
	// FCSAsStated follows the file. Where that says nothing, the checksum decides.
	FCSAsStated FCSRule = "auto"
	FCSKeep     FCSRule = "keep"
	FCSAppend   FCSRule = "append"
	FCSReplace  FCSRule = "replace"
)

// Rules say how packets become frames.
type Rules struct {
	FCS FCSRule
	// Mode is for packets that name none, or with ForceRate for all.
	Mode      dsss.Mode
	ForceRate bool
	// KeepTiming starts each frame at its recorded time, or else Gap after the one that is in its way.
	KeepTiming bool
	Gap        time.Duration
	// Unit is what a packet's number counts: "line" or "packet".
	Unit string
	// Warn is told, when a pass ends, of frames that were changed or are likely to be wrong.
	Warn func(message string)
}

// tally counts packets of one kind and remembers the first.
type tally struct{ count, first int }

func (t *tally) addIf(condition bool, number int) {
	if condition && t.count == 0 {
		t.first = number
	}
	if condition {
		t.count++
	}
}

// passCounts is what a pass over the packets has to report.
type passCounts struct {
	total                                        int
	badFCS, guessedFCS, twoFCS, otherRates, late tally
	times                                        timetable
}

// Frames applies the rules to packets.
func (r Rules) Frames(packets capture.Packets) Frames {
	return func(yield func(Frame, error) bool) {
		counts := passCounts{times: timetable{gap: r.Gap}}
		defer func() { r.report(counts) }() // Also after a signal, which is how a live input ends.
		var frame Frame
		for packet, err := range packets {
			if err == nil {
				frame.Mode = r.modeFor(packet)
				frame.PSDU, err = r.complete(frame.PSDU[:0], packet, &counts)
			}
			if err == nil && r.KeepTiming {
				frame.Start, err = r.place(frame, packet, &counts)
			}
			if err != nil {
				yield(Frame{}, err)
				return
			}
			counts.total++
			counts.otherRates.addIf(packet.OtherRate && !r.ForceRate, packet.Number)
			if !yield(frame, nil) {
				return
			}
		}
		if counts.total == 0 {
			yield(Frame{}, errors.New("there is no frame in it"))
		}
	}
}

func (r Rules) modeFor(packet capture.Packet) dsss.Mode {
	mode := packet.Mode
	if r.ForceRate || mode == (dsss.Mode{}) {
		return r.Mode
	}
	if r.Mode.Preamble == dsss.ShortPreamble && mode.Rate != dsss.Rate1 {
		mode.Preamble = dsss.ShortPreamble
	}
	return mode
}

func (r Rules) place(frame Frame, packet capture.Packet, counts *passCounts) (time.Duration, error) {
	start, late, err := counts.times.place(packet.Time, frame.Mode.Airtime(len(frame.PSDU)))
	if err != nil {
		return 0, fmt.Errorf("%s %d: %w", r.Unit, packet.Number, err)
	}
	counts.late.addIf(late, packet.Number)
	return start, nil
}

// complete appends a packet's PSDU to an empty slice.
func (r Rules) complete(psdu []byte, packet capture.Packet, counts *passCounts) ([]byte, error) {
	rule, valid := r.FCS, dsss.ValidFCS(packet.Bytes)
	if rule == FCSAsStated {
		rule = FCSKeep
		if packet.FCS == capture.FCSOmitted || packet.FCS == capture.FCSUnstated && !valid {
			rule = FCSAppend
		}
		counts.badFCS.addIf(rule == FCSKeep && !valid, packet.Number)
		counts.guessedFCS.addIf(rule == FCSAppend && packet.FCS == capture.FCSUnstated, packet.Number)
	}
	if rule == FCSReplace && packet.FCS == capture.FCSOmitted {
		rule = FCSAppend
	}
	counts.twoFCS.addIf(rule == FCSAppend && valid, packet.Number)

	psdu = append(psdu, packet.Bytes...)
	switch {
	case rule == FCSReplace && len(psdu) <= fcsBytes:
		return nil, fmt.Errorf("%s %d: %d bytes are too few to end in an FCS", r.Unit, packet.Number, len(psdu))
	case rule == FCSReplace:
		psdu = dsss.AppendFCS(psdu[:len(psdu)-fcsBytes])
	case rule == FCSAppend:
		psdu = dsss.AppendFCS(psdu)
	}
	if len(psdu) > dsss.MaxPSDUBytes {
		return nil, fmt.Errorf("%s %d: a frame of %d bytes is over 802.11b's limit of %d", r.Unit, packet.Number, len(psdu), dsss.MaxPSDUBytes)
	}
	return psdu, nil
}

func (r Rules) report(counts passCounts) {
	for _, warning := range []struct {
		tally
		text string
	}{
		{counts.badFCS, "no valid FCS at the end, so receivers will drop them: mend them with --fcs append or replace, or confirm with --fcs keep"},
		{counts.guessedFCS, "the capture does not say whether they include an FCS and none fits, so one is appended: choose with --fcs"},
		{counts.twoFCS, "they already end in a valid FCS, and get a second one"},
		{counts.otherRates, fmt.Sprintf("captured at a rate that 802.11b lacks, so they go at %v", r.Mode.Rate)},
		{counts.late, fmt.Sprintf("recorded before the frame ahead of them has ended, so they go up to %v late", counts.times.mostLate.Round(time.Microsecond))},
	} {
		if warning.count > 0 {
			r.Warn(fmt.Sprintf("%d of %d frames, from %s %d on: %s", warning.count, counts.total, r.Unit, warning.first, warning.text))
		}
	}
}
