//go:build linux

package main

import (
	"io"
	"net/http"
	"regexp"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/node"
	"github.com/zcradio/zcradio/internal/testkit/standin"
	"github.com/zcradio/zcradio/sdr"
)

// Nodes keep time by the host's clock, so their bench cannot wait for them. It runs slowly instead.
func newNodeBench(t *testing.T) *standin.Bench {
	if testing.Short() {
		t.Skip("takes seconds, and has deadlines that the race detector puts at risk")
	}
	t.Parallel()
	bench := standin.New(t, standin.Options{Radios: 2, Impatient: true, SpeedPercent: 33})
	bench.Radio(0).CrystalPPB.Store(20_000)
	bench.Radio(1).CrystalPPB.Store(-20_000)
	return bench
}

func lastReport(p *process) node.Report {
	reports := append([]node.Report{{}}, printed[node.Report](p)...)
	return reports[len(reports)-1]
}

func scrapeNode(t *testing.T, p *process) string {
	response, err := http.Get(regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(p.stderr.String()) + "/metrics")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	text, _ := io.ReadAll(response.Body)
	return string(text)
}

func TestTwoNodesExchangeData(t *testing.T) {
	bench := newNodeBench(t)
	a := startOnBench(t, bench, "zcradio node hackrf:a001 --json --interval 100ms --listen 127.0.0.1:0")
	b := startOnBench(t, bench, "zcradio node hackrf:a002 --json --interval 100ms")
	a.waitFor("both had sent a burst", func() bool { return min(lastReport(a).Acked, lastReport(b).Acked) >= 64 })

	overruns, acked := lastReport(a).Overruns, lastReport(a).Acked
	bench.Radio(0).Overrun.Store(20_000)
	a.waitFor("it counted the overrun", func() bool { return lastReport(a).Overruns > overruns })
	a.waitToSay("voids the slot count")
	a.waitFor("it had found a slot again", func() bool { return lastReport(a).Acked > acked+64 })
	if metrics := scrapeNode(t, a); !regexp.MustCompile(`(?m)^zcradio_slots_total\{kind="acked"\} [1-9]`).MatchString(metrics) {
		t.Errorf("no acknowledged slot in\n%s", metrics)
	}
	a.signal(syscall.SIGINT).exits(exitDone)
	b.signal(syscall.SIGTERM).exits(exitDone)

	expectIdle(t, bench.Radio(0), bench.Radio(1))
	ofA, ofB := lastReport(a), lastReport(b)
	if !ofA.Final || !ofB.Final || ofA.Delivered < ofB.Acked || ofB.Delivered < ofA.Acked {
		t.Errorf("the reports do not add up:\n%+v\n%+v", ofA, ofB)
	}
}

func TestNodesNameATimingMismatch(t *testing.T) {
	bench := newNodeBench(t)
	a := startOnBench(t, bench, "zcradio node hackrf:a001 --interval 100ms")
	b := startOnBench(t, bench, "zcradio node hackrf:a002 --interval 100ms --timing hackrf-slow --slots 2")
	a.waitToSay("node 02:7a:00:00:a0:02 runs with --timing hackrf-slow --slots 2, and this one with --timing hackrf --slots 4")
	b.waitToSay("node 02:7a:00:00:a0:01 runs with --timing hackrf --slots 4")
	a.signal(syscall.SIGINT).exits(exitDone)
	bench.Radio(1).Unplugged.Store(1)
	b.exits(exitFailure, "unplugged")
}

func TestANodeOnASlowRadioNamesItsMissedDeadlines(t *testing.T) {
	bench := newNodeBench(t)
	bench.Radio(0).SwitchTicks.Store(int64(sdr.NativeRate.Samples(50 * time.Millisecond)))
	slow := startOnBench(t, bench, "zcradio node hackrf:a001 --interval 100ms")
	slow.waitToSay("missed deadlines: 1 of 1 bursts")
	slow.signal(syscall.SIGINT).exits(exitDone)
	for _, emission := range bench.Emissions(0) {
		if slices.ContainsFunc(emission.Samples, func(s sdr.IQ8) bool { return s != sdr.IQ8{} }) {
			t.Fatal("a late burst was sent")
		}
	}
}
