//go:build linux

package main

import (
	"fmt"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/node"
	"github.com/zcradio/zcradio/internal/testkit/standin"
)

const (
	firstPair  = "zcradio node --rx hackrf:a001 --tx hackrf:a002 --interval 100ms "
	secondPair = "zcradio node --rx hackrf:a003 --tx hackrf:a004 --interval 100ms "
)

// newPairBench has radios whose crystals all differ and whose carriers leak.
func newPairBench(t testing.TB, radios int) *standin.Bench {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	bench := standin.New(t, standin.Options{Radios: radios})
	for i, ppb := range []int64{20_000, -20_000, -7_000, 13_000}[:radios] {
		bench.Radio(i).CrystalPPB.Store(ppb)
		bench.Radio(i).LeakDBFS.Store(-45)
	}
	return bench
}

// hearOwnSignalsClipped puts each pair's own transmitter 40 dB above the other's.
func hearOwnSignalsClipped(bench *standin.Bench) {
	for rx := 0; rx < 4; rx += 2 {
		bench.Radio(rx).PathDB[rx+1].Store(34)
		bench.Radio(rx).PathDB[3-rx].Store(-6)
	}
}

// stationReports returns what each station of some processes has printed.
func stationReports(nodes ...*process) map[string][]node.Report {
	reports := map[string][]node.Report{}
	for _, p := range nodes {
		for _, report := range printed[node.Report](p) {
			reports[report.Station] = append(reports[report.Station], report)
		}
	}
	return reports
}

// awaitConvergence waits until all stations hold slots of their own, and each has had 50 frames
// acknowledged with no retry, after the present.
func awaitConvergence(t *testing.T, stations int, nodes ...*process) {
	t.Helper()
	before := stationReports(nodes...)
	settled := func(reports []node.Report) bool {
		first := 0
		for i, report := range reports {
			if report.Retries > reports[first].Retries || report.Reselections > reports[first].Reselections {
				first = i
			}
			if report.Acked >= reports[first].Acked+50 {
				return true
			}
		}
		return false
	}
	var lookAt time.Time
	nodes[0].waitFor("all had converged", func() bool {
		if time.Now().Before(lookAt) {
			return false
		}
		lookAt = time.Now().Add(100 * time.Millisecond)
		slots := map[int]bool{}
		for station, reports := range stationReports(nodes...) {
			if slot := reports[len(reports)-1].Slot; slot != nil && settled(reports[len(before[station]):]) {
				slots[*slot] = true
			}
		}
		return len(slots) == stations
	})
}

// expectRecovery makes the first pair lose samples in each direction in turn.
func expectRecovery(t *testing.T, bench *standin.Bench, stations int, nodes ...*process) {
	t.Helper()
	bench.Radio(0).Overruns.Once.Store(standin.Ticks(700 * time.Microsecond))
	nodes[0].waitFor("it counted the overrun", func() bool { return lastReport(nodes[0]).Overruns == 1 })
	awaitConvergence(t, stations, nodes...)
	bench.Radio(1).Underruns.Once.Store(standin.Ticks(5 * time.Millisecond))
	nodes[0].waitFor("it counted the underrun", func() bool { return lastReport(nodes[0]).Underruns == 1 })
	awaitConvergence(t, stations, nodes...)
}

func expectNoWrongAdvice(t *testing.T, p *process) {
	t.Helper()
	if wrong := regexp.MustCompile(`mismatch|other Wi-Fi|share a USB bus`).FindString(p.stderr.String()); wrong != "" {
		t.Errorf("it speaks of %q", wrong)
	}
}

