package dsss_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
)

var (
	native = dsss.ReceiverConfig{SampleRate: sdr.NativeRate}
	long11 = dsss.Mode{Rate: dsss.Rate11}
)

func seeded(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 80211)) }

// randomPSDU returns n bytes that end in their FCS.
func randomPSDU(random *rand.Rand, n int) []byte {
	body := make([]byte, n-4, n)
	for i := range body {
		body[i] = byte(random.Uint32())
	}
	return dsss.AppendFCS(body)
}

func modulate(t testing.TB, rate sdr.SampleRate, mode dsss.Mode, psdu []byte) []complex64 {
	t.Helper()
	transmitter, err := dsss.NewTransmitter(rate)
	if err != nil {
		t.Fatal(err)
	}
	samples, err := transmitter.Modulate(nil, mode, psdu)
	if err != nil {
		t.Fatal(err)
	}
	return samples
}

func receiveAll(t testing.TB, config dsss.ReceiverConfig, blocks ...[]complex64) ([]dsss.Frame, dsss.Stats) {
	t.Helper()
	receiver, err := dsss.NewReceiver(config)
	if err != nil {
		t.Fatal(err)
	}
	var frames []dsss.Frame
	keep := func(batch []dsss.Frame) {
		for _, frame := range batch {
			frames = append(frames, cloned(frame))
		}
	}
	for _, block := range blocks {
		keep(receiver.Receive(block))
	}
	keep(receiver.Flush())
	return frames, receiver.Stats()
}

func countGood(frames []dsss.Frame, sent [][]byte) (good int) {
	for _, psdu := range sent {
		if slices.ContainsFunc(frames, func(f dsss.Frame) bool { return f.FCSOK && bytes.Equal(f.PSDU, psdu) }) {
			good++
		}
	}
	return good
}

func describe(frames []dsss.Frame) string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d frames", len(frames))
	for _, f := range frames {
		fmt.Fprintf(&text, "\n%d-%d %v, %d bytes, FCS %t, truncated %t, %.1f dB, %.0f Hz, %.1f ppm, EVM %.3f",
			f.Start, f.End, f.Mode, len(f.PSDU), f.FCSOK, f.Truncated, f.SNR, f.CarrierOffset, f.ClockOffset, f.EVM)
	}
	return text.String()
}

func cloned(frame dsss.Frame) dsss.Frame {
	frame.PSDU = append([]byte{}, frame.PSDU...)
	return frame
}

func collect(frames *[]dsss.Frame) func(dsss.Frame) error {
	return func(frame dsss.Frame) error {
		*frames = append(*frames, cloned(frame))
		return nil
	}
}
