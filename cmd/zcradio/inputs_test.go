// This file runs the commands on files as users bring them.

package main

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/zcradio/zcradio/internal/dsp/resample"
	"github.com/zcradio/zcradio/internal/testkit"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

func TestRecordingsAsUsersBringThem(t *testing.T) {
	for _, c := range []struct {
		name, flags, warning string
		// pipeFlags stand in for what a pipe lacks. "-" means that it cannot take the file.
		pipeFlags string
		frequency sdr.Frequency
	}{
		{name: "HackRF-20240102_030405-2_4GHz-20MSps-20MHz.complex16s", pipeFlags: "-", frequency: 2400e6},
		{name: "gzip_20Msps.cs8.gz", pipeFlags: "--format cs8 -s 20M"},
		{name: "sdrangel.sdriq", frequency: 2437e6},
		{name: "meta_sink_20Msps.cfile"},
		{name: "leading_nan_20Msps.fc32", pipeFlags: "--format cf32 -s 20M", warning: "sample 0 is NaN"},
		{name: "wrapped.sigmf-meta", pipeFlags: "-"},
		{name: "wrapped.sigmf-meta", flags: "--format cf32 -s 20M", pipeFlags: "-"},
		{name: "two_channels_20Msps.sc16q11", flags: "--interleaved 1/2", pipeFlags: "--format sc16q11 -s 20M"},
	} {
		path, pcap := testkit.SharedPath(t, "inputs/"+c.name), filepath.Join(t.TempDir(), "x.pcap")
		got := succeed(t, nil, "rx --json "+c.flags, "--pcap", pcap, path)
		if strings.Count(got.goodPSDUs(t), "\n") != 2 || !strings.Contains(got.stderr, c.warning) || strings.Count(got.stderr, "\n") != min(len(c.warning), 1) {
			t.Errorf("%s gives %+v", c.name, got)
		}
		// The channel follows the headers of the file and the packet, and radiotap's timer, flags and rate.
		const channelAt = 24 + 16 + 18
		if written := fileBytes(t, pcap); c.frequency != 0 && sdr.Frequency(binary.LittleEndian.Uint16(written[channelAt:]))*1e6 != c.frequency {
			t.Errorf("%s is not captured at %v", c.name, c.frequency)
		}
		if c.pipeFlags != "-" {
			if piped := succeed(t, fileBytes(t, path), "rx - --json "+c.flags+" "+c.pipeFlags); piped.stdout != got.stdout {
				t.Errorf("%s through a pipe gives %+v", c.name, piped)
			}
		}
		impaired := succeed(t, nil, "impair --snr 30 --out-format cs16 "+c.flags, path, "-")
		if again := succeed(t, []byte(impaired.stdout), "rx - --json --format cs16 -s 20M"); again.goodPSDUs(t) != got.goodPSDUs(t) {
			t.Errorf("%s, once impaired, gives %+v", c.name, again)
		}
		if slots := succeed(t, nil, "slots "+c.flags, path); !strings.Contains(slots.stdout, "0 acked, 2 unacked") {
			t.Errorf("%s has the slots %+v", c.name, slots)
		}
	}
}

func TestCapturesAsUsersBringThem(t *testing.T) {
	for name, c := range map[string]struct {
		rates   []float64
		warning string
	}{
		"vendor_namespace.pcap": {rates: []float64{1, 1}}, "prism.pcap": {rates: []float64{1}}, "ppi.pcap": {rates: []float64{1}},
		"he_rate.pcap": {[]float64{11}, "a rate that 802.11b lacks"},
	} {
		sent := succeed(t, nil, "tx - --pcap", testkit.SharedPath(t, "inputs/"+name))
		frames := succeed(t, []byte(sent.stdout), "rx - --json --format cs8 -s 20M").frames(t)
		if !slices.EqualFunc(frames, c.rates, func(frame frameLine, rate float64) bool { return frame.FCSOK && frame.RateMbps == rate }) ||
			!strings.Contains(sent.stderr, c.warning) || (sent.stderr == "") != (c.warning == "") {
			t.Errorf("%s gives %+v and %q", name, frames, sent.stderr)
		}
	}
}

