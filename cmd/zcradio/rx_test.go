package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/testkit"
)

// outcome is what a command line gave.
type outcome struct {
	code           int
	stdout, stderr string
}

// execute runs a command line in this process. Its words are parted by spaces.
func execute(t *testing.T, stdin []byte, line string, more ...string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	code := run(t.Context(), append(strings.Fields(line), more...), bytes.NewReader(stdin), &stdout, &stderr)
	return outcome{code, stdout.String(), stderr.String()}
}

// succeed is execute for a command that must be done.
func succeed(t *testing.T, stdin []byte, line string, more ...string) outcome {
	t.Helper()
	got := execute(t, stdin, line, more...)
	if got.code != exitDone {
		t.Fatalf("%s %s: exit code %d: %s", line, more, got.code, got.stderr)
	}
	return got
}

type frameLine struct {
	Sample   int64
	RateMbps float64 `json:"rate_mbps"`
	Preamble string
	FCSOK    bool `json:"fcs_ok"`
	PSDU     string
}

func (o outcome) frames(t *testing.T) (frames []frameLine) {
	t.Helper()
	for line := range strings.Lines(o.stdout) {
		var frame frameLine
		if err := json.Unmarshal([]byte(line), &frame); err != nil {
			t.Fatalf("%v in %q", err, line)
		}
		frames = append(frames, frame)
	}
	return frames
}

// goodPSDUs returns the good frames as the lines of a file of hex.
func (o outcome) goodPSDUs(t *testing.T) (lines string) {
	t.Helper()
	for _, frame := range o.frames(t) {
		if frame.FCSOK {
			lines += frame.PSDU + "\n"
		}
	}
	return lines
}

func fileBytes(t *testing.T, path string) []byte {
	t.Helper()
	contents, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return contents
}

// sampleHex is three frames that Wireshark can take apart: an ACK, an RTS and an ARP request.
func sampleHex() string {
	const a, b = "\x02\x00\x00\x00\x00\x01", "\x02\x00\x00\x00\x00\x02"
	const arp = "\xaa\xaa\x03\x00\x00\x00\x08\x06\x00\x01\x08\x00\x06\x04\x00\x01" + b + "\x0a\x00\x00\x02" + a + "\x0a\x00\x00\x01"
	var lines string
	for _, frame := range []string{"\xd4\x00\x00\x00" + a, "\xb4\x00\x10\x00" + a + b, "\x08\x00\x00\x00" + a + b + a + "\x00\x00" + arp} {
		lines += fmt.Sprintf("%x\n", dsss.AppendFCS([]byte(frame)))
	}
	return lines
}

// soraStem names the independent recordings of a mode, as in "5m5_short".
func soraStem(mode dsss.Mode) string {
	whole, half, _ := strings.Cut(fmt.Sprint(mode.Rate.Mbps()), ".")
	return fmt.Sprintf("%sm%s_%v", whole, half, mode.Preamble)
}

func modeFlags(mode dsss.Mode) string {
	return fmt.Sprintf("--rate %g --short-preamble=%v", mode.Rate.Mbps(), mode.Preamble == dsss.ShortPreamble)
}

func TestRxReturnsEveryFrameOfTheIndependentTransmitter(t *testing.T) {
	folder := testkit.SharedPath(t, "vectors/sora")
	want := string(fileBytes(t, filepath.Join(folder, "psdus.hex")))
	for _, mode := range dsss.Modes() {
		for _, ending := range []string{"_chips_11Msps.cs8", "_44Msps.cs8"} {
			name := soraStem(mode) + ending
			got := succeed(t, nil, "rx --json", filepath.Join(folder, name))
			otherMode := func(f frameLine) bool { return f.RateMbps != mode.Rate.Mbps() || f.Preamble != mode.Preamble.String() }
			if frames := got.frames(t); len(frames) != 6 || got.goodPSDUs(t) != want || slices.ContainsFunc(frames, otherMode) {
				t.Errorf("%s gives\n%.2000s%s", name, got.stdout, got.stderr)
			}
		}
	}
}

func TestRxRecoversCollidedFramesUnlessToldNotTo(t *testing.T) {
	stem := filepath.Join(testkit.SharedPath(t, "vectors/moving"), "collision_11m")
	got := succeed(t, nil, "rx --json", stem+"_20Msps.cs8")
	if got.goodPSDUs(t) != string(fileBytes(t, stem+".hex")) || strings.Count(got.stdout, `"collided_with"`) != 16 {
		t.Errorf("got\n%.2000s%s", got.stdout, got.stderr)
	}
	if got := succeed(t, nil, "rx --no-cancel", stem+"_20Msps.cs8"); !strings.Contains(got.stdout, ": 8 good,") || strings.Contains(got.stdout, "collided") {
		t.Errorf("with --no-cancel\n%s", got.stdout)
	}
}

