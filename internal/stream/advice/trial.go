// This file decodes stretches of the input under one setting, with the receiver that rx uses.

package advice

import (
	"context"
	"io"
	"math"
	"slices"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
)

// pause is the silence between stretches, in which the receiver gives up a frame that was cut.
const pause = 200 * time.Microsecond

// excerpt is a stretch of the input. Its samples are nil unless they were decoded beforehand.
type excerpt struct {
	span
	samples []complex64
}

// excerptReader plays excerpts in turn, with a pause after each.
type excerptReader struct {
	from     store
	setting  setting
	excerpts []excerpt
	// starts are the positions at which the excerpts so far began.
	starts   []sdr.SampleCount
	position sdr.SampleCount
	stored   []byte
	all      []complex64
}

func (r *excerptReader) SampleRate() sdr.SampleRate { return r.setting.rate }

func (r *excerptReader) length(e excerpt) sdr.SampleCount {
	return sdr.SampleCount(max(0, e.end-r.setting.sampleFrom(e.start)) / r.setting.strideBytes())
}

func (r *excerptReader) Read(dst []complex64) (n int, err error) {
	last := len(r.starts) - 1
	if last < 0 || r.position == r.starts[last]+r.length(r.excerpts[last])+r.setting.rate.Samples(pause) {
		if last++; last == len(r.excerpts) {
			return 0, io.EOF
		}
		r.starts = append(r.starts, r.position)
	}
	e, done := r.excerpts[last], r.position-r.starts[last]
	switch left := r.length(e) - done; {
	case left <= 0:
		n = min(len(dst), int(left+r.setting.rate.Samples(pause)))
		clear(dst[:n])
	case e.samples != nil:
		n = copy(dst, e.samples[done:])
	default:
		n, err = r.decode(dst[:min(len(dst), int(left))], r.offsetOf(r.position))
	}
	r.position += sdr.SampleCount(n)
	return n, err
}

func (r *excerptReader) decode(dst []complex64, offset int64) (int, error) {
	if r.stored == nil {
		r.stored, r.all = make([]byte, pageBytes), make([]complex64, pageBytes/r.setting.sampleBytes())
	}
	stride := int(r.setting.strideBytes())
	stored := r.stored[:min(len(dst), pageBytes/stride)*stride]
	if n, err := r.from.ReadAt(stored, offset); n < len(stored) {
		return 0, err
	}
	return copy(dst, r.setting.decode(r.all, stored)), nil
}

// offsetOf returns where in the input the sample at a position is stored.
func (r *excerptReader) offsetOf(position sdr.SampleCount) int64 {
	next, _ := slices.BinarySearch(r.starts, position+1)
	i := max(next-1, 0)
	return r.setting.sampleFrom(r.excerpts[i].start) + int64(position-r.starts[i])*r.setting.strideBytes()
}

// storedFrame is a frame, without its bytes, and where it is stored.
type storedFrame struct {
	dsss.Frame
	span
}

// outcome is what a setting gave.
type outcome struct {
	setting
	dsss.Stats
	frames []storedFrame
	// samples is how many were decoded.
	samples sdr.SampleCount
}

// trial decodes excerpts under a setting. One that the receiver refuses gives no frames.
func trial(ctx context.Context, from store, excerpts []excerpt, s setting) outcome {
	result, reader := outcome{setting: s}, &excerptReader{from: from, setting: s, excerpts: excerpts}
	config := dsss.ReceiverConfig{SampleRate: s.rate, Offset: s.offset, SwapIQ: s.swapIQ}
	if stream.UpsamplingFactor(s.rate) > 1 && stream.CheckReceiver(config) != nil {
		return result
	}
	// After a failure to read, the frames so far are as good as any.
	result.Stats, _ = stream.Decode(ctx, reader, config, func(frame dsss.Frame) error {
		if len(frame.PSDU) > 0 {
			frame.PSDU = nil
			result.frames = append(result.frames, storedFrame{frame, span{reader.offsetOf(frame.Start), reader.offsetOf(frame.End)}})
		}
		return nil
	})
	result.samples = reader.position
	return result
}

// match returns the outcome's frame that starts where another does.
func (o outcome) match(other storedFrame) (storedFrame, bool) {
	tolerance := int64(o.rate.Samples(40*time.Microsecond)) * o.strideBytes()
	i, _ := slices.BinarySearchFunc(o.frames, other.start-tolerance, func(f storedFrame, start int64) int { return int(max(-1, min(f.start-start, 1))) })
	if i == len(o.frames) || o.frames[i].start > other.start+tolerance {
		return storedFrame{}, false
	}
	return o.frames[i], true
}

// goodBeyond returns the good frames that another outcome lacks.
func (o outcome) goodBeyond(other outcome) (frames []storedFrame) {
	for _, frame := range o.frames {
		if twin, _ := other.match(frame); frame.FCSOK && !twin.FCSOK {
			frames = append(frames, frame)
		}
	}
	return frames
}

// evmRatio returns the geometric mean of the EVM of some frames, over that of the same frames
// in another outcome, or 1 if it has none of them. SNR would not do, because a distortion that
// is alike in all symbols of a preamble goes into the channel estimate.
func evmRatio(frames []storedFrame, other outcome) float64 {
	const leastEVM, ruinedEVM = 0.02, 0.6
	var logs, count float64
	for _, frame := range frames {
		twin, found := other.match(frame)
		// The EVM of a frame that was cut off depends on when the receiver gave up. That of CCK
		// still shows a wrong offset, which leaves nothing of it.
		if cut := frame.Truncated || twin.Truncated; cut && (frame.Mode.Rate < dsss.Rate5p5 || max(frame.EVM, twin.EVM) < ruinedEVM) {
			continue
		}
		if ratio := (frame.EVM + leastEVM) / (twin.EVM + leastEVM); found && ratio > 0 {
			logs, count = logs+math.Log(ratio), count+1
		}
	}
	return math.Exp(logs / max(count, 1))
}

// beats reports more good frames, or else more sound headers, or else a clearly lower EVM.
func (o outcome) beats(other outcome) bool {
	switch {
	case o.GoodFrames != other.GoodFrames:
		return o.GoodFrames > other.GoodFrames
	case o.Frames != other.Frames:
		return o.Frames > other.Frames
	}
	return evmRatio(o.frames, other) < 0.9
}

// medianOf returns the median of a measure over the outcome's frames, of which there must be one.
func medianOf[T ~float64](o outcome, measure func(storedFrame) T) T {
	values := make([]T, len(o.frames))
	for i, frame := range o.frames {
		values[i] = measure(frame)
	}
	slices.Sort(values)
	return values[len(values)/2]
}
