//go:build linux

package standin_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/zcradio/zcradio/internal/testkit/standin"
	"github.com/zcradio/zcradio/sdr"
)

// The HackRF project's own tools know nothing of zcradio. That they work shows that the stand-in is faithful.

func TestHackRFInfoDescribesEveryRadio(t *testing.T) {
	bench := standin.New(t, standin.Options{Radios: 2})
	output, err := bench.Command(t, "hackrf_info").CombinedOutput()
	if err != nil || strings.Contains(string(output), "failed") {
		t.Fatalf("%v\n%s", err, output)
	}
	for _, want := range []string{standin.Serial(0), standin.Serial(1), "(HackRF One)", "2022.09.1 (API:1.06)"} {
		if !strings.Contains(string(output), want) {
			t.Errorf("no %q in\n%s", want, output)
		}
	}
}

func TestHackRFTransferSendsAFileWholeAndOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var raw []byte
	var want []sdr.IQ8
	for range 700_000 {
		sample := sdr.IQ8{I: int8(1 + random.IntN(100)), Q: int8(-random.IntN(100))}
		want, raw = append(want, sample), append(raw, byte(sample.I), byte(sample.Q))
	}
	path := filepath.Join(t.TempDir(), "samples.cs8")
	if err := os.WriteFile(path, raw, 0o600); err != nil {
		t.Fatal(err)
	}

	bench := standin.New(t, standin.Options{Radios: 1})
	output, err := bench.Command(t, "hackrf_transfer", "-t", path, "-f", "2437000000", "-s", "20000000", "-x", "7", "-a", "1").CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	emissions := bench.Emissions(0)
	if len(emissions) != 1 || emissions[0].Gain != 7+11 {
		t.Fatalf("got %d emissions, want one at a gain of 18 dB", len(emissions))
	}
	if got := slices.DeleteFunc(emissions[0].Samples, func(s sdr.IQ8) bool { return s == sdr.IQ8{} }); !slices.Equal(got, want) {
		t.Errorf("the %d samples sent are not the file's %d", len(got), len(want))
	}
	if radio := bench.Radio(0); radio.Mode.Load() != standin.Off || radio.FilterHz.Load() != 15e6 || radio.Amp.Load() != 0 {
		t.Errorf("mode %d, filter %d Hz, amp %d: want off, the library's own 15 MHz, and off", radio.Mode.Load(), radio.FilterHz.Load(), radio.Amp.Load())
	}
}

func TestHackRFTransferReportsAnOverrun(t *testing.T) {
	bench := standin.New(t, standin.Options{Radios: 1})
	bench.Radio(0).Overruns.Once.Store(5000)
	output, err := bench.Command(t, "hackrf_transfer", "-r", os.DevNull, "-f", "2437000000", "-s", "20000000", "-n", "2000000", "-B").CombinedOutput()
	if err != nil || !strings.Contains(string(output), "1 overruns, longest 10016 bytes") {
		t.Fatalf("%v\n%s", err, output)
	}
}
