// Package advice says why an input gives no good frames, or fewer than it could. It recommends
// a flag only after trying it on stretches of the input, and names a cause that no flag mends
// only on positive evidence. Otherwise it reports what it measured.
package advice

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"sync"
	"time"
	"unsafe"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/iqfile"
)

// Input describes what is being decoded.
type Input struct {
	// Stored is nil for a radio, whose format and sample rate are beyond doubt.
	Stored   *iqfile.Stored
	Format   iqfile.Format
	Receiver dsss.ReceiverConfig
	// Centre is what a radio is tuned to.
	Centre sdr.Frequency
	// Live is for an input that someone may be waiting on, who then gets advice before it ends.
	Live bool
}

// setting returns how the input is being decoded. A radio's samples are kept as they lie in memory.
func (in Input) setting() setting {
	l := layout{format: iqfile.CF32, channels: 1}
	if in.Stored != nil {
		l = layout{format: in.Format, channel: in.Stored.Channel - 1, channels: in.Stored.Channels}
	} else if binary.NativeEndian.Uint16([]byte{0, 1}) == 1 {
		l.format = "cf32_be"
	}
	return setting{l, in.Receiver.SampleRate, in.Receiver.Offset, in.Receiver.SwapIQ}
}

const (
	// A live input is first judged after firstWait, and again each time that its age has doubled.
	firstWait, leastSignal = 5 * time.Second, time.Second
	// After samples that cannot be read, up to farthestBytes more are searched for a burst.
	farthestBytes = 1 << 30
)

// Advisor watches one run of the receiver.
type Advisor struct {
	ctx   context.Context
	input Input
	warn  func(string)
	level levelCheck

	// mutex guards the selection, since a file is read by several goroutines at once.
	mutex     sync.Mutex
	selection *selection

	started time.Time
	wait    time.Duration
	// pending delivers a verdict that is being reached while the input goes on. A first good frame outdates it.
	pending            chan verdict
	pendingWithoutGood bool
	said               string
}

// New returns an advisor that sees the input's stored bytes from now on.
func New(ctx context.Context, input Input, warn func(message string)) *Advisor {
	a := &Advisor{ctx: ctx, input: input, warn: warn, selection: newSelection(input), started: time.Now(), wait: firstWait}
	a.level = levelCheck{step: QuantiserStep(input.Format), warn: warn}
	if input.Stored != nil {
		input.Stored.Inspect = a.inspect
	}
	return a
}

func (a *Advisor) inspect(stored []byte, offset int64) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.selection.take(stored, offset)
}

// Samples takes the next samples of an input that is read in order.
func (a *Advisor) Samples(samples []complex64) {
	if a.input.Stored == nil {
		a.inspect(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(samples))), 8*len(samples)), a.selection.size)
	}
	if a.input.Live {
		a.adviseSoFar()
	}
}

// adviseSoFar judges on another goroutine, so that a radio loses no samples meanwhile.
func (a *Advisor) adviseSoFar() {
	s := a.selection
	select {
	case v := <-a.pending:
		if a.pending = nil; (s.stats.GoodFrames == 0) == a.pendingWithoutGood {
			a.say(v, "no good frame so far: ")
		}
	default:
	}
	signal := a.input.Receiver.SampleRate.Duration(sdr.SampleCount(s.size / s.given.strideBytes()))
	if a.pending != nil || time.Since(a.started) < a.wait || signal < leastSignal {
		return
	}
	if a.wait = 2 * time.Since(a.started); s.troubled() {
		found, pending := s.evidence(), make(chan verdict, 1)
		a.pending, a.pendingWithoutGood = pending, s.stats.GoodFrames == 0
		go func() { pending <- found.judge(a.ctx) }()
	}
}

// Frame takes each frame that the receiver gives.
func (a *Advisor) Frame(frame dsss.Frame) {
	a.mutex.Lock()
	a.selection.note(frame)
	// Samples in the wrong format can still decode, and seem to clip or to be weak.
	trusted := a.selection.stats.GoodFrames > 0 && !a.selection.misread()
	a.mutex.Unlock()
	a.level.observe(frame, trusted)
}

// Conclude gives the advice on a whole run, which ended with an error or nil.
func (a *Advisor) Conclude(stats dsss.Stats, ended error) {
	if a.pending != nil {
		<-a.pending
	}
	s := a.selection
	s.stats = stats
	switch {
	case errors.Is(ended, iqfile.ErrNotFloats):
		a.readOn()
	case ended != nil && !errors.Is(ended, context.Canceled):
		return
	case stats.GoodFrames > 0 && !s.misread():
		a.level.conclude()
	}
	if s.finish(); s.troubled() {
		// The work is bounded, and Ctrl-C is the usual end of a live run.
		a.say(s.evidence().judge(context.WithoutCancel(a.ctx)), "no good frame: ")
	}
}

// readOn goes on with the bytes that the receiver was not given, until they have held a burst.
func (a *Advisor) readOn() {
	s, rest := a.selection, a.input.Stored.Bytes
	offset := s.size
	if s.file != nil { // How far its readers had come is a matter of chance.
		offset = s.lastGood.end
		rest = io.NewSectionReader(s.file, offset, math.MaxInt64-offset)
	}
	block := make([]byte, pageBytes)
	for end := offset + farthestBytes; offset < end && !s.sufficient(offset) && a.ctx.Err() == nil; {
		n, err := io.ReadFull(rest, block[:pageBytes-offset%pageBytes])
		s.take(block[:n], offset)
		if offset += int64(n); err != nil {
			return
		}
	}
}

// say warns of a verdict, unless its cause is the one that was last named.
func (a *Advisor) say(v verdict, ifNoneGood string) {
	if v.cause == "" || v.cause == a.said {
		return
	}
	if a.said = v.cause; a.selection.stats.GoodFrames == 0 {
		a.warn(ifNoneGood + v.message)
	} else {
		a.warn("frames are being lost: " + v.message)
	}
}
