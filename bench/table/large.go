package main

import (
	"fmt"
	"time"

	"github.com/zcradio/zcradio/internal/benchmark"
)

// printLargeFiles shows how time and memory grow with the file, and what more cores bring.
func printLargeFiles(dir, binary string) error {
	const perGigabyte = 25 * time.Second
	printHeader("`rx` at 11 Mb/s", "By the wall clock", "CPU", "Peak memory")
	for _, r := range []struct {
		name        string
		length      time.Duration
		environment []string
	}{
		{"1 GB, one core", perGigabyte, []string{oneCore}},
		{"1 GB, all cores", perGigabyte, nil},
		{"10 GB, all cores", 10 * perGigabyte, nil},
	} {
		file, err := writeFile(dir, benchmark.Rate11, r.length)
		if err != nil {
			return err
		}
		c, err := rx.run(binary, file, r.environment...)
		if err != nil {
			return err
		}
		memory := "not known on this system"
		if c.peakBytes > 0 {
			memory = fmt.Sprintf("%.0f MB", float64(c.peakBytes)/1e6)
		}
		printRow(r.name, fmt.Sprintf("%.1f×", file.Duration().Seconds()/c.wall.Seconds()), fmt.Sprintf("%.2f s", c.cpu.Seconds()), memory)
	}
	return nil
}
