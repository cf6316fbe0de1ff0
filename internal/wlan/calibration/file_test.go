package calibration

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/wlan/profile"
)

func fixture(t testing.TB) string {
	text, err := os.ReadFile("testdata/version-1.toml")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestVersion1IsReadAndWrittenAsItWas(t *testing.T) {
	const µs = time.Microsecond
	want := Calibration{
		Receiver: "000000000000000057a2d1000000a001", Transmitter: "000000000000000057a2d1000000a002", Frequency: 2437e6,
		ReceiveRate: 18e6, TransmitRate: 16e6, TransmitTransfer: 32768, LNAGain: 24, VGAGain: 10, TXGain: 7, Timing: profile.SlowHackRF(),
		UsualDelay: 400 * µs, WorstDelay: 2500 * µs, Turnaround: 49800 * µs, ToTransmit: 41000 * µs, ToReceive: 12250 * µs, Jitter: 800 * µs,
		Overruns: Shortfalls{4, 20 * µs, 2 * time.Second}, Underruns: Shortfalls{Within: 2 * time.Second}, ClockOffset: -12.5, Leak: -28.4,
	}
	text := fixture(t)
	for _, saved := range []string{text, "\ufeff" + strings.ReplaceAll(text, "\n", "\r\n"), strings.Join(strings.Split(text, ""), "\x00") + "\x00"} {
		if got, err := Read(strings.NewReader(saved)); err != nil || got != want {
			t.Errorf("got %+v, %v", got, err)
		}
	}
	var written strings.Builder
	if err := want.Write(&written); err != nil || written.String() != text {
		t.Errorf("wrote %s: %v", &written, err)
	}
}

func TestAFaultIsNamed(t *testing.T) {
	for _, c := range []struct{ from, to, want string }{
		{"version = 1", "version = 2", "of version 2"},
		{"version = 1", "", "not a file from"},
		{"amp = false", "amp = 0", "amp must be true or false"},
		{"jitter_ms = 0.8", "", "jitter_ms is missing"},
		{"jitter_ms = 0.8", "jitter_ms = nan", "jitter_ms must be from 0"},
		{"jitter_ms = 0.8", "jitter_ms = 0,8", "line 25"},
		{"jitter_ms = 0.8", `jitter_ms = "0.8ms"`, "no quotes or unit"},
		{"jitter_ms = 0.8", "jitter_ms = 0.8\nbias_tee = true", `no key "bias_tee"`},
		{"tx_gain_db = 7", "tx_gain_db = 48", "from 0 to 47"},
		{"lna_gain_db = 24", "lna_gain_db = 20", "multiple of 8"},
		{`"hackrf-slow"`, `"standard"`, "timing must be"},
		{"a001", `\u001b`, "receiver must be a serial number"},
		{"# Measured", strings.Repeat("#", mostBytes), "not a file from"},
	} {
		if _, err := Read(strings.NewReader(strings.Replace(fixture(t), c.from, c.to, 1))); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.40q: got %v, want %q", c.to, err, c.want)
		}
	}
}

// FuzzRead checks that whatever is read survives writing.
func FuzzRead(f *testing.F) {
	f.Add(fixture(f))
	f.Add(strings.NewReplacer(`"hackrf-slow"`, `"none"`, "0.8", "1.23456789e-3", "false", "true").Replace(fixture(f)))
	f.Fuzz(func(t *testing.T, text string) {
		first, err := Read(strings.NewReader(text))
		if err != nil {
			return
		}
		var written strings.Builder
		if err := first.Write(&written); err != nil {
			t.Fatal(err)
		}
		if second, err := Read(strings.NewReader(written.String())); err != nil || second != first {
			t.Fatalf("%+v became %+v: %v", first, second, err)
		}
	})
}
