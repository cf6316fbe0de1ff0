//go:build linux

package main

import (
	"encoding/hex"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/testkit/standin"
)

type radioFrame struct {
	PSDU    string  `json:"psdu"`
	Good    bool    `json:"fcs_ok"`
	Carrier float64 `json:"cfo_hz"`
}

// writeRadioFrames returns a file of frames in hex, and its lines.
func writeRadioFrames(t *testing.T, count int) (path string, lines []string) {
	random := rand.NewChaCha8([32]byte{})
	for range count {
		frame := make([]byte, 1020)
		_, _ = random.Read(frame)
		lines = append(lines, hex.EncodeToString(dsss.AppendFCS(frame)))
	}
	path = filepath.Join(t.TempDir(), "frames.hex")
	if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	return path, lines
}

func expectRadioFrames(t *testing.T, rx *process, want []string) {
	t.Helper()
	if got := printed[radioFrame](rx); !slices.EqualFunc(got, want, func(f radioFrame, psdu string) bool { return f.Good && f.PSDU == psdu }) {
		t.Fatalf("the %d frames received are not the %d sent", len(got), len(want))
	}
}

// listenOnBench starts a program that receives with the second radio.
func listenOnBench(t *testing.T, bench *standin.Bench, line string, more ...string) *process {
	p := startOnBench(t, bench, line, more...)
	p.waitForMode(bench.Radio(1), standin.Receiving)
	return p
}

func (p *process) waitForFrames(count int) *process {
	p.t.Helper()
	p.waitFor("all frames came", func() bool { return strings.Count(p.stdout.String(), "\n") >= count })
	return p
}

// A receiver on a busy machine has 1.6 s of queue at this speed.
var radioPair = standin.Options{Radios: 2, SpeedPercent: 25}

func TestRadioTxReachesRxInAnotherProcess(t *testing.T) {
	t.Parallel()
	bench, dir := standin.New(t, radioPair), t.TempDir()
	bench.Radio(0).CrystalPPB.Store(20_000)
	frames, want := writeRadioFrames(t, 30)
	pcap, recording := filepath.Join(dir, "air.pcap"), filepath.Join(dir, "air.sigmf-meta")
	rx := listenOnBench(t, bench, "zcradio rx hackrf:a002 --channel 11 --json --pcap", pcap, "--record", recording)

	startOnBench(t, bench, "zcradio tx hackrf --channel 1 --beacon elsewhere").exits(exitDone)
	startOnBench(t, bench, "zcradio tx hackrf --channel 11 --hex", frames).exits(exitDone, "2462 MHz, TX gain 0 dB, amp off")
	startOnBench(t, bench, "zcradio tx hackrf --channel 11 --ppm 20 --rate 5.5 --short-preamble --hex", frames).exits(exitDone)
	want = append(want, want...)
	rx.waitForFrames(len(want)).signal(syscall.SIGINT).exits(exitDone)

	expectRadioFrames(t, rx, want)
	expectIdle(t, bench.Radio(0), bench.Radio(1))
	if got := printed[radioFrame](rx); math.Abs(got[0].Carrier-49240) > 500 || math.Abs(got[59].Carrier) > 500 {
		t.Errorf("carrier offsets of %g and %g Hz, want 20 ppm and then none", got[0].Carrier, got[59].Carrier)
	}
	for _, emission := range bench.Emissions(0) {
		if emission.Gain != 0 {
			t.Errorf("sent at a gain of %v dB, want the lowest", emission.Gain)
		}
	}
	if sent, heard := bench.Radio(0).FilterHz.Load(), bench.Radio(1).FilterHz.Load(); sent != 15e6 || heard != 20e6 {
		t.Errorf("filters of %d Hz to send and %d Hz to receive", sent, heard)
	}
	if starts := bench.Radio(1).TransmitStarts.Load(); starts != 0 {
		t.Errorf("rx transmitted %d times", starts)
	}
	expectRadioFrames(t, startOnBench(t, bench, "zcradio rx --json", recording).exits(exitDone), want)
	expectPcapHolds(t, bench, pcap, want)
}

