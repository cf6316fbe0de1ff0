// This file joins the detector's edges with the PLCP headers that the receiver has decoded. As
// 802.11b's clear-channel assessment requires, the medium is busy for a valid header's LENGTH,
// even where the frame is too weak for the detector or fades.

package station

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/energy"
	"github.com/zcradio/zcradio/sdr"
)

const (
	// headerLatency is to a header what frameLatency is to a frame.
	headerLatency = 2 * frameLatency
	// endTolerance is how far before a frame's announced end the detector may date it unchallenged.
	endTolerance = 2 * time.Microsecond
)

type headerSense struct {
	rate sdr.SampleRate
	// decoded holds the headers that have yet to take effect.
	decoded []dsss.Header
	// end is the latest that a header has announced.
	end time.Duration
	// holding marks that the medium is busy by a header alone, and idle that the detector finds it idle.
	holding, idle bool
}

// eventAt returns when the next header takes effect or the hold ends, or Never.
func (h *headerSense) eventAt() time.Duration {
	at := Never
	if len(h.decoded) > 0 {
		at = h.rate.Duration(h.decoded[0].PSDUStart) + headerLatency
	}
	if h.holding {
		at = min(at, h.end+frameLatency)
	}
	return at
}

// runEvent does what eventAt stood for, and tells the link of any change.
func (h *headerSense) runEvent(link *Link) {
	due := h.eventAt()
	now := max(due, link.now)
	if h.holding && due == h.end+frameLatency {
		h.holding = false
		link.Sense(now, h.end, false)
		return
	}
	header := h.decoded[0]
	h.decoded, h.end = slices.Delete(h.decoded, 0, 1), max(h.end, h.rate.Duration(header.End))
	if h.idle && !h.holding && now < h.end {
		h.holding = true
		link.Sense(now, h.rate.Duration(header.Start), true)
	}
}

// sense passes an edge to the link, unless it ends a frame before its LENGTH. An unknown state
// counts as busy, since the detector may be in the middle of a frame.
func (h *headerSense) sense(link *Link, now time.Duration, edge energy.Edge) {
	at := h.rate.Duration(edge.Position)
	h.idle = edge.State == energy.Idle
	if h.holding = h.idle && h.end > 0 && at < h.end-endTolerance; h.holding {
		link.Advance(now)
	} else {
		link.Sense(now, at, !h.idle)
	}
}

// forget drops all that headers have announced, when samples were lost and their times are void.
func (h *headerSense) forget() { *h = headerSense{rate: h.rate, decoded: h.decoded[:0]} }
