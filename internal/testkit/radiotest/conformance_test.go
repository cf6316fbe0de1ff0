package radiotest_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/testkit/radiotest"
	"github.com/zcradio/zcradio/sdr"
)

// A radio that is unlike a HackRF in every respect keeps the conformance test general.
func TestAFullDuplexRadioWithTimestampsConforms(t *testing.T) {
	radiotest.Run(t, func(_ *testing.T, body func(radiotest.Rig)) {
		r := new(duplexRadio)
		body(radiotest.Rig{
			Radio:       r,
			BurstStarts: func() []time.Duration { return r.starts },
			Idle:        func() bool { return !r.streaming },
			Overrun:     func(gap time.Duration) { r.overrun = gap },
			Underrun:    func(time.Duration) { r.underrun = true },
			Unplug:      func() { r.unplugged = true },
		})
	})
}

// duplexRadio has timestamps and a latency of 3 ms, and hears only silence.
type duplexRadio struct {
	stats  driver.Stats
	starts []time.Duration

	overrun                        time.Duration
	underrun, unplugged, streaming bool
}

func (r *duplexRadio) SampleRate() sdr.SampleRate   { return 30.72e6 }
func (r *duplexRadio) TransmitRate() sdr.SampleRate { return r.SampleRate() }
func (r *duplexRadio) Frequency() sdr.Frequency     { return 2437e6 }
func (r *duplexRadio) Stats() driver.Stats          { return r.stats }

func (r *duplexRadio) Capabilities() driver.Capabilities {
	return driver.Capabilities{FullDuplex: true, Timestamps: true}
}

func (r *duplexRadio) Drive(ctx context.Context, node sdr.Node, tolerance time.Duration) error {
	rate := r.SampleRate()
	if err := sdr.CheckRate(node, rate); err != nil {
		return err
	}
	r.streaming = true
	defer func() { r.streaming = false }()
	silence, missed := make([]complex64, 2040), false
	for block := (sdr.Block{}); ctx.Err() == nil; {
		if r.unplugged {
			return errors.New("unplugged")
		}
		block, missed = sdr.Block{Start: block.End(), Samples: silence, AfterLoss: missed}, false
		if r.overrun > 0 {
			block.Samples, block.Deaf, r.overrun = make([]complex64, rate.Samples(r.overrun)), true, 0
			r.stats.Overruns++
		}
		for _, burst := range node.Receive(block) {
			missed = !r.send(rate.Duration(burst.Start), rate.Duration(block.End())+3*time.Millisecond, tolerance) || missed
		}
	}
	return nil
}

func (r *duplexRadio) send(start, earliest, tolerance time.Duration) (sent bool) {
	if lateness := earliest - start; lateness > tolerance {
		r.stats.MissedDeadlines++
		r.stats.WorstLateness = max(r.stats.WorstLateness, lateness)
		return false
	}
	r.starts = append(r.starts, max(start, earliest))
	r.stats.Bursts++
	if r.underrun {
		r.stats.Underruns, r.underrun = r.stats.Underruns+1, false
	}
	return true
}
