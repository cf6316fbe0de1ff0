//go:build linux

package main

import (
	"errors"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/node"
	"github.com/zcradio/zcradio/internal/node/doctor"
	"github.com/zcradio/zcradio/internal/stream/scan"
	"github.com/zcradio/zcradio/internal/testkit/rig"
	"github.com/zcradio/zcradio/internal/testkit/soapybench"
	"github.com/zcradio/zcradio/internal/testkit/standin"
)

// These name the devices of a bench of the test module.
const soapyA, soapyB, soapyC = "soapy:driver=zctest,serial=5d00a001", "soapy:driver=zctest,serial=5d00a002", "soapy:driver=zctest,serial=5d00a003"

func newSoapyBench(t *testing.T, devices ...soapybench.Kind) *soapybench.Bench {
	t.Parallel()
	return soapybench.New(t, soapybench.Options{Devices: devices})
}

func (p *process) waitForStream(chain *soapybench.Chain) *process {
	p.t.Helper()
	p.waitFor("its stream started", func() bool { return chain.Active.Load() != 0 })
	return p
}

// The devices grant another rate than is asked for, and the library has the older ABI.
func TestSoapyTxReachesRxInAnotherProcess(t *testing.T) {
	t.Parallel()
	bench := soapybench.New(t, soapybench.Options{Devices: []soapybench.Kind{soapybench.BladeRF, soapybench.USRP}, Rate: 22e6, OldLibrary: true})
	listener, sender := bench.Device(0), bench.Device(1)
	listener.Timeouts.Store(2)
	listener.LongestRead.Store(3000)
	listener.OverrunTicks.Store(44_000)
	frames, want := writeRadioFrames(t, 30)
	rx := startOnBench(t, bench, "zcradio rx "+soapyA+" --channel 11 --json --rx-gain LNA=9,PGA=12 --rx-antenna RX2 --device-channel 1")
	rx.waitToSay("zeros take their place")

	startOnBench(t, bench, "zcradio tx "+soapyB+" --channel 1 --beacon elsewhere").exits(exitDone, "2412 MHz, TX gain 0 dB, antenna TX1")
	startOnBench(t, bench, "zcradio tx soapy:driver=uhd --channel 11 --tx-gain 6 --tx-antenna TX2 --hex", frames).
		exits(exitDone, "grants 22 Msps in place of 20 Msps", "2462 MHz, TX gain 6 dB, antenna TX2")
	rx.waitForFrames(len(want)).signal(syscall.SIGINT).exits(exitDone, "overruns in all: 1", "time-outs in all: 2")

	expectRadioFrames(t, rx, want)
	if carrier := printed[radioFrame](rx)[0].Carrier; math.Abs(carrier-9000) > 200 {
		t.Errorf("a carrier offset of %g Hz, want 9000", carrier)
	}
	set := &listener.Receive
	got := []int64{set.GainDB[0].Load(), set.GainDB[1].Load(), set.Antenna.Load(), set.Channel.Load(), listener.Transmit.FrequencyHz.Load(), bench.NetworkSearches()}
	if want := []int64{9, 12, 1, 1, 0, 0}; !slices.Equal(got, want) || !listener.Idle() || !sender.Idle() {
		t.Errorf("got %v, want %v, and both idle", got, want)
	}
}