func expectPcapHolds(t *testing.T, bench *standin.Bench, pcap string, want []string) {
	t.Helper()
	replay := filepath.Join(t.TempDir(), "replay_20Msps.cs8")
	startOnBench(t, bench, "zcradio tx --pcap", pcap, replay).exits(exitDone)
	expectRadioFrames(t, startOnBench(t, bench, "zcradio rx --json", replay).exits(exitDone), want)
}

func TestRadioHackRFTransferPlaysOursAndRecordsForUs(t *testing.T) {
	t.Parallel()
	bench, dir := standin.New(t, radioPair), t.TempDir()
	frames, want := writeRadioFrames(t, 30)
	ours, theirs := filepath.Join(dir, "ours_20Msps.cs8"), filepath.Join(dir, "theirs_20Msps.cs8")
	const tuning = "hackrf_transfer -f 2437000000 -s 20000000 "

	startOnBench(t, bench, "zcradio tx --hex", frames, ours).exits(exitDone)
	rx := listenOnBench(t, bench, "zcradio rx hackrf:a002 --json")
	startOnBench(t, bench, tuning+"-d a001 -t", ours).exits(exitDone)
	expectRadioFrames(t, rx.waitForFrames(len(want)).signal(syscall.SIGTERM).exits(exitDone), want)

	recorder := listenOnBench(t, bench, tuning+"-d a002 -l 16 -g 16 -r", theirs)
	startOnBench(t, bench, "zcradio tx hackrf:a001 --hex", frames).exits(exitDone)
	size := func() int64 {
		info, _ := os.Stat(theirs)
		return info.Size()
	}
	sofar := size()
	recorder.waitFor("the queued transfers were written", func() bool { return size() > sofar+5<<18 })
	recorder.signal(syscall.SIGINT).exits(exitDone)
	expectRadioFrames(t, startOnBench(t, bench, "zcradio rx --json", theirs).exits(exitDone), want)
}

func TestRadioTxSendsEachFrameOfASlowPipe(t *testing.T) {
	t.Parallel()
	bench := standin.New(t, radioPair)
	_, want := writeRadioFrames(t, 3)
	rx := listenOnBench(t, bench, "zcradio rx hackrf:a002 --json")
	tx := startOnBench(t, bench, "zcradio tx hackrf:a001 --hex -")
	for i, line := range want {
		_, _ = io.WriteString(tx.stdin, line+"\n")
		rx.waitForFrames(i + 1)
		tx.waitForMode(bench.Radio(0), standin.Off)
	}
	_ = tx.stdin.Close()
	tx.exits(exitDone)
	expectRadioFrames(t, rx.signal(syscall.SIGINT).exits(exitDone), want)
}

func TestRadioFaultsEndRxWithItsFilesWhole(t *testing.T) {
	t.Parallel()
	for want, inject := range map[string]func(*standin.Radio){
		"unplugged":          func(r *standin.Radio) { r.Unplugged.Store(1) },
		"stopped responding": func(r *standin.Radio) { r.Stalled.Store(1) },
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			bench, dir := standin.New(t, standin.Options{Radios: 2, SpeedPercent: 50}), t.TempDir()
			frames, sent := writeRadioFrames(t, 3)
			pcap, recording := filepath.Join(dir, "air.pcap"), filepath.Join(dir, "air.wav")
			rx := listenOnBench(t, bench, "zcradio rx hackrf:a002 --json --pcap", pcap, "--record", recording)
			startOnBench(t, bench, "zcradio tx hackrf:a001 --hex", frames).exits(exitDone)
			rx.waitForFrames(len(sent))
			inject(bench.Radio(1))
			rx.exits(exitFailure, want)

			replay := startOnBench(t, bench, "zcradio rx --json", recording).exits(exitDone)
			if expectRadioFrames(t, replay, sent); replay.stderr.String() != "" {
				t.Error("the recording is not whole")
			}
			expectPcapHolds(t, bench, pcap, sent)
		})
	}
}

