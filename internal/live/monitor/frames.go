package monitor

import (
	"bytes"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/live/metrics"
	"github.com/zcradio/zcradio/internal/stream/capture"
)

// summaryBytes reaches past the SSID of any frame that has one.
const summaryBytes = 128

// Frame is a row of the table of recent frames.
type Frame struct {
	Seconds  float64 `json:"seconds"`
	RateMbps float64 `json:"rateMbps"`
	SNRdB    float64 `json:"snrDb"`
	Bytes    int     `json:"bytes"`
	OK       bool    `json:"ok"`
	Type     string  `json:"type"`
	From     string  `json:"from"`
	To       string  `json:"to"`
	// SSID comes from the air. It has no control characters, but may look like markup.
	SSID string `json:"ssid"`
}

// heardFrame has a copy of only the start of its PSDU.
type heardFrame struct {
	dsss.Frame
	at    time.Duration
	bytes int
}

func newHeardFrame(frame dsss.Frame, at time.Duration) heardFrame {
	heard := heardFrame{Frame: frame, at: at, bytes: len(frame.PSDU)}
	heard.PSDU = bytes.Clone(frame.PSDU[:min(len(frame.PSDU), summaryBytes)])
	return heard
}

func exportFrames(frames []heardFrame) []Frame {
	rows := make([]Frame, len(frames))
	for i, f := range frames {
		row := Frame{Seconds: f.at.Seconds(), RateMbps: f.Mode.Rate.Mbps(), SNRdB: rounded(float64(f.SNR), 1), Bytes: f.bytes, OK: f.FCSOK}
		switch metrics.ReceptionOf(f.Frame) {
		case metrics.Good:
			summary := capture.Summarize(f.PSDU)
			row.Type, row.From, row.To, row.SSID = summary.Type, summary.From.String(), summary.To.String(), summary.SSID
		case metrics.BadFCS:
			row.Type = "Bad FCS"
		case metrics.Truncated:
			row.Type = "Cut off"
		}
		rows[i] = row
	}
	return rows
}