func TestTwoPairsConvergeAndRecoverFromShortfalls(t *testing.T) {
	t.Parallel()
	bench := newPairBench(t, 4)
	hearOwnSignalsClipped(bench)
	a := startOnBench(t, bench, firstPair+"--json")
	b := startOnBench(t, bench, secondPair+"--json --calibration ../../internal/wlan/calibration/testdata/version-1.toml --lna-gain 16 --vga-gain 16 --tx-gain 0")
	awaitConvergence(t, 2, a, b)
	expectRecovery(t, bench, 2, a, b)

	a.signal(syscall.SIGINT).exits(exitDone, "on all the time, and does not listen before it talks", "lead 41ms", "USB has lost samples")
	b.signal(syscall.SIGTERM).exits(exitDone, "transfers of 32768 samples", "lead 24ms", "claims 2 rounds ahead")
	expectIdle(t, bench.Radio(0), bench.Radio(1), bench.Radio(2), bench.Radio(3))
	expectNoWrongAdvice(t, a)
	ofA, ofB := lastReport(a), lastReport(b)
	if !ofA.Final || ofA.Neighbours != 1 || ofA.Delivered < ofB.Acked || ofB.Delivered < ofA.Acked || ofA.BadFrames > ofA.Acked/2 {
		t.Errorf("the reports do not add up:\n%+v\n%+v", ofA, ofB)
	}
}

func TestFourStationsShareAPair(t *testing.T) {
	t.Parallel()
	bench := newPairBench(t, 2)
	p := startOnBench(t, bench, firstPair+"--json --stations 4 --amp --lna-gain 8 --vga-gain 10 --listen 127.0.0.1:0")
	awaitConvergence(t, 4, p)
	expectRecovery(t, bench, 4, p)
	if metrics := scrapeNode(t, p); !regexp.MustCompile(`(?m)^zcradio_slots_total\{kind="acked"\} [1-9]`).MatchString(metrics) {
		t.Errorf("no acknowledged slot in\n%s", metrics)
	}
	bench.Radio(0).Unplugged.Store(1)
	p.exits(exitFailure, "4 stations share the radios' clocks and one path", "receiving radio "+standin.Serial(0)+": the HackRF was unplugged")
	expectIdle(t, bench.Radio(1))
	expectNoWrongAdvice(t, p)
}

func TestAPairNamesItsFaults(t *testing.T) {
	for want, c := range map[string]struct {
		own, other string
		ownPathDB  int64
	}{
		"cannot hear itself":                      {ownPathDB: -80},
		"misses its lead of 5ms":                  {own: "--lead 5ms"},
		"has 0.5 of the air, not 1 (--air-share)": {other: secondPair + "--air-share 0.5"},
		"runs stretched ZC":                       {other: "zcradio node hackrf:a003 --interval 100ms"},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			bench := newPairBench(t, 4)
			bench.Radio(0).PathDB[1].Store(c.ownPathDB)
			p := startOnBench(t, bench, firstPair+c.own)
			if c.other != "" {
				other := startOnBench(t, bench, c.other)
				if !strings.Contains(c.other, "--rx") {
					other.waitToSay("runs pipelined ZC (--timing hackrf-pair --slots 16)")
				}
			}
			p.waitToSay(want)
		})
	}
}

// BenchmarkPairs reports what is acknowledged from the second second to the sixth. That is the
// bench's time, so the figure is no measure of this computer.
func BenchmarkPairs(b *testing.B) {
	for name, lines := range map[string][]string{"two_pairs": {firstPair, secondPair}, "four_stations": {firstPair + "--stations 4"}} {
		b.Run(name, func(b *testing.B) {
			bench := newPairBench(b, 2*len(lines))
			if len(lines) == 2 {
				hearOwnSignalsClipped(bench)
			}
			var nodes []*process
			for _, line := range lines {
				nodes = append(nodes, startOnBench(b, bench, fmt.Sprint(line, " --json --interval 2s --duration 6.2s")))
			}
			for _, p := range nodes {
				<-p.ended
			}
			var mbps, retries, late float64
			for _, r := range stationReports(nodes...) {
				mbps, retries = mbps+(r[1].SentMbps+r[2].SentMbps)/2, retries+float64(r[2].Retries-r[0].Retries)
			}
			for _, p := range nodes {
				late += float64(lastReport(p).MissedDeadlines)
			}
			b.ReportMetric(mbps, "Mb/s")
			b.ReportMetric(retries, "retries")
			b.ReportMetric(late, "late-bursts")
		})
	}
}
