package main

import (
	"fmt"
	"time"

	"github.com/zcradio/zcradio/bench/internal/workload"
)

// coresTable sets all cores against one, by the wall clock.
func (p program) coresTable() error {
	printHeader("By the wall clock", "One core", "All cores")
	recording, err := workload.Record(air11, recordingLength)
	if err != nil {
		return err
	}
	f, err := p.write(recording, 10*time.Second)
	if err != nil {
		return err
	}
	environments := [][]string{{oneCore}, nil}
	cells := []string{"`rx`, back-to-back 11 Mb/s"}
	for _, environment := range environments {
		wall, err := median(func() (time.Duration, error) {
			c, err := p.runOn(f, rx, environment...)
			return c.wall, err
		})
		if err != nil {
			return err
		}
		cells = append(cells, speedOf(f.samples, wall).times())
	}
	printRow(cells...)

	for _, stations := range []int{8, 128} {
		cells = []string{fmt.Sprintf("`sim`, %d stations, in station-seconds per second", stations)}
		for _, environment := range environments {
			speed, err := p.simulate(stations, simLength, wallTime, environment...)
			if err != nil {
				return err
			}
			cells = append(cells, fmt.Sprintf("%.1f", speed))
		}
		printRow(cells...)
	}
	return nil
}

// largeTable shows how time and memory grow with the file.
func (p program) largeTable() error {
	printHeader("`rx` at 11 Mb/s, all cores", "Wall clock", "CPU", "Peak memory")
	recording, err := workload.Record(air11, recordingLength)
	if err != nil {
		return err
	}
	const perGigabyte = 25 * time.Second
	for _, length := range []time.Duration{perGigabyte, 10 * perGigabyte} {
		f, err := p.write(recording, length)
		if err != nil {
			return err
		}
		c, err := p.runOn(f, rx)
		if err != nil {
			return err
		}
		memory := "not known on this system"
		if c.peakBytes > 0 {
			memory = fmt.Sprintf("%.0f MB", float64(c.peakBytes)/1e6)
		}
		printRow(fmt.Sprintf("%.0f GB", 2*float64(f.samples)/1e9), fmt.Sprintf("%.2f s", c.wall.Seconds()), fmt.Sprintf("%.2f s", c.cpu.Seconds()), memory)
	}
	return nil
}
