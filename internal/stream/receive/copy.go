package receive

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/internal/stream/advice"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// copyMetadata describes a copy of a source: in the format that the copy's name gives, or
// else in one that loses nothing.
func copyMetadata(original iqfile.Metadata, name string) iqfile.Metadata {
	format := iqfile.CF32
	if slices.Contains([]iqfile.Format{iqfile.CS8, iqfile.CU8, iqfile.CS16, iqfile.CS32}, original.Format) {
		format = original.Format
	}
	original.Container, original.Format = "", cmp.Or(iqfile.ParseName(name).Format, format)
	return original
}

// copyCheck passes samples on to a copy, and measures what a coarser format loses of them.
type copyCheck struct {
	sdr.Writer
	name   string
	format iqfile.Format
	// step is the copy's quantiser step, or 0 if it is no coarser than the source's.
	step     float64
	captures []iqfile.Capture

	samples, clipped sdr.SampleCount
	peak             float32
}

func newCopyCheck(recording sdr.Writer, src *stream.Source, name string) *copyCheck {
	c := &copyCheck{Writer: recording, name: name, format: copyMetadata(src.Metadata, name).Format, captures: src.Captures}
	if step := advice.QuantiserStep(c.format); step > advice.QuantiserStep(src.Metadata.Format) {
		c.step = step
	}
	return c
}

func (c *copyCheck) Write(samples []complex64) error {
	c.samples += sdr.SampleCount(len(samples))
	if c.step > 0 {
		for _, sample := range samples {
			size := max(real(sample), -real(sample), imag(sample), -imag(sample))
			if c.peak = max(c.peak, size); size > 1 {
				c.clipped++
			}
		}
	}
	return c.Writer.Write(samples)
}

// report warns of what the copy lacks.
func (c *copyCheck) report(warn func(string)) {
	if c.clipped > 0 {
		warn(fmt.Sprintf("%s: %d of %d samples clip in %s, whose full scale is 1 and not %.3g: record as cf32", c.name, c.clipped, c.samples, c.format, c.peak))
	} else if steps := float64(c.peak) / c.step; c.peak > 0 && steps < advice.WeakSteps {
		warn(fmt.Sprintf("%s: the largest sample spans only %.2g quantiser steps of %s: record as cf32", c.name, steps, c.format))
	}
	if len(c.captures) > 1 && c.captures[1].Start < c.samples {
		warn(c.name + ": the source has several captures, and the copy keeps the time and frequency of only the first")
	}
}
