// This file holds what a SOURCE and a DEST do alike on every kind of radio.

package stream

import (
	"cmp"
	"errors"
	"sync"
	"time"

	"github.com/zcradio/zcradio/dsss"
	"github.com/zcradio/zcradio/internal/cli"
	"github.com/zcradio/zcradio/internal/driver"
	"github.com/zcradio/zcradio/sdr"
)

// asRadioUsage marks a fault in a radio's settings, which may be nil, as wrong usage.
func asRadioUsage(err error) error {
	if errors.Is(err, driver.ErrOutOfBand) {
		return cli.Usagef("%w: if you may transmit there, or do so into a cable, give --allow-out-of-band", err)
	}
	return cli.AsUsage(err)
}

func warnOfShortfalls(console cli.Console, stats driver.Stats) {
	if stats.Overruns > 0 {
		console.Warnf("overruns in all: %d; 'zcradio doctor' tells whether USB and this CPU keep up", stats.Overruns)
	}
	if stats.Underruns > 0 {
		console.Warnf("underruns in all: %d; the radio ran out of samples, which breaks any frame under way", stats.Underruns)
	}
}

// BlockReader is a radio's stream, which marks its gaps.
type BlockReader interface {
	ReadBlock(dst []complex64) (sdr.Block, error)
	SampleRate() sdr.SampleRate
}

// radioSource is a radio's stream that warns of overruns as they happen, once a second at most.
type radioSource struct {
	BlockReader
	console    cli.Console
	quietUntil sdr.SampleCount
}

func (s *radioSource) Read(dst []complex64) (int, error) {
	block, err := s.ReadBlock(dst)
	return len(block.Samples), err
}

// ReadBlock also marks AfterLoss the deaf blocks that fill a gap of known length. Positions keep
// time across them, but a listener must not take their zeros for an idle channel.
func (s *radioSource) ReadBlock(dst []complex64) (sdr.Block, error) {
	block, err := s.BlockReader.ReadBlock(dst)
	if block.AfterLoss = block.AfterLoss || block.Deaf; block.AfterLoss && block.Start >= s.quietUntil {
		s.quietUntil = block.Start + s.SampleRate().Samples(time.Second)
		kept := ""
		if block.Deaf {
			kept = "; zeros take their place, so times still hold"
		}
		s.console.Warnf("overrun: samples were lost near %.3f s%s", s.SampleRate().Duration(block.Start).Seconds(), kept)
	}
	return block, err
}

// WithoutGaps returns the samples without the zeros that stand for those which a radio lost.
func (s *Source) WithoutGaps() sdr.Reader {
	if radio, ok := s.Samples.(*radioSource); ok {
		return gaplessSource{radio}
	}
	return s.Samples
}

type gaplessSource struct{ BlockReader }

func (s gaplessSource) Read(dst []complex64) (int, error) {
	for {
		if block, err := s.ReadBlock(dst); err != nil || !block.Deaf {
			return len(block.Samples), err
		}
	}
}

// GrantedRate returns the sample rate that a DEST took, which a radio may choose for itself.
func GrantedRate(dest Dest, asked sdr.SampleRate) sdr.SampleRate {
	if radio, ok := dest.(*radioDest); ok {
		return radio.rate
	}
	return asked
}

// writerPause is how long the frames may stop coming, as from a pipe, before a burst ends.
const writerPause = 100 * time.Millisecond

type burstWriter interface {
	sdr.Writer
	Flush() error
}

// radioDest is a radio that sends what it has and falls idle whenever its writer pauses.
type radioDest struct {
	rate       sdr.SampleRate
	closeRadio func() error
	pause      *time.Timer

	mutex       sync.Mutex
	transmitter burstWriter
}

func newRadioDest(transmitter burstWriter, rate sdr.SampleRate, closeRadio func() error) *radioDest {
	d := &radioDest{rate: rate, closeRadio: closeRadio, transmitter: transmitter}
	d.pause = time.AfterFunc(writerPause, func() { _ = d.flush() }) // The next call returns the same error.
	return d
}

func (d *radioDest) Write(samples []complex64) error {
	d.pause.Stop()
	defer d.pause.Reset(writerPause)
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.transmitter.Write(samples)
}

func (*radioDest) Mark(dsss.Frame) {}

func (d *radioDest) flush() error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	return d.transmitter.Flush()
}

func (d *radioDest) Close() error {
	d.pause.Stop()
	return cmp.Or(d.flush(), d.closeRadio())
}
