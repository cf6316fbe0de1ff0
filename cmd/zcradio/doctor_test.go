//go:build linux

package main

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/node/doctor"
	"github.com/zcradio/zcradio/internal/testkit/standin"
)

// examine returns doctor's findings by check. Those on speed depend on the machine, and so does its exit code.
func examine(t *testing.T, bench *standin.Bench, flags string) map[string]doctor.Finding {
	p := startOnBench(t, bench, "zcradio doctor --json --duration 100ms "+flags)
	standin.WaitFor(t, "doctor to end", p.hasEnded)
	findings, code := map[string]doctor.Finding{}, exitDone
	for _, finding := range printed[doctor.Finding](p) {
		if findings[finding.Check] = finding; finding.Verdict == doctor.Failure {
			code = exitFailure
		}
	}
	p.exits(code)
	return findings
}

func expectFinding(t *testing.T, findings map[string]doctor.Finding, check string, verdict doctor.Verdict, detail string) {
	t.Helper()
	if got := findings[check]; got.Verdict != verdict || !strings.Contains(got.Detail, detail) {
		t.Fatalf("%s: got %v, want %s with %q", check, got, verdict, detail)
	}
}

func TestDoctorMeasuresARadioWithoutTransmitting(t *testing.T) {
	t.Parallel()
	bench := standin.New(t, standin.Options{Radios: 1})
	bench.Radio(0).SwitchTicks.Store(standin.Ticks(30 * time.Millisecond))
	findings := examine(t, bench, "")
	expectFinding(t, findings, "library", doctor.Good, "libhackrf 20")
	expectFinding(t, findings, "radios", doctor.Good, standin.Serial(0))
	expectFinding(t, findings, "permissions", doctor.Good, "1 of 1")
	expectFinding(t, findings, "firmware", doctor.Good, "2022.09.1")
	expectFinding(t, findings, "noise floor", doctor.Good, "1.5 steps")
	expectFinding(t, findings, "dc", doctor.Good, "I +2.0 and Q -3.0")
	expectFinding(t, findings, "clipping", doctor.Good, "0.000%")
	if got := *findings["noise floor"].Value; math.Abs(got+35.5) > 0.5 {
		t.Errorf("a noise floor of %g dBFS, want -35.5", got)
	}
	if got := *findings["switch time"].Value; got < 0.030 || strings.Contains(findings["timing"].Detail, "--timing hackrf (") {
		t.Errorf("a switch of %g s, and %v", got, findings["timing"])
	}
	if expectIdle(t, bench.Radio(0)); bench.Radio(0).TransmitStarts.Load() != 0 {
		t.Error("doctor transmitted")
	}
}

func TestDoctorNamesAProAndOnlyWarnsOfBriefOverruns(t *testing.T) {
	t.Parallel()
	bench := standin.New(t, standin.Options{Radios: 1})
	bench.Radio(0).MakePro()
	bench.Radio(0).Overruns.Every(20*time.Millisecond, 20*time.Microsecond)
	findings := examine(t, bench, "--rx-sample-rate 16M")
	expectFinding(t, findings, "radio", doctor.Good, "HackRF Pro")
	expectFinding(t, findings, "board", doctor.Good, "ignores --filter")
	if rate := bench.Radio(0).RateMillihertz.Load(); rate != 16e9 {
		t.Errorf("received at %d mHz", rate)
	}
	expectFinding(t, findings, "usb", doctor.Warning, "each lost up to 20µs")
}

func TestDoctorNamesWhatIsWrong(t *testing.T) {
	t.Parallel()
	bench := standin.New(t, standin.Options{Radios: 2})
	bench.Radio(0).Overruns.Once.Store(100_000)
	bench.Radio(1).Forbidden.Store(1)
	findings := examine(t, bench, "--lna-gain 40 --vga-gain 24")
	expectFinding(t, findings, "permissions", doctor.Failure, "plugdev")
	expectFinding(t, findings, "usb", doctor.Failure, "does not hold")
	expectFinding(t, findings, "noise floor", doctor.Warning, "lower --vga-gain")
	expectFinding(t, findings, "clipping", doctor.Warning, "attenuation")

	bench.Radio(0).USBAPI.Store(0x0104)
	findings = examine(t, bench, "hackrf:a001 --lna-gain 8")
	expectFinding(t, findings, "firmware", doctor.Warning, "no shortfall counters")
	expectFinding(t, findings, "noise floor", doctor.Warning, "raise --lna-gain")

	bench.Radio(0).Unplugged.Store(1)
	bench.Radio(1).Unplugged.Store(1)
	expectFinding(t, examine(t, bench, ""), "radios", doctor.Failure, "no HackRF found")
}

func TestDoctorSavesASelfTestForNodeAndSim(t *testing.T) {
	t.Parallel()
	bench, saved := standin.New(t, standin.Options{Radios: 2}), t.TempDir()+"/desk.toml"
	const selfTest = "zcradio doctor --tx hackrf:a001 --duration 100ms --sample-rate 11M --save"
	p := startOnBench(t, bench, selfTest, saved)
	standin.WaitFor(t, "doctor to end", p.hasEnded)
	// The exit code depends on the speed of the machine.
	p.exits(p.command.ProcessState.ExitCode(), "this self-test transmits", "TX gain 0 dB, amp off", "5 of 5 heard", "no carrier shows", "use 8192 samples")
	if expectIdle(t, bench.Radio(0), bench.Radio(1)); bench.Radio(1).TransmitStarts.Load() != 0 {
		t.Error("the receiver transmitted")
	}
	succeed(t, nil, "sim --radio hackrf-pair --stations 1 --duration 10ms --calibration", saved)

	const fixture = "../../internal/wlan/calibration/testdata/version-1.toml"
	startOnBench(t, bench, "zcradio node hackrf:a002 --duration 50ms --vga-gain 20 --calibration", fixture).exits(exitDone, "TX gain 7 dB", "timing hackrf-slow")
	if r := bench.Radio(1); r.LNA.Load() != 24 || r.VGA.Load() != 20 || r.RateMillihertz.Load() != 18e9 {
		t.Errorf("the node had gains of %d and %d dB at %d mHz", r.LNA.Load(), r.VGA.Load(), r.RateMillihertz.Load())
	}
}
