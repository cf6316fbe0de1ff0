package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/zcradio/zcradio/internal/testkit"
)

var anyFlag = regexp.MustCompile(`--(format|skip-bytes|interleaved|sample-rate|offset|swap-iq)`)

func TestFilesAsUsersBringThemGetTheRightAdvice(t *testing.T) {
	for name, want := range map[string]struct {
		words, flags string
		frames       int
	}{
		"shorts_20Msps.cfile":         {"the samples are cs16, not cf32", "--format cs16", 2},
		"first_byte_lost_20Msps.cs8":  {"the first byte is lost", "--skip-bytes 1", 20},
		"two_channels_20Msps.sc16q11": {"interleaves 2 channels", "--interleaved 1/2", 2},
		"text_mode_20Msps.cs8":        {words: "on Windows, which turns each byte 0A into 0D 0A"},
		"very_weak_20Msps.cs8":        {words: "too weak.* raise the receive gain"},
		"ofdm_only_20Msps.cs8":        {words: "holds OFDM Wi-Fi .* which is not decoded"},
	} {
		path := testkit.SharedPath(t, "inputs/"+name)
		for _, line := range []string{"rx " + path, "rx - -s 20M --format " + name[strings.LastIndex(name, ".")+1:]} {
			stored := fileBytes(t, path)
			advice := regexp.MustCompile(`no good frame: .*`).FindString(execute(t, stored, line).stderr)
			advice, flags, _ := strings.Cut(advice, ": try ")
			if !regexp.MustCompile(want.words).MatchString(advice) || flags != want.flags || anyFlag.MatchString(advice) {
				t.Errorf("%s: %s, and the flags %q", line, advice, flags)
			}
			if flags != "" {
				if got := succeed(t, stored, line+" --json "+flags); strings.Count(got.goodPSDUs(t), "\n") != want.frames || anyFlag.MatchString(got.stderr) {
					t.Errorf("%s %s gives %+v", line, flags, got)
				}
			}
		}
	}
}

// With its first byte lost, the recording gives a few frames under --swap-iq.
func TestAFlagThatHalfWorksIsCorrected(t *testing.T) {
	got := execute(t, nil, "rx --swap-iq", testkit.SharedPath(t, "inputs/first_byte_lost_20Msps.cs8"))
	if !strings.HasSuffix(got.stderr, ": leave out --swap-iq and try --skip-bytes 1\n") || !strings.Contains(got.stderr, "gave 20 good frames") {
		t.Error(got.stderr)
	}
}

func TestTheTransmittersOwnFrameWithAWrongFCSIsNamed(t *testing.T) {
	samples := execute(t, nil, "tx - --fcs keep --rate 1 --hex", testkit.SharedPath(t, "inputs/bad_fcs.hex")).stdout
	got := execute(t, []byte(samples), "rx - --format cs8 -s 20M")
	if !strings.Contains(got.stderr, "1 frame examined came whole and clean, and so had a wrong FCS") || strings.Count(got.stderr, "\n") != 1 {
		t.Error(got.stderr)
	}
}
