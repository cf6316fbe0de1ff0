// This file prints results: as a table, as JSON, or in the format of Go's benchmarks, which benchstat reads.

package benchmark

import (
	"encoding/json"
	"fmt"
	"io"
	"math"
	"runtime"
	"strings"

	"github.com/zcradio/zcradio/internal/dsp/kernel"
)

// Format is how results are printed. A failed write is reported by the program's main.
type Format uint8

// The formats.
const (
	Table Format = iota
	JSON
	Benchstat
)

func (f Format) writeHeading(w io.Writer, levels []kernel.Level) {
	switch f {
	case Benchstat:
		fmt.Fprintf(w, "goos: %s\ngoarch: %s\npkg: zcradio\n", runtime.GOOS, runtime.GOARCH)
	case Table:
		fmt.Fprintf(w, "One core of %s/%s, in Msps and × real time at 20 Msps, with each level of kernels:\n\n%-27s", runtime.GOOS, runtime.GOARCH, "")
		for _, level := range levels {
			name := level.String()
			if level == kernel.Go {
				name = "plain Go"
			}
			fmt.Fprintf(w, "%17s", name)
		}
		fmt.Fprintln(w)
	case JSON:
	}
}

type jsonResult struct {
	Name        string  `json:"name"`
	Kernels     string  `json:"kernels"`
	Msps        float64 `json:"msps"`
	RealTime    float64 `json:"real_time"`
	StepSamples int     `json:"step_samples"`
	MedianStep  float64 `json:"step_median_us"`
	SlowStep    float64 `json:"step_p999_us"`
}

func (f Format) write(w io.Writer, c Case, results []Result) {
	var row string
	for _, r := range results {
		msps, steps := float64(r.Speed())/1e6, len(r.Steps)
		switch f {
		case Table:
			row += fmt.Sprintf(" %8s %6s×", figure(msps), figure(r.RealTime()))
		case Benchstat:
			fmt.Fprintf(w, "Benchmark%s/level=%v\t%d\t%d ns/op\t%s Msps\t%s x-real-time\n", strings.ToUpper(c.Name[:1])+c.Name[1:], r.Level,
				steps, r.Elapsed.Nanoseconds()/int64(steps), figure(msps), figure(r.RealTime()))
		case JSON:
			round := func(x float64) float64 { return math.Round(1e3*x) / 1e3 }
			_ = json.NewEncoder(w).Encode(jsonResult{
				c.Name, r.Level.String(), round(msps), round(r.RealTime()),
				r.Samples / steps, round(1e6 * r.StepTime(0.5).Seconds()), round(1e6 * r.StepTime(0.999).Seconds()),
			})
		}
	}
	if f == Table {
		fmt.Fprintf(w, "%-27s%s\n", c.Name, row)
	}
}

// figure gives a number three digits or more.
func figure(x float64) string {
	return fmt.Sprintf("%.*f", int(min(max(2-math.Floor(math.Log10(x)), 0), 6)), x)
}

func (f Format) writeFile(w io.Writer, file File) {
	if f == JSON {
		_ = json.NewEncoder(w).Encode(file)
		return
	}
	fmt.Fprintf(w, "%s: %.3f s, %d frames\n", file.Path, file.Duration().Seconds(), file.Frames)
}
