package node

import (
	"fmt"
	"math"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

// Status is a node's totals at one time.
type Status struct {
	At         time.Duration
	Neighbours []Neighbour
	// HoldsSlot tells whether a block ACK has lately made a slot the node's own.
	HoldsSlot    bool
	Reselections int64

	Link  station.Stats
	Radio driver.Stats
	// AckedBytes and ReceivedBytes count whole frames, once each, and no broadcasts.
	AckedBytes, ReceivedBytes int64
	// ForeignFrames are good frames from no node.
	BadFrames, ForeignFrames int64
	// SNR is that of the last good frame.
	SNR sdr.Decibels
}

func (n *Node) status() Status {
	return Status{
		At: n.now, Neighbours: n.neighbours.list(n.now),
		HoldsSlot: len(n.ZC.Machine().Held()) > 0, Reselections: n.ZC.Machine().Stats().Reselections,
		Link: n.Station.Stats(), Radio: n.radio.Stats(),
		AckedBytes: n.totals.ackedBytes, ReceivedBytes: n.totals.receivedBytes,
		BadFrames: n.totals.badFrames, ForeignFrames: n.totals.foreignFrames, SNR: n.totals.snr,
	}
}

// Report is one line of a node's output. The rates are since the line before, or over the
// whole run in the final one. The counts are totals.
type Report struct {
	Final           bool    `json:"final"`
	Seconds         float64 `json:"time_s"`
	Neighbours      int     `json:"neighbours"`
	HoldsSlot       bool    `json:"holds_slot"`
	SentMbps        float64 `json:"sent_mbps"`
	ReceivedMbps    float64 `json:"received_mbps"`
	SNR             float64 `json:"snr_db"`
	Acked           int64   `json:"acked"`
	Delivered       int64   `json:"delivered"`
	Retries         int64   `json:"retries"`
	Dropped         int64   `json:"dropped"`
	BadFrames       int64   `json:"bad_frames"`
	Reselections    int64   `json:"reselections"`
	Overruns        int     `json:"overruns"`
	Underruns       int     `json:"underruns"`
	MissedDeadlines int     `json:"missed_deadlines"`
	TimingLosses    int     `json:"timing_losses"`
}

// Since returns the report for the time from an earlier status.
func (s Status) Since(earlier Status) Report {
	mbps := func(bytes int64) float64 {
		return math.Round(8e3*float64(bytes)/float64(max(1, (s.At-earlier.At).Microseconds()))) / 1e3
	}
	return Report{
		Seconds: s.At.Round(time.Millisecond).Seconds(), Neighbours: len(s.Neighbours), HoldsSlot: s.HoldsSlot,
		SentMbps: mbps(s.AckedBytes - earlier.AckedBytes), ReceivedMbps: mbps(s.ReceivedBytes - earlier.ReceivedBytes),
		SNR:   math.Round(10*float64(s.SNR)) / 10,
		Acked: s.Link.Acked, Delivered: s.Link.Delivered, Retries: s.Link.Retries, Dropped: s.Link.Dropped,
		BadFrames: s.BadFrames, Reselections: s.Reselections,
		Overruns: s.Radio.Overruns, Underruns: s.Radio.Underruns, MissedDeadlines: s.Radio.MissedDeadlines,
		TimingLosses: s.Radio.TimingLosses,
	}
}

// Heading names the columns of [Report.String].
const Heading = "   time  nodes  slot  sent Mb/s  received  SNR dB  retries  dropped  overruns  underruns  late"

func (r Report) String() string {
	when, slot := fmt.Sprintf("%.0f s", r.Seconds), "-"
	if r.Final {
		when = "all"
	}
	if r.HoldsSlot {
		slot = "held"
	}
	return fmt.Sprintf("%7s  %5d  %4s  %9.2f  %8.2f  %6.1f  %7d  %7d  %8d  %9d  %4d", when, r.Neighbours, slot,
		r.SentMbps, r.ReceivedMbps, r.SNR, r.Retries, r.Dropped, r.Overruns, r.Underruns, r.MissedDeadlines)
}