func TestRadioSignalsAndFaultsEndTx(t *testing.T) {
	t.Parallel()
	bench := standin.New(t, standin.Options{Radios: 1})
	radio := bench.Radio(0)
	radio.Firmware2026.Store(1)
	start := func(repeat int) *process {
		tx := startOnBench(t, bench, fmt.Sprint("zcradio tx hackrf --beacon hello --amp --bias-tee --tx-gain 3 --repeat ", repeat))
		tx.waitForMode(radio, standin.Transmitting)
		return tx
	}
	start(0).signal(syscall.SIGINT).exits(exitDone, "TX gain 3 dB, amp on")
	expectIdle(t, radio)
	start(10_000).signal(syscall.SIGTERM).exits(exitFailure, "interrupted")
	expectIdle(t, radio)
	if !signal.Ignored(syscall.SIGHUP) {
		start(0).signal(syscall.SIGHUP).exits(exitDone)
		expectIdle(t, radio)
	}
	tx := start(0)
	radio.Unplugged.Store(1)
	tx.exits(exitFailure, "unplugged")
}

func TestRadioShortfallsAreShown(t *testing.T) {
	t.Parallel()
	bench := standin.New(t, radioPair)
	bench.Radio(0).Overruns.Once.Store(1000)
	startOnBench(t, bench, "zcradio rx hackrf --duration 30ms").exits(exitDone, "overrun: samples were lost near 0.000 s", "overruns in all: 1;")
	bench.Radio(0).Underruns.Once.Store(1000)
	startOnBench(t, bench, "zcradio tx hackrf --beacon hello").exits(exitDone, "underruns in all: 1;")
	bench.Radio(0).USBAPI.Store(0x0104)
	startOnBench(t, bench, "zcradio rx hackrf --duration 30ms").exits(exitDone, "warning: no shortfall counters")
}

func TestRadioTransmitsOutOfBandOnlyWhenTold(t *testing.T) {
	t.Parallel()
	bench := standin.New(t, standin.Options{Radios: 1})
	for _, line := range []string{"tx hackrf --beacon a --channel 14", "tx hackrf --beacon a --frequency 915M", "node hackrf --frequency 2400M"} {
		startOnBench(t, bench, "zcradio "+line).exits(exitUsage, "--allow-out-of-band")
	}
	startOnBench(t, bench, "zcradio rx hackrf --frequency 915M --duration 10ms").exits(exitDone)
	if starts := bench.Radio(0).TransmitStarts.Load(); starts != 0 {
		t.Fatalf("transmitted %d times", starts)
	}
	startOnBench(t, bench, "zcradio tx hackrf --beacon a --frequency 915M --allow-out-of-band").exits(exitDone)
	if radio := bench.Radio(0); radio.TransmitStarts.Load() != 1 || radio.FrequencyHz.Load() != 915e6 {
		t.Errorf("%d transmissions at %d Hz", radio.TransmitStarts.Load(), radio.FrequencyHz.Load())
	}
}

func TestRadioSlotsCountsTrueMiniSlots(t *testing.T) {
	t.Parallel()
	type slot struct {
		Kind  string `json:"kind"`
		Count int    `json:"count"`
	}
	bench := standin.New(t, radioPair)
	slots := listenOnBench(t, bench, "zcradio slots hackrf:a002 --json")
	start := bench.Now()
	slots.waitFor("it had heard the noise", func() bool { return bench.Now() > start+50*time.Millisecond })
	frames, _ := writeRadioFrames(t, 20)
	startOnBench(t, bench, "zcradio tx hackrf:a001 --gap 170us --hex", frames).exits(exitDone) // the gap of 30 µs, and 7 slots
	slots.waitFor("all frames came", func() bool { return strings.Count(slots.stdout.String(), "unacked") >= 20 })
	bench.Radio(1).Overruns.Once.Store(1000)
	slots.waitToSay("overrun")
	slots.signal(syscall.SIGINT).exits(exitDone, "no slot was counted across a loss")

	got := printed[slot](slots)
	got = got[slices.Index(got, slot{"unacked", 1}):]
	if want := slices.Repeat([]slot{{"unacked", 1}, {"idle", 7}}, 20)[:39]; !slices.Equal(got[:39], want) {
		t.Errorf("got %v", got)
	}
	expectIdle(t, bench.Radio(1))
}
