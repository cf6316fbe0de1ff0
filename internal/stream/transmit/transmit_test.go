package transmit

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/capture"
	"github.com/zcradio/zcradio/sdr"
)

var (
	body    = []byte("a frame's body")
	whole   = dsss.AppendFCS(slices.Clone(body))
	damaged = append(slices.Clone(body), 1, 2, 3, 4)
	fast    = dsss.Mode{Rate: dsss.Rate11}
)

// apply returns what the rules make of one packet.
func apply(rules Rules, packet capture.Packet) (made Frame, warnings string, err error) {
	rules.Warn = func(message string) { warnings += message }
	for frame, frameErr := range rules.Frames(func(yield func(capture.Packet, error) bool) { yield(packet, nil) }) {
		made, err = frame, frameErr
	}
	return made, warnings, err
}

func TestFCSIsNeverChangedInSilence(t *testing.T) {
	for _, c := range []struct {
		rule        FCSRule
		stated      capture.FCSPresence
		given, want []byte
		warning     string
	}{
		{FCSAsStated, capture.FCSIncluded, whole, whole, ""},
		{FCSAsStated, capture.FCSIncluded, damaged, damaged, "--fcs append"},
		{FCSAsStated, capture.FCSOmitted, body, whole, ""},
		{FCSAsStated, capture.FCSUnstated, whole, whole, ""},
		{FCSAsStated, capture.FCSUnstated, body, whole, "one is appended"},
		{FCSKeep, capture.FCSIncluded, damaged, damaged, ""},
		{FCSAppend, capture.FCSIncluded, body, whole, ""},
		{FCSAppend, capture.FCSIncluded, whole, dsss.AppendFCS(slices.Clone(whole)), "a second one"},
		{FCSReplace, capture.FCSIncluded, damaged, whole, ""},
		{FCSReplace, capture.FCSOmitted, body, whole, ""},
	} {
		frame, warnings, err := apply(Rules{FCS: c.rule, Mode: fast}, capture.Packet{Bytes: c.given, FCS: c.stated})
		if err != nil || !bytes.Equal(frame.PSDU, c.want) || !strings.Contains(warnings, c.warning) || (warnings == "") != (c.warning == "") {
			t.Errorf("%+v gives %x, %q, %v", c, frame.PSDU, warnings, err)
		}
	}
	for rule, size := range map[FCSRule]int{FCSReplace: 4, FCSAppend: dsss.MaxPSDUBytes - 3, FCSKeep: dsss.MaxPSDUBytes + 1} {
		_, _, err := apply(Rules{FCS: rule, Unit: "line"}, capture.Packet{Number: 7, Bytes: make([]byte, size)})
		if err == nil || !strings.HasPrefix(err.Error(), "line 7: ") {
			t.Errorf("%s on %d bytes gives %v", rule, size, err)
		}
	}
}

func TestModeOfACapturedFrame(t *testing.T) {
	slow, two := dsss.Mode{Rate: dsss.Rate1}, dsss.Mode{Rate: dsss.Rate2}
	short := func(mode dsss.Mode) dsss.Mode { return dsss.Mode{Rate: mode.Rate, Preamble: dsss.ShortPreamble} }
	for _, c := range []struct {
		rules          Rules
		captured, want dsss.Mode
	}{
		{Rules{Mode: fast}, dsss.Mode{}, fast},
		{Rules{Mode: fast}, short(two), short(two)},
		{Rules{Mode: slow, ForceRate: true}, short(two), slow},
		{Rules{Mode: short(fast)}, two, short(two)},
		{Rules{Mode: short(fast)}, slow, slow},
	} {
		if frame, _, err := apply(c.rules, capture.Packet{Bytes: whole, Mode: c.captured}); frame.Mode != c.want || err != nil {
			t.Errorf("%+v gives %v, %v", c, frame.Mode, err)
		}
	}
	if _, warnings, _ := apply(Rules{Mode: fast}, capture.Packet{Bytes: whole, OtherRate: true}); !strings.Contains(warnings, "go at 11 Mb/s") {
		t.Errorf("an OFDM frame gives the warning %q", warnings)
	}
}

// memory is a destination that keeps its samples.
type memory struct {
	samples []complex64
	onWrite func()
	closed  bool
}

func (m *memory) Write(samples []complex64) error {
	if m.samples = append(m.samples, samples...); m.onWrite != nil {
		m.onWrite()
	}
	return nil
}

func (*memory) Mark(dsss.Frame) {}

func (m *memory) Close() error { m.closed = true; return nil }

func (m *memory) open() (stream.Dest, error) { return m, nil }

func (m *memory) frames() []dsss.Frame {
	receiver, _ := dsss.NewReceiver(dsss.ReceiverConfig{SampleRate: sdr.NativeRate})
	return receiver.Receive(m.samples)
}

func one(yield func(Frame, error) bool) { yield(Frame{Mode: fast, PSDU: whole}, nil) }

func TestGapIsFromLastChipToFirst(t *testing.T) {
	var got memory
	if err := Run(t.Context(), Job{Frames: one, Repeat: 3, Rate: sdr.NativeRate, Gap: 10 * time.Microsecond, Open: got.open}); err != nil {
		t.Fatal(err)
	}
	frames := got.frames()
	if len(frames) != 3 || !got.closed {
		t.Fatalf("%d frames, closed %v", len(frames), got.closed)
	}
	for name, c := range map[string]struct{ got, want sdr.SampleCount }{
		"lead": {frames[0].Start, 1000}, "gap": {frames[2].Start - frames[1].End, 200}, "tail": {sdr.SampleCount(len(got.samples)) - frames[2].End, 1000},
	} {
		if c.got < c.want-2 || c.got > c.want+2 {
			t.Errorf("the %s is %d samples, want %d", name, c.got, c.want)
		}
	}
}

