// Package playback streams a recording through the simulated channel, for "zcradio impair".
//
// A recording has no ground truth, so its signal level and its bursts are found from its power.
package playback

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"math/rand/v2"

	"github.com/zcradio/zcradio/internal/sim/impair"
	"github.com/zcradio/zcradio/internal/stream"
	"github.com/zcradio/zcradio/sdr"
	"github.com/zcradio/zcradio/sdr/loopback"
)

const (
	blockSamples = 1 << 15
	// lookahead is how much of a pipe is held to measure its level: 64 MiB, or 0.4 s at 20 Msps.
	lookahead = 1 << 23
)

var errNoSignal = errors.New("no signal was found to take the level from: give --input-level")

// job is one recording's way through the channel.
type job struct {
	channel impair.Settings
	seed    uint64
	// inputLevel is the signal's level in the recording, or [impair.Automatic].
	inputLevel sdr.Decibels
	// source is measured as a whole if it has a length and is an [sdr.ReaderAt].
	source sdr.Reader
	length sdr.SampleCount
	write  func([]complex64) error
}

// totals say what was found in a recording.
type totals struct {
	levels
	bursts int
	// unbroken tells that the power never fell, or not for longer than any frame lasts.
	unbroken bool
}

// runAtBasebandRate takes a recording that is too slow for the channel up to its rate, and back down.
func (j job) runAtBasebandRate(ctx context.Context) (totals, error) {
	var factor sdr.SampleCount
	if j.source, factor = stream.Upsample(j.source); factor == 1 {
		return j.run(ctx)
	}
	write, down := j.write, stream.NewDownsampler()
	j.write = func(samples []complex64) error { return write(down.Run(samples)) }
	found, err := j.run(ctx)
	return found, cmp.Or(err, write(down.Flush()))
}

// run writes what it has read before a failure, too.
func (j job) run(ctx context.Context) (totals, error) {
	found, ahead, err := j.measure(ctx)
	if err != nil {
		return totals{}, err
	}
	p, err := newPlayer(j)
	if err != nil {
		return totals{}, err
	}
	c := newCutter(j.source.SampleRate(), found, p.play)
	if err = c.add(ahead); err == nil {
		err = eachBlock(ctx, j.source.Read, math.MaxInt64, c.add)
	}
	if p.played > 0 || err == nil {
		err = cmp.Or(err, c.flush(), p.finish())
	}
	return totals{found, c.bursts, c.overlong || !c.paused}, err
}

// measure returns the levels, and the samples that it had to take from the source for them.
func (j job) measure(ctx context.Context) (l levels, ahead []complex64, err error) {
	if j.inputLevel != impair.Automatic {
		return levelsWithoutFloor(j.inputLevel), nil, nil
	}
	s := newSurvey(j.source.SampleRate())
	if file, isFile := j.source.(sdr.ReaderAt); isFile && j.length > 0 {
		var position sdr.SampleCount
		err = eachBlock(ctx, func(dst []complex64) (int, error) { return file.ReadAt(dst, position) }, j.length, func(block []complex64) error {
			s.add(block)
			position += sdr.SampleCount(len(block))
			return nil
		})
	} else {
		ahead = make([]complex64, 0, lookahead)
		err = eachBlock(ctx, j.source.Read, lookahead, func(block []complex64) error {
			ahead = append(ahead, block...)
			return nil
		})
		s.add(ahead)
	}
	l, found := s.levels()
	if err == nil && !found {
		err = errNoSignal
	}
	return l, ahead, err
}

// eachBlock reads up to a limit, or to the end of the stream.
func eachBlock(ctx context.Context, read func([]complex64) (int, error), limit sdr.SampleCount, take func([]complex64) error) error {
	for block := make([]complex64, blockSamples); limit > 0; {
		if err := ctx.Err(); err != nil {
			return err
		}
		n, err := read(block[:min(blockSamples, limit)])
		if takeErr := take(block[:n]); takeErr != nil || errors.Is(err, io.EOF) {
			return takeErr
		} else if err != nil {
			return err
		}
		limit -= sdr.SampleCount(n)
	}
	return nil
}

// player sends parts over a wire, and writes what comes out.
type player struct {
	job
	wire   *loopback.Wire
	random *rand.Rand
	signal loopback.Signal
	played sdr.SampleCount
	block  []complex64
}

func newPlayer(j job) (*player, error) {
	p := &player{job: j, random: rand.New(rand.NewPCG(j.seed, 0)), block: make([]complex64, blockSamples)}
	frontEnd, rate := j.channel.FrontEnd(p.random), j.source.SampleRate()
	frontEnd.Float = true // The output's format is the converter.
	var err error
	if p.wire, err = loopback.NewWire(rate, j.seed, frontEnd); err != nil {
		return nil, err
	}
	p.signal = j.channel.ExactSignal(p.random)
	return p, j.channel.Interfere(p.wire, rate, j.seed)
}

func (p *player) play(part loopback.Part) error {
	if part.Burst {
		p.signal = p.channel.ExactSignal(p.random)
	}
	ready, err := p.wire.Play(part, p.signal)
	if err != nil {
		return err
	}
	p.played += sdr.SampleCount(len(part.Samples))
	return p.writeUntil(ready)
}

func (p *player) finish() error {
	return p.writeUntil(arrival(p.channel, p.wire.SampleRate(), p.played))
}

func (p *player) writeUntil(end sdr.SampleCount) error {
	for p.wire.Position() < end {
		block := p.block[:min(blockSamples, end-p.wire.Position())]
		_, _ = p.wire.Read(block) // A wire never fails.
		if err := p.write(block); err != nil {
			return err
		}
	}
	return nil
}

// arrival returns where a position of the input lies in the output.
func arrival(channel impair.Settings, rate sdr.SampleRate, position sdr.SampleCount) sdr.SampleCount {
	return sdr.SampleCount(math.Round(float64(position)/(1+channel.PPM.Fraction()))) + rate.Samples(channel.Delay)
}
