package dsss

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/zcradio/zcradio/sdr"
)

var native = ReceiverConfig{SampleRate: sdr.NativeRate}

func receiveAll(t testing.TB, config ReceiverConfig, blocks ...[]complex64) ([]Frame, Stats) {
	t.Helper()
	receiver, err := NewReceiver(config)
	if err != nil {
		t.Fatal(err)
	}
	var frames []Frame
	keep := func(batch []Frame) {
		for _, frame := range batch {
			frame.PSDU = bytes.Clone(frame.PSDU)
			frames = append(frames, frame)
		}
	}
	for _, block := range blocks {
		keep(receiver.Receive(block))
	}
	keep(receiver.Flush())
	return frames, receiver.Stats()
}

func countGood(frames []Frame, sent [][]byte) (good int) {
	for _, psdu := range sent {
		if slices.ContainsFunc(frames, func(f Frame) bool { return f.FCSOK && bytes.Equal(f.PSDU, psdu) }) {
			good++
		}
	}
	return good
}

func describe(frames []Frame) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d frames", len(frames))
	for _, f := range frames {
		fmt.Fprintf(&text, "\n%d-%d %v, %d bytes, FCS %t, truncated %t, %.1f dB, %.0f Hz, %.1f ppm, EVM %.3f",
			f.Start, f.End, f.Mode, len(f.PSDU), f.FCSOK, f.Truncated, f.SNR, f.CarrierOffset, f.ClockOffset, f.EVM)
	}
	return text.String()
}
