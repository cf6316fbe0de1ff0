package main

import (
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/zcradio/zcradio/bench/internal/workload"
	"github.com/zcradio/zcradio/dsss"
)

const (
	recordingLength = 250 * time.Millisecond
	simLength       = time.Second
)

var (
	air11        = workload.Air{Rate: dsss.Rate11}
	airMultipath = workload.Air{Rate: dsss.Rate11, DelaySpread: 100 * time.Nanosecond}
	airAcked     = workload.Air{Rate: dsss.Rate11, Acked: true}
)

// fileRow is a command on a cached file. Its time is all the CPU time of the process:
// starting, reading, and printing JSON.
type fileRow struct {
	name    string
	command fileCommand
	air     workload.Air
	length  time.Duration
}

var fileRows = []fileRow{
	{"`rx`, back-to-back 11 Mb/s", rx, air11, 10 * time.Second},
	{"`rx`, the same at an SNR of 8 dB", rx, workload.Air{Rate: dsss.Rate11, SNR: 8}, 10 * time.Second},
	{"`rx`, the same in 100 ns of multipath", rx, airMultipath, 10 * time.Second},
	{"`rx`, 5.5 Mb/s", rx, workload.Air{Rate: dsss.Rate5p5}, 10 * time.Second},
	{"`rx`, 2 Mb/s", rx, workload.Air{Rate: dsss.Rate2}, 10 * time.Second},
	{"`rx`, 1 Mb/s", rx, workload.Air{Rate: dsss.Rate1}, 10 * time.Second},
	{"`rx`, idle with DC and noise", rx, workload.Air{}, 20 * time.Second},
	{"`slots`, frames and ACKs", slots, airAcked, 20 * time.Second},
}

func (p program) speedTable() error {
	printHeader("Path, on one core", "Measured", "Plain Go", "Other baselines")
	for _, row := range fileRows {
		if err := p.printFileRow(row); err != nil {
			return err
		}
	}
	if err := printDetectorRow(); err != nil {
		return err
	}
	if err := printTransmitterRow(); err != nil {
		return err
	}
	for _, stations := range []int{8, 32, 128} {
		if err := p.printSimRow(stations); err != nil {
			return err
		}
	}
	return nil
}

func (p program) printFileRow(row fileRow) error {
	recording, err := workload.Record(row.air, recordingLength)
	if err != nil {
		return err
	}
	var f file
	measure := func(length time.Duration, environment ...string) (samplesPerSecond, error) {
		if f, err = p.write(recording, length); err != nil {
			return 0, err
		}
		cpu, err := median(func() (time.Duration, error) {
			c, err := p.runOn(f, row.command, environment...)
			return c.cpu, err
		})
		return speedOf(f.samples, cpu), err
	}
	plain, err := measure(row.length/10, oneCore, plainGo)
	if err != nil {
		return err
	}
	speed, err := measure(row.length, oneCore)
	if err != nil {
		return err
	}
	read, err := median(func() (samplesPerSecond, error) { return readSpeed(f) })
	if err != nil {
		return err
	}
	printRow(row.name, speed.times(), plain.times(), "reading alone "+read.times())
	return nil
}

// simulate runs saturated stations, and returns their speed in station-seconds per second
// of the time that pick chooses.
func (p program) simulate(stations int, duration time.Duration, pick func(cost) time.Duration, environment ...string) (float64, error) {
	stationSeconds := float64(stations) * duration.Seconds()
	return median(func() (float64, error) {
		c, err := p.run(io.Discard, environment, "sim", "--engine", "sample", "--json", "--snr", "20", "--ppm", "25",
			"--stations", strconv.Itoa(stations), "--slots", strconv.Itoa(2*stations), "--duration", duration.String())
		return stationSeconds / pick(c).Seconds(), err
	})
}

func cpuTime(c cost) time.Duration  { return c.cpu }
func wallTime(c cost) time.Duration { return c.wall }

func (p program) printSimRow(stations int) error {
	speed, err := p.simulate(stations, simLength, cpuTime, oneCore)
	if err != nil {
		return err
	}
	// A short run of many stations would be mostly their quiet first round.
	plain := ""
	if stations == 8 {
		plainSpeed, err := p.simulate(stations, simLength/8, cpuTime, oneCore, plainGo)
		if err != nil {
			return err
		}
		plain = fmt.Sprintf("%.1f", plainSpeed)
	}
	printRow(fmt.Sprintf("`sim`, %d stations, in station-seconds per CPU-second", stations), fmt.Sprintf("%.1f", speed), plain, "")
	return nil
}