// Here all between the program and USB is Debian's: libSoapySDR, its HackRF module and libhackrf.
func TestSoapyTxReachesRxThroughDebiansHackRFModule(t *testing.T) {
	t.Parallel()
	if output, _ := exec.Command("SoapySDRUtil", "--info").Output(); !strings.Contains(string(output), "HackRFSupport") {
		rig.Lacking(t, "this test needs soapysdr-tools and soapysdr-module-hackrf", errors.New("the module is not listed"))
	}
	bench := standin.New(t, radioPair)
	device := func(radio int) string { return "soapy:driver=hackrf,buffers=60,serial=" + standin.Serial(radio) }
	frames, want := writeRadioFrames(t, 30)
	rx := listenOnBench(t, bench, "zcradio rx --channel 11 --json --rx-gain LNA=16,VGA=16", device(1))
	startOnBench(t, bench, "zcradio tx --channel 11 --hex", frames, device(0)).exits(exitDone, "2462 MHz, TX gain 0 dB")
	rx.waitForFrames(len(want))
	expectRadioFrames(t, rx, want)
	sender := bench.Radio(0)
	for _, emission := range bench.Emissions(0) {
		if emission.Gain != 0 || sender.FilterHz.Load() != 15e6 {
			t.Errorf("sent at a gain of %v dB through a filter of %d Hz", emission.Gain, sender.FilterHz.Load())
		}
	}
	startOnBench(t, bench, "zcradio node", device(0)).exits(exitFailure, "lacks full duplex and timestamps", "'zcradio node hackrf'")
	if expectIdle(t, sender); sender.TransmitStarts.Load() != 1 || bench.Radio(1).TransmitStarts.Load() != 0 || bench.Radio(1).Amp.Load() != 0 {
		t.Errorf("%d transmissions, want 1, or the receiver's amp is on", sender.TransmitStarts.Load())
	}
	rx.signal(syscall.SIGINT).exits(exitDone)
	expectIdle(t, bench.Radio(1))

	// This module tells of unplugging only by timing out, which takes less long on a clock at full speed.
	bench = standin.New(t, standin.Options{Radios: 2})
	// It also shuts libhackrf down after each job, under the program's own driver.
	startOnBench(t, bench, "zcradio sweep link --tx hackrf:a001 --frames 2 --vary tx-gain=0,1 --rx "+device(1), "--out", t.TempDir()).exits(exitDone)
	rx = listenOnBench(t, bench, "zcradio slots", device(1))
	bench.Radio(1).Unplugged.Store(1)
	rx.exits(exitFailure, "plugged")
}

func TestSoapySaysWhatIsMissingOrWrong(t *testing.T) {
	bench := newSoapyBench(t, soapybench.USRP, soapybench.Pluto, soapybench.HackRF)
	for line, c := range map[string]struct {
		code int
		text string
	}{
		"rx soapy:serial=7":                           {exitFailure, "matches serial=7: found driver=uhd,serial=5d00a001 and driver=hackrf,serial=5d00a003\n"},
		"rx soapy:uhd":                                {exitUsage, "write key=value"},
		"rx soapy --format cs8":                       {exitUsage, "native format"},
		"rx soapy --rx-gain LNA=3,40":                 {exitUsage, "must come first"},
		"rx soapy --rx-gain 70 --lna-gain 8":          {exitFailure, "--lna-gain is for a HackRF, and does nothing to a SoapySDR device"},
		"rx soapy:driver=plutosdr":                    {exitFailure, "4 to 7 Msps over USB"},
		"tx soapy --beacon a --channel 14":            {exitUsage, "--allow-out-of-band"},
		"node " + soapyB:                              {exitFailure, "lacks timestamps, which pipelined ZC needs: rx, slots"},
		"node soapy --timing hackrf":                  {exitUsage, "--timing duplex"},
		"node --rx soapy --tx soapy":                  {exitUsage, "is a whole DEVICE"},
		"doctor hackrf --tx soapy":                    {exitUsage, "soapy:driver=hackrf"},
		"doctor " + soapyC + " --tx " + soapyC:        {exitFailure, "cannot hear itself"},
		"doctor --tx soapy --channel 14 --tx-gain 10": {exitUsage, "--allow-out-of-band"},
	} {
		startOnBench(t, bench, "zcradio "+line).exits(c.code, c.text)
	}
	for i := range 3 {
		if len(bench.BurstStarts(i)) > 0 || bench.NetworkSearches() > 0 {
			t.Errorf("device %d transmitted, or the network was searched", i)
		}
	}
	bench.Env = append(bench.Env, "ZCRADIO_LIBSOAPYSDR=no-such-library")
	if p := startOnBench(t, bench, "zcradio rx soapy").exits(exitFailure, "cannot load libSoapySDR"); strings.Count(p.stderr.String(), "\n") != 1 {
		t.Error("it took more than a line")
	}
}

func TestSoapyServesSlotsScanAndTheExtcap(t *testing.T) {
	bench := newSoapyBench(t, soapybench.Lime, soapybench.USRP)
	listener := bench.Device(0)
	sender := startOnBench(t, bench, "zcradio tx "+soapyB+" --channel 11 --beacon hello --gap 1ms --repeat 0").waitForStream(&bench.Device(1).Transmit)

	listener.OverrunTicks.Store(bench.Ticks(20 * time.Millisecond))
	startOnBench(t, bench, "zcradio slots "+soapyA+" --channel 11 --duration 60ms").exits(exitDone, "lost samples 1 times", "unacked")

	// Zeros in place of the gap would count as idle, and sink the floor.
	listener.OverrunTicks.Store(bench.Ticks(200 * time.Millisecond))
	channels := printed[scan.Channel](startOnBench(t, bench, "zcradio scan "+soapyA+" --channels 1,11 --dwell 30ms --json").exits(exitDone))
	if quiet, busy := channels[0], channels[1]; !quiet.Quietest || quiet.Busy > 0.01 || math.Abs(float64(quiet.NoiseFloor+52)) > 0.5 ||
		len(busy.Networks) != 1 || busy.Networks[0].SSID != "hello" || busy.Busy < 0.15 {
		t.Errorf("got %+v", channels)
	}

	pcap := filepath.Join(t.TempDir(), "air.pcap")
	startOnBench(t, bench, "zcradio --extcap-config --extcap-interface zcradio-soapy").exits(exitDone, "{call=--args}", "{call=--rx-gain}")
	startOnBench(t, bench, "zcradio --capture --extcap-interface zcradio-soapy --args driver=lime --channel 11 --rx-gain 20 --duration 10ms --fifo", pcap).exits(exitDone)
	replay := filepath.Join(t.TempDir(), "replay_20Msps.cs8")
	succeed(t, nil, "tx --pcap", pcap, replay)
	if startOnBench(t, bench, "zcradio rx", replay).exits(exitDone, "hello"); listener.Receive.Gain() != 20 {
		t.Errorf("the extcap set a gain of %d dB", listener.Receive.Gain())
	}

	sender.signal(syscall.SIGINT).exits(exitDone)
	if !bench.Device(1).Idle() {
		t.Error("an interrupt left the transmitter on")
	}
	sender = startOnBench(t, bench, "zcradio tx "+soapyB+" --beacon hello --repeat 0").waitForStream(&bench.Device(1).Transmit)
	bench.Device(1).Unplugged.Store(1)
	sender.exits(exitFailure, "unplugged")
}

func TestSoapySweepLinkFollowsTheGainAndLeavesOutAGap(t *testing.T) {
	bench := newSoapyBench(t, soapybench.USRP, soapybench.BladeRF)
	line := "zcradio sweep link --rx " + soapyA + " --tx " + soapyB + " --frames 30 --json --rx-gain 12 --rx-antenna RX2 --out " + t.TempDir()
	rows := printed[linkRow](startOnBench(t, bench, line+" --vary tx-gain=0,35").exits(exitDone, "TX gain up to 35 dB\n", "at tx-gain=35: the receiver clips"))
	if rows[0].Loss+rows[0].Shortfall+rows[0].Clipped != 0 || rows[0].SNR < 20 || bench.Device(0).Receive.Gain() != 12 {
		t.Errorf("got %+v", rows)
	}
	bench.Device(0).OverrunInBurst.Store(1)
	bench.Device(0).OverrunTicks.Store(bench.Ticks(8 * time.Millisecond))
	if row := printed[linkRow](startOnBench(t, bench, line+" --vary tx-gain=3").exits(exitDone))[0]; row.Loss != 0 || row.Shortfall < 0.1 {
		t.Errorf("a gap was taken for loss: %+v", row)
	}
	startOnBench(t, bench, line+"/other --sample-rate 16M").exits(exitFailure, "grants 20 Msps in place of 16 Msps")
	startOnBench(t, bench, line+"/other --vary lna-gain=0,8").exits(exitUsage, "another kind of radio")
}

// soapyFindings runs doctor. Its exit code is left aside, since a busy machine fails the check of the CPU.
func soapyFindings(t *testing.T, bench *soapybench.Bench, line string) map[string]doctor.Finding {
	p := startOnBench(t, bench, "zcradio doctor --json --duration 100ms "+line)
	standin.WaitFor(t, "doctor to end", p.hasEnded)
	findings := map[string]doctor.Finding{}
	for _, finding := range printed[doctor.Finding](p) {
		findings[finding.Check] = finding
	}
	return findings
}

func expectValue(t *testing.T, f doctor.Finding, verdict doctor.Verdict, want, tolerance float64) {
	t.Helper()
	if f.Value == nil || math.Abs(*f.Value-want) > tolerance || f.Verdict != verdict {
		t.Errorf("%v, want %s and %g", f, verdict, want)
	}
}

