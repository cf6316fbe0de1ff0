// Package slotlog is the work of "zcradio slots": it reads a stream through the detector and
// the slot counter, and reports each transmission and each whole idle run.
package slotlog

import (
	"context"
	"errors"
	"io"

	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
)

// blockSamples keeps a block in the second-level cache between its reading and its measuring.
const blockSamples = 1 << 15

// blockReader is a radio, which can say where it lost samples.
type blockReader interface {
	ReadBlock(dst []complex64) (sdr.Block, error)
}

// Job is one count over a source.
type Job struct {
	Source sdr.Reader
	// IQ8, if set, is read in place of Source, unless that is a radio.
	IQ8 stream.IQ8Reader
	// Detector needs no sample rate, which comes from the source.
	Detector energy.DetectorConfig
	Timing   energy.Timing
	// Limit, unless zero, is the number of samples to read.
	Limit sdr.SampleCount

	// OnSlot gets transmissions and whole idle runs, and no voids.
	OnSlot func(energy.Slot)
	// AfterBlock, if set, is told how far the count has come.
	AfterBlock func(position sdr.SampleCount, detector *energy.Detector)

	// gaps, if set, is filled as Source is read.
	gaps *gapQueue
}

// Totals sums up a count.
type Totals struct {
	Samples              sdr.SampleCount
	Idle, Acked, Unacked int64
	Busy                 sdr.SampleCount
	// Losses counts the stretches in which a radio lost samples, or a recording lacks them.
	Losses int
	// Uncounted is the time, beyond the gaps, that lies in no slot.
	Uncounted  sdr.SampleCount
	NoiseFloor sdr.Decibels
	// Silent marks idle samples that hardly ever change. NoiseFloor is then only the detector's lower limit.
	Silent bool
}

// Run counts to the source's end. If that fails, the slots before the fault have come out.
func Run(ctx context.Context, job Job) (Totals, error) {
	if stream.UpsamplingFactor(job.Source.SampleRate()) > 1 {
		job.IQ8 = nil
	}
	if _, isRadio := job.Source.(blockReader); job.IQ8 == nil && !isRadio {
		job.Source, job.Detector.Bits = findResolution(job.Source)
	}
	// The count is made in upsampled positions, and reported in the source's own.
	var factor sdr.SampleCount
	job.Source, factor = stream.Upsample(job.Source)
	job.Detector.SampleRate, job.Limit = job.Source.SampleRate(), job.Limit*factor
	detector, err := energy.NewDetector(job.Detector)
	if err != nil {
		return Totals{}, err
	}
	counter, err := energy.NewCounter(job.Detector.SampleRate, job.Timing)
	if err != nil {
		return Totals{}, err
	}
	c := &count{job: job, detector: detector, counter: counter, factor: factor}
	c.runs = runs{miniSlot: job.Timing.Slot.Seconds() * float64(job.Detector.SampleRate), emit: c.emit}
	for step := c.chooseStep(); err == nil && c.room() > 0; {
		if err = step(); err == nil {
			err = ctx.Err()
		}
		if job.AfterBlock != nil {
			job.AfterBlock(detector.Position()/factor, detector)
		}
	}
	c.runs.add(counter.Flush())
	c.runs.close(detector.Position())
	c.skipTo(detector.Position())
	c.totals.Samples, c.totals.Busy, c.totals.Uncounted = detector.Position()/factor, c.totals.Busy/factor, c.totals.Uncounted/factor
	c.totals.NoiseFloor = detector.NoiseFloor()
	c.totals.Silent = detector.Silent()
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return c.totals, err
}

type count struct {
	job      Job
	detector *energy.Detector
	counter  *energy.Counter
	factor   sdr.SampleCount
	runs     runs
	totals   Totals
	losing   bool
	lastEnd  sdr.SampleCount
}

// chooseStep returns what reads and counts one block.
func (c *count) chooseStep() func() error {
	radio, isRadio := c.job.Source.(blockReader)
	if c.job.IQ8 != nil && !isRadio {
		bytes := make([]sdr.IQ8, blockSamples)
		return func() error {
			n, err := c.job.IQ8.ReadIQ8(bytes[:c.room()])
			c.take(c.detector.DetectIQ8(bytes[:n]))
			return err
		}
	}
	samples := make([]complex64, blockSamples)
	if isRadio {
		return func() error {
			block, err := radio.ReadBlock(samples[:c.room()])
			if block.AfterLoss {
				c.takeBlock(block)
			} else {
				c.takeAroundGaps(block.Samples)
			}
			return err
		}
	}
	return func() error {
		n, err := c.job.Source.Read(samples[:c.room()])
		c.takeAroundGaps(samples[:n])
		return err
	}
}

func (c *count) room() sdr.SampleCount {
	if c.job.Limit == 0 {
		return blockSamples
	}
	return min(c.job.Limit-c.detector.Position(), blockSamples)
}

// takeBlock counts nothing in a block that a loss may have touched.
func (c *count) takeBlock(block sdr.Block) {
	if len(block.Samples) == 0 {
		return
	}
	if !block.AfterLoss {
		c.losing = false
		c.take(c.detector.Detect(block.Samples))
		return
	}
	if !c.losing {
		c.losing = true
		c.totals.Losses++
		c.runs.add(c.counter.Flush())
		c.runs.close(c.detector.Position())
	}
	c.detector.Deaf(block.End() - c.detector.Position())
	c.detector.Lost()
}

func (c *count) take(edges []energy.Edge) { c.runs.add(c.counter.Count(edges, c.detector.Position())) }

func (c *count) emit(slot energy.Slot) {
	switch slot.Kind {
	case energy.SlotIdle:
		c.totals.Idle += int64(slot.Count)
	case energy.SlotAcked:
		c.totals.Acked++
	default:
		c.totals.Unacked++
	}
	if slot.Kind != energy.SlotIdle {
		c.totals.Busy += slot.End - slot.Start
	}
	c.skipTo(slot.Start)
	c.lastEnd = slot.End
	slot.Start, slot.End = slot.Start/c.factor, slot.End/c.factor
	c.job.OnSlot(slot)
}

// skipTo counts the time from the last slot to a position as uncounted, unless it is only a gap.
func (c *count) skipTo(position sdr.SampleCount) {
	timing, rate := c.job.Timing, c.job.Detector.SampleRate
	if hole := position - c.lastEnd; hole > rate.Samples(timing.Gap+timing.Slot) {
		c.totals.Uncounted += hole
	}
}