func TestInterruptionLeavesWholeFrames(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	var got memory
	got.onWrite = func() {
		if len(got.samples) > 12_000 {
			cancel()
		}
	}
	err := Run(ctx, Job{Frames: one, Rate: sdr.NativeRate, Gap: Margin, Open: got.open})
	if frames := got.frames(); !errors.Is(err, context.Canceled) || !got.closed || len(frames) != 3 || !frames[2].FCSOK {
		t.Errorf("%d frames, closed %v, %v", len(frames), got.closed, err)
	}
}

func TestLiveFramesLeaveAtOnce(t *testing.T) {
	var got memory
	frames := func(yield func(Frame, error) bool) {
		for sent := 1; sent <= 2 && yield(Frame{Mode: fast, PSDU: whole}, nil); sent++ {
			if len(got.frames()) != sent {
				t.Errorf("after frame %d a receiver has %d", sent, len(got.frames()))
			}
		}
	}
	if err := Run(t.Context(), Job{Frames: frames, Repeat: 1, Live: true, Rate: sdr.NativeRate, Gap: Margin, Open: got.open}); err != nil {
		t.Fatal(err)
	}
}

func TestHeldFramesAreSentUnlessALaterOneIsBad(t *testing.T) {
	for _, c := range []struct {
		hold time.Duration
		end  error
		want int
	}{{time.Second, nil, 3}, {time.Second, context.Canceled, 3}, {time.Second, io.ErrUnexpectedEOF, 0}, {time.Microsecond, io.ErrUnexpectedEOF, 3}} {
		var got memory
		frames := func(yield func(Frame, error) bool) {
			for range 3 {
				one(yield)
			}
			if c.end != nil {
				yield(Frame{}, c.end)
			}
		}
		err := Run(t.Context(), Job{Frames: frames, Repeat: 1, Hold: c.hold, Rate: sdr.NativeRate, Gap: Margin, Open: got.open})
		if !errors.Is(err, c.end) || len(got.frames()) != c.want || c.want == 0 && len(got.samples) > 0 {
			t.Errorf("%+v gives %d frames in %d samples, and %v", c, len(got.frames()), len(got.samples), err)
		}
	}
}

func TestAnInterruptedInputStillCountsItsBadFrames(t *testing.T) {
	var warnings string
	rules := Rules{FCS: FCSAsStated, Mode: fast, Unit: "line", Warn: func(message string) { warnings += message }}
	var end error
	for _, err := range rules.Frames(capture.ReadHex(io.MultiReader(strings.NewReader("0102030405\n"), iotest.ErrReader(context.Canceled)))) {
		end = err
	}
	if !errors.Is(end, context.Canceled) || !strings.Contains(warnings, "1 of 1 frames, from line 1 on: no valid FCS") {
		t.Errorf("%v, %q", end, warnings)
	}
}

func TestFramesKeepTheirRecordedTimes(t *testing.T) {
	const us = time.Microsecond
	airtime := fast.Airtime(len(whole))
	replay := func(times ...time.Duration) (starts []time.Duration, warnings string, err error) {
		rules := Rules{Mode: fast, KeepTiming: true, Gap: Margin, Unit: "packet", Warn: func(message string) { warnings = message }}
		frames := rules.Frames(func(yield func(capture.Packet, error) bool) {
			for i, at := range times {
				if !yield(capture.Packet{Number: i + 1, Bytes: whole, Time: time.Unix(1_700_000_000, 0).Add(at)}, nil) {
					return
				}
			}
		})
		var sent memory
		err = Run(t.Context(), Job{Frames: frames, Repeat: 2, Rate: sdr.NativeRate, Gap: Margin, Live: true, Timed: true, Open: sent.open})
		for _, frame := range sent.frames() {
			starts = append(starts, sdr.NativeRate.Duration(frame.Start)-Margin)
		}
		return starts, warnings, err
	}

	// An answer after a SIFS, a frame that overlaps it, one from before the first, and one on time again.
	got, warnings, err := replay(0, airtime+10*us, airtime+20*us, -5*us, 3000*us)
	want := []time.Duration{0, airtime + 10*us, 2*airtime + 60*us, 3*airtime + 110*us, 3000 * us}
	for _, start := range want {
		want = append(want, 3000*us+airtime+Margin+start)
	}
	if err != nil || !slices.EqualFunc(got, want, func(a, b time.Duration) bool { return (a - b).Abs() < us }) { // Airtime rounds up.
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
	if !strings.Contains(warnings, "2 of 5 frames, from packet 3 on") || !strings.Contains(warnings, (3*airtime+115*us).Round(us).String()+" late") {
		t.Errorf("the warning is %q", warnings)
	}
	for _, jump := range []time.Duration{2 * time.Hour, -2 * time.Hour} {
		if _, _, err := replay(0, jump); err == nil || !strings.HasPrefix(err.Error(), "packet 2: its time is") {
			t.Errorf("a jump of %v gives %v", jump, err)
		}
	}
	if _, _, err := apply(Rules{Mode: fast, KeepTiming: true}, capture.Packet{Bytes: whole}); err == nil {
		t.Error("a packet without a time was placed")
	}
}