func TestTxEqualsTheIndependentTransmitterChipForChip(t *testing.T) {
	folder := testkit.SharedPath(t, "vectors/sora")
	// quadrant returns a cs8 sample's phase in quarter turns, or -1 for silence.
	quadrant := func(sample []byte) int {
		if sample[0] == 0 && sample[1] == 0 {
			return -1
		}
		return int(math.Round(math.Atan2(float64(int8(sample[1])), float64(int8(sample[0])))/(math.Pi/2))) & 3
	}
	for _, mode := range dsss.Modes() {
		theirs := fileBytes(t, filepath.Join(folder, soraStem(mode)+"_chips_11Msps.cs8"))
		ours := []byte(succeed(t, nil, "tx - --sample-rate 11M "+modeFlags(mode), "--hex", filepath.Join(folder, "psdus.hex")).stdout)
		if len(ours) != len(theirs) {
			t.Fatalf("%v: %d bytes, want %d", mode, len(ours), len(theirs))
		}
		// Each frame may be turned as a whole.
		for i, turn := 0, -1; i < len(ours); i += 2 {
			got, want := quadrant(ours[i:]), quadrant(theirs[i:])
			if got < 0 || want < 0 {
				turn = -1
			} else if turn < 0 {
				turn = (got - want) & 3
			}
			if turn < 0 && got != want || turn >= 0 && (got-want)&3 != turn {
				t.Fatalf("%v: chip %d differs", mode, i/2)
			}
		}
	}
}

func TestOneSignalSavedInAnyWayGivesTheSameFrames(t *testing.T) {
	folder := t.TempDir()
	original := filepath.Join(folder, "original_20Msps.cs8")
	succeed(t, []byte(sampleHex()), "tx --hex - --rate 5.5", original)
	want := succeed(t, nil, "rx --json", original)
	if want.goodPSDUs(t) != sampleHex() || want.stderr != "" {
		t.Fatalf("got %+v", want)
	}

	for _, name := range []string{"x_20Msps.CU8", "x_20Msps.sc16", "x_20Msps.c32", "x_20Msps.cfile", "x.wav", "x.sigmf-data", "x.sigmf"} {
		path := filepath.Join(folder, name)
		succeed(t, nil, "rx", original, "--record", path)
		if got := succeed(t, nil, "rx --json", path); got != want {
			t.Errorf("%s gives %+v", name, got)
		}
	}
	for _, format := range []string{"cs8", "cu8", "cs16", "cf32", "cf64_be", "wav"} {
		piped := succeed(t, []byte(sampleHex()), "tx - --hex - --rate 5.5 --format", format).stdout
		if got := succeed(t, []byte(piped), "rx - --json --sample-rate 20e6 --format", format); got.goodPSDUs(t) != sampleHex() || got.stderr != "" {
			t.Errorf("%s through a pipe gives %+v", format, got)
		}
	}
}

func TestFramesBeforeAFaultAreNotLost(t *testing.T) {
	samples := []byte(succeed(t, []byte(sampleHex()), "tx - --hex - --format cf32").stdout)
	huge := bytes.Repeat([]byte{0xfe}, 1<<17)
	for _, c := range []struct {
		tail  []byte
		code  int
		words string
	}{
		{huge, exitFailure, "not floats"},
		{huge[:3], exitDone, "ends in the middle of a sample"},
	} {
		path, contents := filepath.Join(t.TempDir(), "x_20Msps.cf32"), slices.Concat(samples, c.tail)
		if err := os.WriteFile(path, contents, 0o644); err != nil {
			t.Fatal(err)
		}
		for _, source := range []string{path, "-"} {
			got := execute(t, contents, "rx --json --format cf32 --sample-rate 20M --pcap", path+".pcap", source)
			if got.code != c.code || got.goodPSDUs(t) != sampleHex() || !strings.Contains(got.stderr, c.words) || strings.Count(got.stderr, "\n") > 2 {
				t.Errorf("%s gives %+v", source, got)
			}
			if again := succeed(t, nil, "tx - --format cf32 --pcap", path+".pcap"); again.stdout != string(samples) {
				t.Errorf("the capture from %s does not hold the three frames", source)
			}
		}
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	for _, cmd := range commands("") {
		if help := succeed(t, nil, "help", cmd.Name()).stdout; !strings.Contains(help, "Examples:") || !strings.Contains(cmd.Example, "zcradio "+cmd.Name()) {
			t.Errorf("%s has no example", cmd.Name())
		}
	}
}
