//go:build linux

package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"regexp"
	"slices"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/zcradio/zcradio/internal/node"
	"github.com/zcradio/zcradio/internal/testkit/standin"
	"github.com/zcradio/zcradio/sdr"
)

func newNodeBench(t *testing.T) *standin.Bench {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	t.Parallel()
	bench := standin.New(t, standin.Options{Radios: 2})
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
	// A single overrun can fall in a transfer that a switch to sending cancels.
	bench.Radio(0).Overruns.Every(170*time.Millisecond, 10*time.Millisecond)
	a.waitFor("it counted an overrun", func() bool { return lastReport(a).Overruns > overruns })
	a.waitToSay("voids the slot count")
	bench.Radio(0).Overruns.Every(0, 0)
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

// The two differ in board, rates and crystal, and their hosts lose 20 µs fifty times a second.
func TestUnlikeNodesKeepTheirSlotsThroughBriefShortfalls(t *testing.T) {
	bench := newNodeBench(t)
	bench.Radio(0).MakePro()
	for i := range 2 {
		bench.Radio(i).Overruns.Every(20*time.Millisecond, 20*time.Microsecond)
	}
	bench.Radio(1).Underruns.Every(50*time.Millisecond, 20*time.Microsecond)
	a := startOnBench(t, bench, "zcradio node hackrf:a001 --json --interval 100ms --channel 1 --tx-sample-rate 15M")
	b := startOnBench(t, bench, "zcradio node hackrf:a002 --json --interval 100ms --channel 1 --sample-rate 11M --rx-sample-rate 16M")
	// A busy machine adds long shortfalls of its own, so wait for one clean stretch of several turns.
	heldThroughout := func(p *process) bool {
		var first node.Report
		for _, report := range printed[node.Report](p) {
			if !first.HoldsSlot || !report.HoldsSlot || report.TimingLosses > first.TimingLosses || report.Reselections > first.Reselections {
				first = report
			}
			if report.Acked > first.Acked+100 && report.Overruns > first.Overruns+10 {
				return true
			}
		}
		return false
	}
	a.waitFor("both had kept a slot", func() bool { return heldThroughout(a) && heldThroughout(b) })
	a.signal(syscall.SIGINT).exits(exitDone, "lost samples", "lower --")
	b.signal(syscall.SIGINT).exits(exitDone)
	for i, want := range []sdr.SampleRate{15e6, 11e6} {
		if got := bench.Emissions(i)[0]; math.Abs(float64(got.Rate-want)) > 1e3 || math.Abs(float64(got.Carrier)-2412e6) > 1e5 {
			t.Errorf("radio %d sent at %v on %v", i, got.Rate, got.Carrier)
		}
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
	bench.Radio(0).SwitchTicks.Store(standin.Ticks(50 * time.Millisecond))
	slow := startOnBench(t, bench, "zcradio node hackrf:a001 --interval 100ms")
	slow.waitToSay("missed deadlines: 1 of 1 bursts")
	slow.signal(syscall.SIGINT).exits(exitDone)
	for _, emission := range bench.Emissions(0) {
		if slices.ContainsFunc(emission.Samples, func(s sdr.IQ8) bool { return s != sdr.IQ8{} }) {
			t.Fatal("a late burst was sent")
		}
	}
}

// BenchmarkThreeNodes reports what three nodes carry in 4 slots from their fifth second to their
// fifteenth. That is the bench's time, so the figure is no measure of this computer.
func BenchmarkThreeNodes(b *testing.B) {
	for _, overrun := range []time.Duration{0, 20 * time.Microsecond} {
		b.Run(fmt.Sprint("overruns_of_", overrun), func(b *testing.B) {
			bench := standin.New(b, standin.Options{Radios: 3, Impatient: true, SpeedPercent: 15})
			var reports [3]struct{ first, second, third node.Report }
			var nodes errgroup.Group
			for i := range reports {
				bench.Radio(i).CrystalPPB.Store(int64(i-1) * 20_000)
				bench.Radio(i).Overruns.Every(20*time.Millisecond, overrun)
				nodes.Go(func() error {
					output, err := bench.Command(b, "zcradio", "node", "hackrf:"+standin.Serial(i), "--json", "--interval", "5s", "--duration", "15.1s").Output()
					lines := json.NewDecoder(bytes.NewReader(output))
					return errors.Join(err, lines.Decode(&reports[i].first), lines.Decode(&reports[i].second), lines.Decode(&reports[i].third))
				})
			}
			if err := nodes.Wait(); err != nil {
				b.Fatal(err)
			}
			var mbps, timingLosses, reselections float64
			for _, r := range reports {
				mbps += (r.second.SentMbps + r.third.SentMbps) / 2
				timingLosses += float64(r.third.TimingLosses + r.third.MissedDeadlines - r.first.TimingLosses - r.first.MissedDeadlines)
				reselections += float64(r.third.Reselections - r.first.Reselections)
			}
			b.ReportMetric(mbps, "Mb/s")
			b.ReportMetric(timingLosses, "voided-counts")
			b.ReportMetric(reselections, "reselections")
		})
	}
}