func TestSoapyDoctorMeasuresTheDevices(t *testing.T) {
	bench := newSoapyBench(t, soapybench.USRP, soapybench.Lime, soapybench.Pluto)
	bench.Device(0).OverrunTicks.Store(bench.Ticks(2 * time.Millisecond))
	plain := soapyFindings(t, bench, "soapy:driver=uhd")
	expectValue(t, plain["usb"], doctor.Warning, 19.6e6, 0.02e6)
	expectValue(t, plain["noise floor"], doctor.Good, -52, 0.5)
	if !strings.Contains(plain["node"].Detail, "can run pipelined ZC") || len(bench.BurstStarts(0)) > 0 {
		t.Errorf("%v, or it transmitted", plain["node"])
	}
	if slow := soapyFindings(t, bench, soapyC); slow["usb"].Verdict != doctor.Failure || !strings.Contains(slow["node"].Detail, "lacks timestamps") {
		t.Errorf("on a Pluto: %v; %v", slow["usb"], slow["node"])
	}

	pair := soapyFindings(t, bench, soapyA+" --tx "+soapyB)
	expectValue(t, pair["probes"], doctor.Good, 5, 0)
	expectValue(t, pair["frequency"], doctor.Good, 9000/2437.0, 0.1)
	if leak := pair["leak"]; leak.Value == nil || *leak.Value < -40 || *leak.Value > -30 {
		t.Errorf("%v, want the LimeSDR's carrier", leak)
	}

	// With the half millisecond by which samples may be late and a block, 6 ms hold and 4 ms cannot.
	bench.Device(0).TransmitLatencyTicks.Store(bench.Ticks(4 * time.Millisecond))
	alone := soapyFindings(t, bench, soapyA+" --tx "+soapyA)
	for tries := 1; alone["lead"].Value == nil; tries++ { // A busy machine can miss even the longest lead.
		if alone = soapyFindings(t, bench, soapyA+" --tx "+soapyA); tries == 5 {
			t.Fatalf("%v", alone)
		}
	}
	expectValue(t, alone["tx to rx"], doctor.Good, 70/20e6, 0.1e-6)
	if lead := alone["lead"]; lead.Verdict != doctor.Warning || strings.Contains(lead.Detail, "down to 4ms") || *lead.Value < 6e-3 {
		t.Errorf("%v", lead)
	}
}

func TestSoapyThreeNodesConvergeAndHoldSevenMegabits(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	bench := newSoapyBench(t, soapybench.USRP, soapybench.BladeRF, soapybench.Lime)
	var nodes []*process
	for _, device := range []string{soapyA, soapyB, soapyC} {
		nodes = append(nodes, startOnBench(t, bench, "zcradio node --json --interval 100ms", device))
	}
	awaitConvergence(t, 3, nodes...)
	// A gap of known length costs the frames in it, and no node its slot.
	const intervals = 10
	before := stationReports(nodes...)
	bench.Device(0).OverrunTicks.Store(bench.Ticks(700 * time.Microsecond))
	var total float64
	for _, p := range nodes {
		from := len(before[lastReport(p).Station])
		p.waitFor("a second had passed", func() bool { return strings.Count(p.stdout.String(), "\n") >= from+intervals })
		reports := printed[node.Report](p)
		first, last := reports[from-1], reports[from+intervals-1]
		mbps := 8e-6 * node.MaxTestBytes * float64(last.Acked-first.Acked) / (last.Seconds - first.Seconds)
		if total += mbps; mbps < 2 || last.Reselections != first.Reselections || last.TimingLosses+last.MissedDeadlines+last.Underruns != 0 {
			t.Errorf("%.2f Mb/s from %+v to %+v", mbps, first, last)
		}
	}
	if t.Logf("%.2f Mb/s in all", total); total < 7 || lastReport(nodes[0]).Overruns != 1 {
		t.Errorf("want 7 Mb/s across an overrun")
	}
	for i, p := range nodes {
		if p.signal(syscall.SIGINT).exits(exitDone, "timing duplex, lead 3ms", "TX gain 0 dB"); !bench.Device(i).Idle() {
			t.Errorf("device %d still streams", i)
		}
	}
}

func TestSoapyANodeOnASlowDeviceSaysHowToFindItsLead(t *testing.T) {
	bench := newSoapyBench(t, soapybench.USRP)
	bench.Device(0).TransmitLatencyTicks.Store(bench.Ticks(20 * time.Millisecond))
	p := startOnBench(t, bench, "zcradio node soapy --interval 100ms")
	p.waitToSay("were late and were not sent; the radio does not tell by how much: 'zcradio doctor --tx'")
	p.signal(syscall.SIGINT).exits(exitDone)
}
