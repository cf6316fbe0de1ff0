// This file times commands on one core, by all the CPU time of the process: starting, reading a
// cached file, and printing JSON. Two builds run in pairs, so that both meet the same load.

package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/zcradio/zcradio/internal/benchmark"
	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// row is a command on so much of a workload, with the level of kernels in force or with AVX2.
type row struct {
	name     string
	command  fileCommand
	workload benchmark.Workload
	length   time.Duration
	avx2     bool
}

const (
	usualLength = 10 * time.Second
	// oneFrame gives a file whose time is all start-up. It is cheap, so it has more runs.
	oneFrame = 500 * time.Microsecond
)

var rows = []row{
	{"`rx`, 1 Mb/s", rx, benchmark.Rate1, usualLength, false},
	{"`rx`, 2 Mb/s", rx, benchmark.Rate2, usualLength, false},
	{"`rx`, 5.5 Mb/s", rx, benchmark.Rate5p5, usualLength, false},
	{"`rx`, 11 Mb/s", rx, benchmark.Rate11, usualLength, false},
	{"`rx`, 11 Mb/s at an SNR of 8 dB", rx, benchmark.Weak, usualLength, false},
	{"`rx`, 11 Mb/s in 100 ns of multipath", rx, benchmark.Multipath, usualLength, false},
	{"`rx`, 11 Mb/s with AVX2 only", rx, benchmark.Rate11, usualLength, true},
	{"`rx`, idle", rx, benchmark.Idle, 2 * usualLength, false},
	{"`slots`, frames and ACKs", slots, benchmark.Acked, 2 * usualLength, false},
	{"Start-up: `rx` on one frame", rx, benchmark.Rate11, oneFrame, false},
}

// printOneCore takes one program or two.
func printOneCore(dir, only string, binaries ...string) error {
	if err := pinToOneCore(); err != nil {
		return err
	}
	printHeader([]string{"CPU time on one core, medians", "This build", "The other", "Times as fast (least to most)"}[:2*len(binaries)]...)
	for _, r := range rows {
		if !strings.Contains(r.name, only) || r.avx2 && !slices.Contains(kernel.Levels(), kernel.AVX2) {
			continue
		}
		if err := r.print(dir, binaries); err != nil {
			return err
		}
	}
	return nil
}

func (r row) print(dir string, binaries []string) error {
	file, err := writeFile(dir, r.workload, r.length)
	if err != nil {
		return err
	}
	seconds, err := r.time(file, binaries)
	if err != nil {
		return err
	}
	cells := []string{r.name}
	for _, own := range seconds {
		if r.length == oneFrame {
			cells = append(cells, fmt.Sprintf("%.1f ms", 1e3*median(own)))
		} else {
			cells = append(cells, fmt.Sprintf("%.1f×", file.Duration().Seconds()/median(own)))
		}
	}
	if len(seconds) == 2 {
		var ratios []float64
		for i, own := range seconds[0] {
			ratios = append(ratios, seconds[1][i]/own)
		}
		cells = append(cells, fmt.Sprintf("%.2f (%.2f to %.2f)", median(ratios), slices.Min(ratios), slices.Max(ratios)))
	}
	printRow(cells...)
	return nil
}

// time returns the CPU seconds of each program's runs. The programs take turns at going first.
func (r row) time(file benchmark.File, binaries []string) ([][]float64, error) {
	runs, environment := 5, []string{oneCore}
	if r.length == oneFrame {
		runs = 101
	}
	if r.avx2 {
		environment = append(environment, kernel.LevelVariable+"="+kernel.AVX2.String())
	}
	seconds := make([][]float64, len(binaries))
	for turn := range runs * len(binaries) {
		i := (turn + turn/len(binaries)) % len(binaries)
		c, err := r.command.run(binaries[i], file, environment...)
		if err != nil {
			return nil, err
		}
		seconds[i] = append(seconds[i], c.cpu.Seconds())
	}
	return seconds, nil
}

func median(figures []float64) float64 { return slices.Sorted(slices.Values(figures))[len(figures)/2] }
