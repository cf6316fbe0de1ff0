package live

import (
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/wlan/pipelined"
	"github.com/zcradio/zcradio/station"
)

const (
	// heldSymbols of each frame fill the constellation.
	heldSymbols = 1024
	// echoMemory is longer than any lead and any frame.
	echoMemory = 2 * time.Second
)

// echoFilter keeps a full-duplex station's own frames from its listener. They are often clipped,
// and would show a sound link as one that loses half its frames.
type echoFilter struct {
	listener *listener
	sent     []interval
	// symbols are held until their frame says when it began.
	rate    dsss.Rate
	symbols []complex64
}

type interval struct{ start, end time.Duration }

func (f *echoFilter) transmit(t *station.Transmission) {
	if len(f.sent) == cap(f.sent) {
		f.sent = slices.DeleteFunc(f.sent, func(old interval) bool { return old.end < t.Start-echoMemory })
	}
	if len(t.Frames) > 0 {
		f.sent = append(f.sent, interval{t.Start - pipelined.Guard, t.End - pipelined.Guard})
	}
}

func (f *echoFilter) holdSymbols(rate dsss.Rate, points []complex64) {
	if rate != f.rate {
		f.rate, f.symbols = rate, f.symbols[:0]
	}
	f.symbols = append(f.symbols, points[:min(len(points), heldSymbols-len(f.symbols))]...)
}

func (f *echoFilter) hearFrame(frame dsss.Frame) {
	at := f.listener.rate.Duration(frame.Start)
	if !slices.ContainsFunc(f.sent, func(own interval) bool { return own.start <= at && at < own.end }) {
		f.listener.probe.Symbols(f.rate, f.symbols)
		f.listener.hearFrame(frame)
	}
	f.symbols = f.symbols[:0]
}
