package node

import (
	"fmt"
	"math"
	"time"

	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/internal/wlan/profile"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/station"
)

// Status is a node's totals at one time.
type Status struct {
	At         time.Duration
	Address    station.Address
	Neighbours []Neighbour
	// HoldsSlot tells whether a block ACK has lately made a slot the node's own, or under
	// pipelined ZC whether the node is synchronised and claims one.
	HoldsSlot    bool
	Reselections int64
	// Pipeline is nil unless the node runs pipelined ZC.
	Pipeline *station.PipelineStatus

	Link  station.Stats
	Radio driver.Stats
	// AckedBytes and ReceivedBytes count whole frames, once each, and no broadcasts.
	AckedBytes, ReceivedBytes int64
	// These leave out the node's own frames. ForeignFrames are good frames from no node.
	GoodFrames, BadFrames, ForeignFrames int64
	// ClippedFrames were clipped and damaged, the node's own among them.
	ClippedFrames int64
	// SNR is that of the last good frame.
	SNR sdr.Decibels
}

func (n *Node) status(at time.Duration) Status {
	t := n.totals
	s := Status{
		At: at, Address: n.config.Station.Address, Neighbours: n.config.Neighbours.list(n.now), Reselections: n.Reselections(),
		Link: n.Station.Stats(), Radio: n.radio.Stats(), AckedBytes: t.ackedBytes, ReceivedBytes: t.receivedBytes,
		GoodFrames: t.goodFrames, BadFrames: t.badFrames, ForeignFrames: t.foreignFrames, ClippedFrames: t.clippedFrames, SNR: t.snr,
	}
	if pipeline, ok := n.Station.Pipeline(); ok {
		s.Pipeline, s.HoldsSlot = &pipeline, pipeline.Synchronised && pipeline.Slot >= 0
	} else {
		s.HoldsSlot = len(n.ZC.Machine().Held()) > 0
	}
	return s
}

// Reselections counts the times that the node has picked another slot.
func (n *Node) Reselections() int64 {
	if pipeline, ok := n.Station.Pipeline(); ok {
		return pipeline.ZC.Reselections
	}
	return n.ZC.Machine().Stats().Reselections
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
	*PipelineReport
}

// PipelineReport is the part of a [Report] that only pipelined ZC has.
type PipelineReport struct {
	Station      string `json:"station"`
	Synchronised bool   `json:"synchronised"`
	// Slot is nil while the station claims none.
	Slot             *int  `json:"slot"`
	Fields           int64 `json:"fields"`
	UnreadableFields int64 `json:"unreadable_fields"`
	UnheardProbes    int   `json:"unheard_probes"`
}

func (s Status) pipelineReport() *PipelineReport {
	p := s.Pipeline
	if p == nil {
		return nil
	}
	report := &PipelineReport{
		Station: s.Address.String(), Synchronised: p.Synchronised, Fields: p.Fields, UnreadableFields: p.Unreadable, UnheardProbes: p.UnheardProbes,
	}
	if s.HoldsSlot {
		report.Slot = &p.Slot
	}
	return report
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
		TimingLosses: s.Radio.TimingLosses, PipelineReport: s.pipelineReport(),
	}
}

// Heading names the columns of [Report.String].
const Heading = "   time  nodes  slot  sent Mb/s  received  SNR dB  retries  dropped  overruns  underruns  late"

// HeadingFor adds the columns that a network's kind of ZC has.
func HeadingFor(network profile.Network) string {
	if network.Profile.IsPipelined() {
		return Heading + "  unreadable            station"
	}
	return Heading
}

func (r Report) String() string {
	when, slot := fmt.Sprintf("%.0f s", r.Seconds), "-"
	if r.Final {
		when = "all"
	}
	if r.HoldsSlot {
		slot = "held"
	}
	var more string
	if p := r.PipelineReport; p != nil {
		if more = fmt.Sprintf("  %10d  %s", p.UnreadableFields, p.Station); p.Slot != nil {
			slot = fmt.Sprint(*p.Slot)
		}
	}
	return fmt.Sprintf("%7s  %5d  %4s  %9.2f  %8.2f  %6.1f  %7d  %7d  %8d  %9d  %4d", when, r.Neighbours, slot,
		r.SentMbps, r.ReceivedMbps, r.SNR, r.Retries, r.Dropped, r.Overruns, r.Underruns, r.MissedDeadlines) + more
}