func TestKeepTimingGivesBackTheSameSamples(t *testing.T) {
	pcap := filepath.Join(t.TempDir(), "x.pcap")
	original := succeed(t, []byte(sampleHex()), "tx - --hex - --rate 2 --gap 10us").stdout
	succeed(t, []byte(original), "rx - --format cs8 -s 20M --pcap", pcap)
	for _, source := range []string{pcap, "-"} {
		if replayed := succeed(t, fileBytes(t, pcap), "tx - --keep-timing --pcap", source); replayed != (outcome{stdout: original}) {
			t.Errorf("%s gives %d bytes for %d, and %q", source, len(replayed.stdout), len(original), replayed.stderr)
		}
	}
	if got := execute(t, nil, "tx - --keep-timing --beacon x"); got.code != exitUsage || !strings.Contains(got.stderr, "needs --pcap") {
		t.Errorf("a beacon gives %+v", got)
	}
}

// recordAt stores a recording of 40 Msps as a radio would at a lower rate, behind its filter.
func recordAt(t *testing.T, rate sdr.SampleRate, cf32 string) (path string) {
	t.Helper()
	const margin = 200
	fast := make([]complex64, len(cf32)/8+2*margin)
	iqfile.CF32.Decode(fast[margin:], []byte(cf32))
	step := float64(40e6 / rate)
	slow := make([]complex64, int(float64(len(cf32)/8)/step))
	resample.New(resample.LowPass(0.45/step, 64, 5), step, 64).Run(slow, fast, margin, step)
	path = filepath.Join(t.TempDir(), "x.wav")
	w, err := iqfile.Create(path, iqfile.Metadata{SampleRate: rate})
	if err != nil || w.Write(slow) != nil || w.Close() != nil {
		t.Fatal("the recording was not written", err)
	}
	return path
}

func TestRecordingsUnderASampleAChip(t *testing.T) {
	for _, mbps := range []string{"1", "11"} {
		fast := succeed(t, []byte(sampleHex()), "tx - --hex - -s 40M --format cf32 --gap 200us --rate", mbps).stdout
		want := succeed(t, []byte(fast), "rx - --json -s 40M --format cf32").frames(t)
		for _, rate := range []sdr.SampleRate{8e6, 10e6} {
			path, copied := recordAt(t, rate, fast), filepath.Join(t.TempDir(), "copy.wav")
			got := succeed(t, nil, "rx --json --record", copied, path)
			inPlace := func(sample int64, original frameLine) bool {
				return math.Abs(float64(sample)-float64(original.Sample)*float64(rate)/40e6) < 0.5e-6*float64(rate)
			}
			same := func(a, b frameLine) bool { return a.FCSOK && a.PSDU == b.PSDU && inPlace(a.Sample, b) }
			if !slices.EqualFunc(got.frames(t), want, same) || !strings.Contains(got.stderr, "upsampled") || !slices.Equal(fileBytes(t, copied), fileBytes(t, path)) {
				t.Errorf("%s Mb/s at %v gives %+v", mbps, rate, got)
			}
			succeed(t, nil, "impair --snr 30", path, copied)
			if impaired := succeed(t, nil, "rx --json", copied); !slices.EqualFunc(impaired.frames(t), want, same) || len(fileBytes(t, copied)) != len(fileBytes(t, path)) {
				t.Errorf("%s Mb/s at %v, once impaired, gives %+v", mbps, rate, impaired)
			}
			var starts []int64
			for line := range strings.Lines(succeed(t, nil, "slots --json", path).stdout) {
				var slot frameLine
				if json.Unmarshal([]byte(line), &slot) == nil && strings.Contains(line, "unacked") {
					starts = append(starts, slot.Sample)
				}
			}
			if !slices.EqualFunc(starts, want, func(sample int64, original frameLine) bool {
				return math.Abs(float64(sample)/float64(rate)-float64(original.Sample)/40e6) < 3e-6
			}) {
				t.Errorf("%s Mb/s at %v has slots at %v", mbps, rate, starts)
			}
		}
	}
}
