package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/zcradio/zcradio/sdr"
)

const runs = 3

// samplesPerSecond is a speed.
type samplesPerSecond float64

func speedOf(samples int, elapsed time.Duration) samplesPerSecond {
	return samplesPerSecond(float64(samples) / elapsed.Seconds())
}

func (s samplesPerSecond) realTime() float64 { return float64(s) / float64(sdr.NativeRate) }
func (s samplesPerSecond) times() string     { return fmt.Sprintf("%.1f×", s.realTime()) }
func (s samplesPerSecond) gsps() string      { return fmt.Sprintf("%.2f Gsps", s/1e9) }

func median[Figure ~float64 | ~int64](measure func() (Figure, error)) (Figure, error) {
	figures := make([]Figure, runs)
	for i := range figures {
		var err error
		if figures[i], err = measure(); err != nil {
			return 0, err
		}
	}
	slices.Sort(figures)
	return figures[runs/2], nil
}

func printHeader(columns ...string) {
	fmt.Println()
	printRow(columns...)
	printRow(slices.Repeat([]string{"---"}, len(columns))...)
}

func printRow(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }
