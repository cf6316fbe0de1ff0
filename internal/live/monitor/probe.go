package monitor

import (
	"sync/atomic"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

// DefaultRefresh gives the waterfall about five seconds of history.
const DefaultRefresh = 50 * time.Millisecond

// Probe watches one receiver: its power against time, spectrum and constellation.
// Block, Slot and Round belong to one goroutine; Symbols and SetRefresh may come from any.
type Probe struct {
	monitor *Monitor
	rate    sdr.SampleRate
	refresh atomic.Int64

	scope   scope
	picker  segmentPicker
	symbols symbolPicker
	rowFrom sdr.SampleCount
}

// NewProbe returns a probe for a stream whose idle slots last miniSlot. Its slots or rounds
// may be reported up to delay after their samples.
func (m *Monitor) NewProbe(rate sdr.SampleRate, miniSlot, delay time.Duration) *Probe {
	p := &Probe{monitor: m, rate: rate, scope: newScope(rate, miniSlot, delay)}
	p.SetRefresh(DefaultRefresh)
	return p
}

// SetRefresh sets the stream time that one row of the waterfall stands for.
// The other pictures are renewed a few times more slowly.
func (p *Probe) SetRefresh(interval time.Duration) {
	p.refresh.Store(int64(max(p.rate.Samples(interval), segmentSamples)))
}

// Block takes the next samples that the receiver hears, before it has acted on them.
func (p *Probe) Block(block sdr.Block) {
	refresh := sdr.SampleCount(p.refresh.Load())
	if trace := p.scope.add(block, refresh); trace != nil {
		p.monitor.post(func(h *history) { h.trace = trace })
	}
	p.picker.add(block)
	if block.End()-p.rowFrom < refresh {
		return
	}
	// Rows keep to their grid, so that a run of known length fills the waterfall exactly.
	p.rowFrom = block.End() - (block.End()-p.rowFrom)%refresh
	row, constellation := p.picker.take(p.rate, p.rate.Duration(block.End())), p.symbols.take()
	p.monitor.post(func(h *history) {
		if row != nil {
			h.segments.push(row)
		}
		if constellation != nil {
			h.constellation = constellation
		}
	})
}

// Slot takes a slot as the receiver's own counter saw it, timed on its own clock.
func (p *Probe) Slot(slot Slot) { p.scope.mark(slot, sdr.SampleCount(p.refresh.Load())) }

// Round takes a claim field of pipelined ZC in place of slots, timed on the receiver's clock.
func (p *Probe) Round(round station.Round) {
	p.scope.markField(round, sdr.SampleCount(p.refresh.Load()))
}

// Symbols takes a frame's decision points, as dsss.ReceiverConfig.OnSymbols gives them.
func (p *Probe) Symbols(rate dsss.Rate, points []complex64) { p.symbols.add(rate, points) }
